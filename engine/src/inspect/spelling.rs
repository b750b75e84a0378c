//! The pieces of a rule as text: as its author wrote them, or, for a mirror image, spelt from the checked rule.

use super::notation::Notation;
use crate::syntax::{self, Span, Statement};
use crate::{Rule, Rules};

/// A rule on one line, such as `complete(h, e) :- open(h, m), complete(m, e) if h < m <= e.`
pub fn rule_text(rules: &Rules, rule: &Rule) -> String {
    let Spelling { head, body, guards } = Spelling::of(rules, rule);
    let body = body.into_iter().map(|(operand, given)| if given { format!("given {operand}") } else { operand });
    let list =
        |start: &str, all: Vec<String>| if all.is_empty() { String::new() } else { start.to_owned() + &all.join(", ") };
    format!("{head}{}{}.", list(" :- ", body.collect()), list(" if ", guards))
}

pub(super) struct Spelling {
    pub head: String,
    /// Each operand, and whether it is `given`.
    pub body: Vec<(String, bool)>,
    pub guards: Vec<String>,
}

impl Spelling {
    pub fn of(rules: &Rules, rule: &Rule) -> Self {
        let written = rules.text().get(rule.span.start..rule.span.end).filter(|_| !rule.mirrored);
        written.and_then(Self::as_written).unwrap_or_else(|| {
            let notation = Notation { program: rules.program(), rule };
            let body = rule.body.iter().map(|operand| (notation.atom(&operand.atom), operand.given)).collect();
            Self { head: notation.atom(&rule.head), body, guards: notation.guards() }
        })
    }

    fn as_written(source: &str) -> Option<Self> {
        let words = source.lines().flat_map(|line| line.split('#').next().unwrap_or_default().split_whitespace());
        let line = words.collect::<Vec<_>>().join(" ");
        let statements = syntax::parse(&line).ok()?;
        let [Statement::Rule(rule)] = &statements[..] else { return None };
        let text = |span: Span| line[span.start..span.end].trim().to_owned();
        let guards = line[rule.body.last().map_or(rule.head.span, |last| last.0.span).end..].trim().strip_prefix("if");
        let mut depth = 0;
        let is_separator = |letter| {
            depth += i32::from(letter == '(') - i32::from(letter == ')');
            depth == 0 && matches!(letter, ',' | '.')
        };
        Some(Self {
            head: text(rule.head.span),
            body: rule.body.iter().map(|(operand, given)| (text(operand.span), *given)).collect(),
            guards: guards
                .unwrap_or_default()
                .split_terminator(is_separator)
                .map(|guard| guard.trim().to_owned())
                .collect(),
        })
    }
}
