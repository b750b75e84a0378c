//! Templates for a part that no file describes, from the kinds of its arguments alone.

use crate::learn::templates::Argument;

/// The text of a template file for this part. Every template has the part's other arguments and its positions' order.
pub(super) fn default_templates(name: &str, arguments: &[Argument]) -> String {
    let named =
        |kind| arguments.iter().enumerate().filter(move |(_, other)| **other == kind).map(|(at, _)| format!("a{at}"));
    let (positions, values): (Vec<_>, Vec<_>) = (named(Argument::Position).collect(), named(Argument::Value).collect());
    let parameters: Vec<_> = (0..arguments.len()).map(|at| format!("a{at}")).collect();
    let order = subsets(&positions, 2).into_iter().map(|pair| format!("dir({}, {})", pair[0], pair[1]));
    let shared = values.iter().cloned().chain(order).collect::<Vec<_>>().join(" ");
    let mut lines = vec![
        "let tag = upos | xpos".to_owned(),
        format!("part {name}({})", parameters.join(", ")),
        format!("group default: {shared}"),
        "{}".to_owned(),
    ];
    // Narrow tuples of a wide part are left to the narrower parts, which have far fewer instances to score.
    let narrowest = if positions.len() > 3 && values.is_empty() { 3 } else { 1 };
    for size in (narrowest..=positions.len()).filter(|&size| size <= 3 || size == positions.len()) {
        for tuple in subsets(&positions, size) {
            lines.extend(tuple_templates(&tuple, size == positions.len()));
        }
    }
    lines.join("\n")
}

fn subsets(names: &[String], size: usize) -> Vec<Vec<&str>> {
    let members = |mask: u32| names.iter().enumerate().filter(move |(at, _)| mask >> at & 1 == 1);
    let masks = (0..1u32 << names.len()).filter(|mask| mask.count_ones() as usize == size);
    masks.map(|mask| members(mask).map(|(_, name)| name.as_str()).collect()).collect()
}

fn tuple_templates(tuple: &[&str], is_whole: bool) -> Vec<String> {
    let with = |tag: &str, lexical: &[&str]| {
        let atom = |name: &&str| format!("{name}.{}", if lexical.contains(name) { "lemma" } else { tag });
        tuple.iter().map(atom).collect::<Vec<_>>().join(" ")
    };
    let mut lines = vec![with("$tag", &[]), with("word", &[])];
    for (at, &name) in tuple.iter().enumerate() {
        lines.push(with(if tuple.len() > 2 { "upos" } else { "$tag" }, &[name]));
        if is_whole || tuple.len() == 1 {
            lines.push(format!("{} {name}[{{-1|+1}}].{{upos|word}}", with("upos", &[])));
        }
        for &other in tuple[..at].iter().filter(|_| tuple.len() == 2 || is_whole && tuple.len() == 3) {
            lines.push(with("upos", &[name, other]));
            lines.push(format!("{} dist({other}, {name})", with("upos", &[])));
        }
    }
    if let [a, b] = tuple {
        lines.push(format!("{a}.feats {b}.feats"));
        lines.push(format!("{} {a}[{{-1|+1}}].upos {b}[{{-1|+1}}].upos", with("upos", &[])));
    }
    lines
}
