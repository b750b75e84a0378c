//! Every way to change one guard, offset or argument in the text of a rule file.

use std::collections::BTreeSet;
use std::ops::Range;

const DECLARATIONS: [&str; 13] = [
    "version", "size", "option", "range", "set", "state", "term", "beam", "item", "score", "relation", "function",
    "optional",
];
const KEYWORDS: [&str; 5] = ["if", "or", "and", "not", "given"];

const REPLACEMENTS: [(&str, &[&str]); 10] = [
    ("<", &["<=", ">"]),
    ("<=", &["<", "=="]),
    (">", &[">=", "<"]),
    (">=", &[">", "=="]),
    ("==", &["!=", "<=", ">="]),
    ("!=", &["==", "<", ">"]),
    ("+", &["-"]),
    ("-", &["+"]),
    ("or", &["and"]),
    ("and", &["or"]),
];

/// A rule file with one change. It may not compile.
pub struct Mutant {
    /// The whole file.
    pub text: String,
    /// The line that was changed, as it is after the change.
    pub line: String,
}

type Token = Range<usize>;

fn is_letter(letter: char) -> bool {
    letter.is_alphanumeric() || matches!(letter, '_' | '\'')
}

fn tokens(text: &str) -> Vec<Token> {
    let (mut tokens, mut start) = (Vec::new(), 0);
    while let Some(letter) = text[start..].chars().next() {
        let rest = &text[start..];
        let mark = ["<->", ":-", "..", "<=", ">=", "==", "!="].into_iter().find(|mark| rest.starts_with(mark));
        let length = match letter {
            '#' => rest.find('\n').unwrap_or(rest.len()),
            _ if is_letter(letter) => rest.find(|letter| !is_letter(letter)).unwrap_or(rest.len()),
            _ => mark.map_or(letter.len_utf8(), str::len),
        };
        tokens.extend((letter != '#' && !letter.is_whitespace()).then_some(start..start + length));
        start += length;
    }
    tokens
}

/// The tokens of each rule from its head on, with the period.
fn rules<'a>(text: &str, tokens: &'a [Token]) -> Vec<&'a [Token]> {
    let is = |token: &Token, word: &str| &text[token.clone()] == word;
    let rule = |statement: &'a [Token]| {
        let statement = &statement[statement.iter().take_while(|token| is(token, "}")).count()..];
        if DECLARATIONS.iter().any(|word| statement.first().is_none_or(|first| is(first, word))) {
            return None;
        }
        let start = statement.iter().rposition(|token| is(token, "{") || is(token, ":"));
        Some(&statement[start.map_or(0, |start| start + 1)..])
    };
    tokens.split_inclusive(|token| is(token, ".")).filter_map(rule).collect()
}

/// Each change to one rule, as the text to take out and the text to put in.
fn changes(text: &str, rule: &[Token]) -> Vec<(Range<usize>, String)> {
    let words: Vec<_> = rule.iter().map(|token| &text[token.clone()]).collect();
    let depth =
        |at: usize| words[..at].iter().map(|&word| i32::from(word == "(") - i32::from(word == ")")).sum::<i32>();
    let guards = words.iter().position(|&word| word == "if").unwrap_or(words.len());
    let is_name = |at: usize| words[at].starts_with(|first: char| first.is_alphabetic() || first == '_');
    let is_value = |&at: &usize| {
        is_name(at) && !KEYWORDS.contains(&words[at]) && words[at + 1] != "(" && (depth(at) > 0 || at > guards)
    };
    let values: Vec<_> = (0..words.len()).filter(is_value).collect();
    let names: BTreeSet<_> = values.iter().map(|&at| words[at]).chain(["_"]).collect();
    let mut changes = Vec::new();
    for (at, &word) in words.iter().enumerate() {
        let listed = REPLACEMENTS.iter().filter(|entry| entry.0 == word).flat_map(|entry| entry.1);
        let mut new: Vec<_> = listed.map(|&new| new.to_owned()).collect();
        if let Ok(number) = word.parse::<i64>() {
            new.extend([number - 1, number + 1].map(|number| format!("({number})")));
        }
        if values.contains(&at) {
            new.extend([format!("({word} + 1)"), format!("({word} - 1)")]);
            new.extend(names.iter().filter(|&&name| name != word).map(|&name| name.to_owned()));
            if words[at + 1] == "," && values.contains(&(at + 2)) && words[at + 2] != word {
                changes.push((rule[at].start..rule[at + 2].end, format!("{}, {word}", words[at + 2])));
            }
        }
        changes.extend(new.into_iter().map(|new| (rule[at].clone(), new)));
    }
    let ends: Vec<_> =
        (guards..words.len()).filter(|&at| depth(at) == 0 && ["if", ",", "."].contains(&words[at])).collect();
    changes.extend(ends.windows(2).map(|guard| (rule[guard[0]].end..rule[guard[1]].start, " 0 == 0".to_owned())));
    changes
}

/// In each rule, each comparison, sign, number and variable is changed, neighbouring arguments are swapped, and each
/// guard is dropped.
pub fn mutants(text: &str) -> Vec<Mutant> {
    let tokens = tokens(text);
    let mutant = |(old, new): (Range<usize>, String)| {
        let text = format!("{}{new}{}", &text[..old.start], &text[old.end..]);
        let start = text[..old.start].rfind('\n').map_or(0, |end| end + 1);
        Mutant { line: text[start..].lines().next().unwrap_or_default().trim().to_owned(), text }
    };
    rules(text, &tokens).into_iter().flat_map(|rule| changes(text, rule)).map(mutant).collect()
}
