//! How a treebank grammar's symbols spell their refinements, in characters that NLTK allows in a name.
//!
//! `VP^S^VBZ` is a VP with two annotations. `/VP^S^VBZ/VBZ/NP` is the rest of such a VP after a VBZ and an NP.
//! Any other character of a label is its code in hexadecimal between underscores: `PRP_24_` is `PRP$`.

/// Above the top of every tree.
pub(super) const START: &str = "/start";

pub(super) fn spell(label: &str) -> String {
    if label.is_empty() {
        return "_".to_owned();
    }
    let spell_one = |c: char| if c.is_ascii_alphanumeric() { c.to_string() } else { format!("_{:x}_", u32::from(c)) };
    label.chars().map(spell_one).collect()
}

pub(super) fn annotate(name: &mut String, annotation: &str) {
    name.push('^');
    name.push_str(&spell(annotation));
}

/// The rest of a phrase, after children with these labels.
pub(super) fn rest_of(phrase: &str, history: &[&str]) -> String {
    history.iter().fold(format!("/{phrase}"), |name, label| name + "/" + &spell(label))
}

/// The treebank's label for a symbol; `None` for one that stands for a piece of a phrase.
pub(in crate::tasks::constituency) fn plain_label(name: &str) -> Option<String> {
    let spelled = name.split('^').next().filter(|name| !name.starts_with('/'))?;
    let read = |(index, piece): (usize, &str)| match u32::from_str_radix(piece, 16).ok().and_then(char::from_u32) {
        Some(character) if index % 2 == 1 => character.to_string(),
        _ => piece.to_owned(),
    };
    Some(spelled.split('_').enumerate().map(read).collect())
}

/// A symbol without its annotations and earlier siblings: `VP` or `/VP`.
pub(in crate::tasks::constituency) fn plain_name(name: &str) -> &str {
    let end = name.char_indices().skip(1).find(|next| matches!(next.1, '^' | '/'));
    end.map_or(name, |(end, _)| &name[..end])
}
