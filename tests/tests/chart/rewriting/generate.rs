//! Random rule files as a first draft would be: long rules, with scores on any of their variables.

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};
use rand_pcg::Pcg64Mcg;

const PREAMBLE: &str = "size n.\noption wide = true.\noption longest = 3.\nrange Place = 0..n.\nset S.\n";

struct File<'a> {
    random: &'a mut Pcg64Mcg,
    text: String,
    scores: usize,
}

pub fn rule_file(random: &mut Pcg64Mcg) -> String {
    let mut file = File { random, text: PREAMBLE.to_owned(), scores: 0 };
    match file.random.random_range(0..8) {
        0..3 => file.spans(),
        3..5 => file.heads(),
        5 => file.two_strings(),
        _ => file.chain(),
    }
    file.text
}

/// Variables that start with `s` are members of the set, and the others places.
fn declaration(keyword: &str, name: &str, arguments: &[String]) -> String {
    let typed =
        |(at, argument): (usize, &String)| format!("a{at}: {}", if argument.starts_with('s') { "S" } else { "Place" });
    format!("{keyword} {name}({}).\n", arguments.iter().enumerate().map(typed).collect::<Vec<_>>().join(", "))
}

/// Such as `x0(s1, p0, p2)`.
#[derive(Clone)]
struct Atom(String, Vec<String>);

impl File<'_> {
    /// Item `index`, with random members in its first `sets` arguments.
    fn item(&mut self, index: usize, sets: usize, places: &[&str]) -> Atom {
        let members = (0..sets).map(|_| format!("s{}", self.random.random_range(0..4)));
        let atom = Atom(format!("x{index}"), members.chain(places.iter().map(|&place| place.to_owned())).collect());
        if !self.text.contains(&format!("item {}(", atom.0)) {
            self.text += &declaration("item", &atom.0, &atom.1);
        }
        atom
    }

    /// Adds a rule, with up to `most_scores` new scores and perhaps one more guard.
    fn rule(&mut self, head: Option<&Atom>, mut body: Vec<Atom>, mut guards: Vec<String>, most_scores: usize) {
        let variables: Vec<_> = head.into_iter().chain(&body).flat_map(|atom| atom.1.clone()).collect();
        for _ in 0..self.random.random_range(0..=most_scores) {
            let count = self.random.random_range(1..=3);
            let arguments: Vec<_> = (0..count).map(|_| variables.choose(self.random).unwrap().clone()).collect();
            let (name, keyword) =
                (format!("w{}", self.scores), ["score", "score", "optional score"].choose(self.random));
            self.text += &declaration(keyword.unwrap(), &name, &arguments);
            self.scores += 1;
            body.push(Atom(name, arguments));
        }
        let [a, b] = [(); 2].map(|()| variables.choose(self.random).unwrap());
        if a != b && a.starts_with('s') == b.starts_with('s') && self.random.random_bool(0.4) {
            let of_places = [
                format!("{a} - ({b}) <= longest"),
                format!("{a} + {b} <= n + 2"),
                format!("{a} != 0 or {b} < 2 or wide"),
            ];
            let is_set = a.starts_with('s');
            guards.push(if is_set { format!("{a} != {b}") } else { of_places.choose(self.random).unwrap().clone() });
        }
        body.shuffle(self.random);
        let written = |Atom(name, arguments): &Atom| format!("{name}({})", arguments.join(", "));
        let list = |start: &str, all: Vec<String>| {
            if all.is_empty() { String::new() } else { start.to_owned() + &all.join(", ") }
        };
        let (head, body) = (head.map_or("goal".to_owned(), written), list(" :- ", body.iter().map(written).collect()));
        self.text += &format!("{head}{body}{}.\n", list(" if ", guards));
    }

    /// Phrases of one to three children. Some bodies serve two heads.
    fn spans(&mut self) {
        let sets: Vec<_> = (0..self.random.random_range(1..=3)).map(|_| self.random.random_range(0..=2)).collect();
        let word = self.item(0, sets[0], &["p", "p + 1"]);
        self.rule(Some(&word), Vec::new(), Vec::new(), 1);
        for head in (0..sets.len()).chain([0]) {
            let width = self.random.random_range(if head == 0 { 2..=3 } else { 1..=3 });
            let body = (0..width).map(|at| {
                let child = self.random.random_range(0..if width == 1 { head } else { sets.len() });
                let child = if self.random.random_bool(0.5) { 0 } else { child };
                self.item(child, sets[child], &[&format!("p{at}"), &format!("p{}", at + 1)])
            });
            let body: Vec<_> = body.collect();
            for head in [head, sets.len() - 1].into_iter().take(1 + usize::from(self.random.random_bool(0.3))) {
                let head = self.item(head, sets[head], &["p0", &format!("p{width}")]);
                self.rule(Some(&head), body.clone(), Vec::new(), 2);
            }
        }
        let top = self.item(sets.len() - 1, sets[sets.len() - 1], &["0", "n"]);
        self.rule(None, vec![top], Vec::new(), 1);
    }

    /// Trees with a head word, which take their right dependents first.
    fn heads(&mut self) {
        let (sets, right) = (self.random.random_range(0..=1), self.random.random_range(0..=1));
        let word = self.item(right, sets, &["h", "h", "h"]);
        self.rule(Some(&word), Vec::new(), vec!["h > 0".into()], 1);
        let attachments = [
            (right, ["h", "h", "k"], ["h", "h", "j"], ["j + 1", "m", "k"]),
            (0, ["i", "h", "k"], ["j + 1", "h", "k"], ["i", "m", "j"]),
        ];
        self.text += "score arc(head: Place, dep: Place).\n";
        for (item, head, own, dependent) in attachments {
            let (head, arc) = (self.item(item, sets, &head), Atom("arc".into(), vec!["h".into(), "m".into()]));
            let body = vec![self.item(item, sets, &own), self.item(0, sets, &dependent), arc];
            self.rule(Some(&head), body, Vec::new(), 1);
        }
        if right == 1 {
            let [head, body] = [0, 1].map(|item| self.item(item, sets, &["h", "h", "k"]));
            self.rule(Some(&head), vec![body], Vec::new(), 1);
        }
        let top = self.item(0, sets, &["1", "h", "n"]);
        self.rule(None, vec![top], Vec::new(), 1);
    }

    /// Pairs of spans, of one width unless a word may be dropped.
    fn two_strings(&mut self) {
        let sets = self.random.random_range(0..=1);
        for end in ["q + 1", "q"].into_iter().take(1 + usize::from(self.random.random_bool(0.3))) {
            let word = self.item(0, sets, &["p", "p + 1", "q", end]);
            self.rule(Some(&word), Vec::new(), Vec::new(), 1);
        }
        for [left, right] in [[["q", "r"], ["r", "t"]], [["r", "t"], ["q", "r"]]] {
            let head = self.item(0, sets, &["i", "k", "q", "t"]);
            let body = vec![
                self.item(0, sets, &["i", "j", left[0], left[1]]),
                self.item(0, sets, &["j", "k", right[0], right[1]]),
            ];
            self.rule(Some(&head), body, Vec::new(), 2);
        }
        let top = self.item(0, sets, &["0", "n", "0", "n"]);
        self.rule(None, vec![top], Vec::new(), 0);
    }

    /// Prefixes, by way of a second item at the same place.
    fn chain(&mut self) {
        let sets = [(); 2].map(|()| self.random.random_range(1..=3));
        let start = self.item(0, sets[0], &["0"]);
        self.rule(Some(&start), Vec::new(), Vec::new(), 1);
        let (head, body) = (self.item(1, sets[1], &["p"]), self.item(0, sets[0], &["p"]));
        self.rule(Some(&head), vec![body], Vec::new(), 3);
        let (head, body) = (self.item(0, sets[0], &["q"]), self.item(1, sets[1], &["p"]));
        let step = ["q == p + 1", "p < q", "p < q <= p + longest"].choose(self.random).unwrap().to_string();
        self.rule(Some(&head), vec![body], vec![step], 4);
        let top = self.item(0, sets[0], &["n"]);
        self.rule(None, vec![top], Vec::new(), 2);
    }
}
