//! Small rule files as data, and their text.

use std::fmt::Write;

pub const VARIABLES: [&str; 6] = ["i", "j", "k", "g", "a", "b"];
/// The first so many variables are positions, and the rest are tags.
pub const POSITIONS: usize = 4;
pub const TAGS: i64 = 2;

#[derive(Clone, Copy, PartialEq)]
pub enum Term {
    Variable(usize, i64),
    Number(i64),
    End,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Type {
    Node,
    Word,
    Tag,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Item,
    Score,
    Relation,
}

pub struct Predicate {
    pub name: String,
    pub kind: Kind,
    pub types: Vec<Type>,
}

#[derive(Clone)]
pub struct Atom {
    pub predicate: usize,
    pub terms: Vec<Term>,
    pub given: bool,
}

#[derive(Clone)]
pub enum Guard {
    Compare(Term, &'static str, Term),
    Near(Term, Term, i64),
    Either(Box<[Guard; 2]>),
}

pub struct Rule {
    pub head: Atom,
    pub body: Vec<Atom>,
    pub guards: Vec<Guard>,
}

/// Predicate 0 is the goal.
pub struct Program {
    pub predicates: Vec<Predicate>,
    pub rules: Vec<Rule>,
}

impl Term {
    fn text(self) -> String {
        match self {
            Self::Variable(variable, 0) => VARIABLES[variable].to_owned(),
            Self::Variable(variable, by) => {
                format!("{} {} {}", VARIABLES[variable], if by < 0 { '-' } else { '+' }, by.abs())
            }
            Self::Number(number) => number.to_string(),
            Self::End => "n".to_owned(),
        }
    }
}

impl Guard {
    fn text(&self) -> String {
        match self {
            Self::Compare(a, sign, b) => format!("{} {sign} {}", a.text(), b.text()),
            Self::Near(a, b, most) => format!("abs({} - ({})) <= {most}", a.text(), b.text()),
            Self::Either(guards) => format!("({} or {})", guards[0].text(), guards[1].text()),
        }
    }
}

fn applied(name: &str, arguments: Vec<String>) -> String {
    if arguments.is_empty() { name.to_owned() } else { format!("{name}({})", arguments.join(", ")) }
}

impl Program {
    fn atom(&self, atom: &Atom) -> String {
        let text = applied(&self.predicates[atom.predicate].name, atom.terms.iter().map(|term| term.text()).collect());
        if atom.given { format!("given {text}") } else { text }
    }

    pub fn text(&self) -> String {
        let mut text = "size n.  range Node = 0..n.  range Word = 1..n.  set Tag = {x, y}.\n".to_owned();
        for Predicate { name, kind, types } in &self.predicates[1..] {
            let typed = |(at, &of): (usize, &Type)| format!("p{at}: {}", ["Node", "Word", "Tag"][of as usize]);
            let declared = applied(name, types.iter().enumerate().map(typed).collect());
            writeln!(text, "{} {declared}.", ["item", "score", "relation"][*kind as usize]).unwrap();
        }
        for Rule { head, body, guards } in &self.rules {
            let list = |lead: &str, texts: Vec<String>| {
                if texts.is_empty() { String::new() } else { lead.to_owned() + &texts.join(", ") }
            };
            let body = list(" :- ", body.iter().map(|atom| self.atom(atom)).collect());
            writeln!(text, "{}{body}{}.", self.atom(head), list(" if ", guards.iter().map(Guard::text).collect()))
                .unwrap();
        }
        text
    }
}
