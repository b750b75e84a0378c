//! Classes that stand for words that were not seen in training.

/// The longest ending that a class names.
const LONGEST_SUFFIX: usize = 3;

/// A word's classes, from the one that holds all words to the narrowest: its shape, then ever more of its ending.
///
/// No list of endings is built in, so any language is served. A class has a space in it, so no token can be mistaken for one.
pub(in crate::tasks::constituency) fn word_classes(
    word: &str,
    position: usize,
    is_known: impl Fn(&str) -> bool,
) -> Vec<String> {
    let lower = word.to_lowercase();
    let letters = match word {
        _ if !word.contains(char::is_alphabetic) => "symbols",
        _ if !word.contains(char::is_uppercase) => "lower",
        _ if !word.contains(char::is_lowercase) => "upper",
        _ if !word.starts_with(char::is_uppercase) => "mixed",
        _ if position == 0 => "opening",
        _ => "capital",
    };
    let marks = [
        (word.contains(char::is_numeric), " digit"),
        (word.contains('-'), " hyphen"),
        (lower != word && is_known(&lower), " known"),
    ];
    let shape = marks.iter().filter(|mark| mark.0).fold(letters.to_owned(), |shape, mark| shape + mark.1);
    let mut classes = vec!["<unknown word>".to_owned(), format!("<unknown {shape}>")];
    let ending = lower.char_indices().rev().take_while(|&(at, letter)| at > 1 && letter.is_alphabetic());
    classes.extend(ending.take(LONGEST_SUFFIX).map(|(at, _)| format!("<unknown {shape} -{}>", &lower[at..])));
    classes
}
