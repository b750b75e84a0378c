//! Values as text, such as `fwd(s, atom("PRP$"))`. Nothing here recurses, since a term may be very deep.

use super::{Names, Naming};
use crate::program::{Domain, DomainKind, Predicate, Program, suggest};
use std::borrow::Cow;

/// A term that shares its fields can be exponentially long as text. Past this many bytes it ends in an ellipsis.
const LONGEST_SPELLING: usize = 1 << 20;

/// What reading does with a name that an open set does not have.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unknown {
    /// The set gains it, unless its members were listed.
    Add,
    Refuse,
}

fn is_mark(letter: char) -> bool {
    letter.is_whitespace() || matches!(letter, '(' | ')' | ',' | '"')
}

/// A member's name as it stands among other arguments.
fn quoted(name: &str) -> Cow<'_, str> {
    if name.is_empty() || name == "_" || name.contains(is_mark) {
        return format!("\"{}\"", name.replace('\\', "\\\\").replace('"', "\\\"")).into();
    }
    name.into()
}

enum Piece<'a> {
    Mark(&'static str),
    Value(&'a Domain, u32),
}

impl Names {
    /// A value as a rule file would spell it.
    pub fn written(&self, program: &Program, domain: &Domain, value: u32) -> String {
        let (mut text, mut pending) = (String::new(), vec![Piece::Value(domain, value)]);
        while let Some(piece) = pending.pop() {
            if text.len() > LONGEST_SPELLING {
                return text + "…";
            }
            let (domain, value) = match piece {
                Piece::Mark(mark) => {
                    text += mark;
                    continue;
                }
                Piece::Value(domain, value) => (domain, value),
            };
            let Some((constructor, fields)) = self.term(value).filter(|_| domain.kind == DomainKind::Term) else {
                text += &self.member(domain, value).map_or_else(|| value.to_string().into(), quoted);
                continue;
            };
            let constructor = program.predicate(constructor);
            text += &constructor.name;
            pending.extend((!fields.is_empty()).then_some(Piece::Mark(")")));
            for (place, (parameter, &field)) in constructor.parameters.iter().zip(fields).enumerate().rev() {
                let before = if place == 0 { "(" } else { ", " };
                pending.extend([Piece::Value(&parameter.domain, field), Piece::Mark(before)]);
            }
        }
        text
    }

    /// Reads one value from the start of `text`, and leaves what follows it.
    pub fn read<'p>(
        &mut self,
        program: &'p Program,
        mut domain: &'p Domain,
        text: &mut &str,
        unknown: Unknown,
    ) -> Result<u32, String> {
        let mut open: Vec<(&Predicate, Vec<u32>)> = Vec::new();
        loop {
            let word = take_word(text).ok_or_else(|| expected(&format!("a `{}`", domain.name), text))?;
            let mut value = if domain.kind == DomainKind::Term {
                let constructor = constructor(program, domain, &word)?;
                if let Some(first) = constructor.parameters.first() {
                    take_mark(text, '(', constructor)?;
                    open.push((constructor, Vec::new()));
                    domain = &first.domain;
                    continue;
                }
                self.build(constructor, &[])
            } else {
                self.read_word(domain, &word, unknown)?
            };
            loop {
                let Some((constructor, fields)) = open.last_mut() else { return Ok(value) };
                fields.push(value);
                if let Some(next) = constructor.parameters.get(fields.len()) {
                    take_mark(text, ',', constructor)?;
                    domain = &next.domain;
                    break;
                }
                take_mark(text, ')', constructor)?;
                value = self.build(constructor, fields);
                open.pop();
            }
        }
    }

    /// A number, or the name of a member, as it is. Once an open set has names, digits are a name too.
    pub fn read_word(&mut self, domain: &Domain, word: &str, unknown: Unknown) -> Result<u32, String> {
        let number = word.parse::<u32>().ok().filter(|_| !word.starts_with('+'));
        let no_member = |near: Option<&str>| {
            let hint = near.map(|near| format!("; did you mean `{near}`?")).unwrap_or_default();
            format!("`{word}` is no member of `{}`{hint}", domain.name)
        };
        if domain.kind != DomainKind::Set {
            return number.ok_or_else(|| format!("`{word}` is no `{}`, which is a whole number", domain.name));
        } else if !domain.members.is_empty() {
            let named = domain.members.iter().position(|member| member == word).map(|member| member as u32);
            let member = named.or(number.filter(|&number| (number as usize) < domain.members.len()));
            return member.ok_or_else(|| no_member(suggest(word, domain.members.iter().map(String::as_str))));
        }
        let members = self.set(&domain.name);
        if let Some(member) = members.and_then(|members| members.names.find(word.as_bytes())) {
            return Ok(member);
        }
        let naming = members.map_or(Naming::Growing, |members| members.naming);
        match (naming, number.filter(|_| self.member_count(&domain.name) == 0), unknown) {
            (Naming::Numbered, Some(number), _) | (Naming::Growing, Some(number), Unknown::Refuse) => Ok(number),
            (Naming::Listed, ..) | (.., Unknown::Refuse) => Err(no_member(None)),
            (Naming::Numbered, None, _) => {
                Err(format!("`{}` has members given by number, and `{word}` by name; list its members", domain.name))
            }
            (Naming::Growing, Some(number), _) => {
                self.set_mut(&domain.name).naming = Naming::Numbered;
                Ok(number)
            }
            (Naming::Growing, None, _) => Ok(self.set_mut(&domain.name).names.push(word.as_bytes())),
        }
    }
}

fn constructor<'p>(program: &'p Program, domain: &Domain, name: &str) -> Result<&'p Predicate, String> {
    let all = || program.predicates.iter().filter(|predicate| predicate.constructs(&domain.name));
    all().find(|constructor| constructor.name == name).ok_or_else(|| {
        let names: Vec<_> = all().map(Predicate::name).collect();
        format!("`{name}` is no constructor of `{}`, which has {}", domain.name, names.join(", "))
    })
}

fn expected(what: &str, rest: &str) -> String {
    match rest.trim().chars().take(20).collect::<String>() {
        found if found.is_empty() => format!("it ends where {what} is needed"),
        found => format!("it has `{found}` where {what} is needed"),
    }
}

fn take_mark(text: &mut &str, mark: char, constructor: &Predicate) -> Result<(), String> {
    let rest = text.trim_start().strip_prefix(mark);
    *text = rest.ok_or_else(|| expected(&format!("the `{mark}` of `{constructor}`"), text))?;
    Ok(())
}

/// A run of letters other than marks, or anything in double quotes.
fn take_word<'t>(text: &mut &'t str) -> Option<Cow<'t, str>> {
    let rest = text.trim_start();
    let Some(inner) = rest.strip_prefix('"') else {
        let (word, rest) = rest.split_at(rest.find(is_mark).unwrap_or(rest.len()));
        *text = rest;
        return (!word.is_empty()).then_some(word.into());
    };
    let (mut word, mut letters) = (String::new(), inner.chars());
    loop {
        match letters.next()? {
            '"' => break,
            '\\' => word.push(letters.next()?),
            letter => word.push(letter),
        }
    }
    *text = letters.as_str();
    Some(word.into())
}
