//! Templates for a part that no file describes, from the kinds of its arguments alone.

use crate::learn::templates::Argument;

pub(super) const GROUPS: [&str; 2] = ["default", "attributes"];

/// Attributes past this many get no default templates.
const MOST_ATTRIBUTES: usize = 24;

/// The positions, and the other arguments.
fn split<'a>(names: &'a [String], arguments: &[Argument]) -> [Vec<&'a str>; 2] {
    let of_kind =
        |kind| names.iter().zip(arguments).filter(move |named| *named.1 == kind).map(|named| named.0.as_str());
    [of_kind(Argument::Position).collect(), of_kind(Argument::Value).collect()]
}

fn pairs<'a>(names: &[&'a str]) -> Vec<(&'a str, &'a str)> {
    (0..names.len()).flat_map(|second| (0..second).map(move |first| (names[first], names[second]))).collect()
}

/// A position may stand for a word or for the gap before it, so the word before it counts as much as its own.
fn of_attribute(positions: &[&str], name: &str) -> String {
    let mut lines = Vec::new();
    for a in positions {
        lines.push(format!("{a}{{[-2]|[-1]||[+1]|[+2]}}.{name}"));
        lines.push(format!("{a}.{name} {a}[{{-1|+1}}].{name}"));
    }
    for (a, b) in pairs(positions) {
        lines.push(format!("dir({a}, {b}) {a}{{[-1]|}}.{name} {b}{{[-1]|}}.{name}"));
        lines.push(format!("dir({a}, {b}) {a}[+1].{name} {b}[-1].{name} {{{a}.{name} {b}.{name}|}}"));
        lines.push(format!("dist({a}, {b}) {{{a}.{name}|{b}.{name}|{b}[-1].{name}|{a}.{name} {b}.{name}}}"));
        lines.push(format!("all({a}, {b}).{name}"));
    }
    if positions.len() > 2 {
        lines.push(positions.iter().map(|a| format!("{a}.{name} ")).collect());
    }
    lines.join("\n") + "\n"
}

pub(super) fn of_words(names: &[String], arguments: &[Argument]) -> String {
    let [positions, values] = split(names, arguments);
    let mut lines = vec!["group default:".to_owned()];
    lines.extend(values.iter().map(|&value| value.to_owned()));
    lines.extend(pairs(&values).into_iter().map(|(a, b)| format!("{a} {b}")));
    lines.push(format!("group default: {}\n{{}}", values.join(" ")));
    for a in &positions {
        // Every word has the same value for a feature that does not exist, which gives the part a weight of its own.
        lines.push(format!("{a}.{{feats.None|exact|prefix1|prefix2|prefix3|suffix1|suffix2|suffix|suffix4}}"));
        lines.push(format!("{a}{{[-1]||[+1]}}.shape\n{a}[{{-1|+1}}].suffix"));
    }
    for (a, b) in pairs(&positions) {
        lines.push(format!("dist({a}, {b})\ndir({a}, {b}) {a}.{{suffix2|shape}} {b}.{{suffix2|shape}}"));
    }
    lines.join("\n") + "\n" + &of_attribute(&positions, "form")
}

pub(super) fn of_attributes(names: &[String], arguments: &[Argument], attributes: &[String]) -> String {
    let [positions, values] = split(names, arguments);
    let is_name = |name: &&String| !name.is_empty() && name.chars().all(|next| next.is_alphanumeric() || next == '_');
    let lines = attributes.iter().filter(is_name).take(MOST_ATTRIBUTES).map(|name| of_attribute(&positions, name));
    format!("group attributes: {}\n{}", values.join(" "), lines.collect::<String>())
}

/// The word at the last position, or else the last argument, given the other arguments.
pub(super) fn distribution(names: &[String], arguments: &[Argument]) -> String {
    let [positions, values] = split(names, arguments);
    let words = positions.iter().map(|position| format!("{position}.form"));
    let mut atoms: Vec<_> = values.iter().map(|&value| value.to_owned()).chain(words).collect();
    atoms.pop().map(|outcome| format!("{outcome} | {} @default\n", atoms.join(" "))).unwrap_or_default()
}
