//! What the stages ask of characters.

use crate::learn::templates::{hash_letters, mix};

/// White space, and the separators that some programs take for line ends.
pub(super) fn is_space(letter: char) -> bool {
    letter.is_whitespace() || ('\x1c'..='\x1f').contains(&letter)
}

/// One character for one, so that places in a word and in its lower case agree.
pub(super) fn lower(letter: char) -> char {
    if letter.is_ascii() { letter.to_ascii_lowercase() } else { letter.to_lowercase().next().unwrap_or(letter) }
}

pub(super) fn lowered(text: &str) -> String {
    text.chars().map(lower).collect()
}

pub(super) fn capitalized(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// Lower case, with every digit 0, and typographic quotes as plain ones.
pub(super) fn plain(letter: char) -> char {
    match letter {
        '0'..='9' => '0',
        '’' | '‘' => '\'',
        '“' | '”' | '„' => '"',
        _ => lower(letter),
    }
}

pub(super) fn plain_hash(text: &str) -> u32 {
    hash_letters(text.chars().map(plain))
}

/// The hash of a word's last letters, read backwards.
pub(super) fn ending(text: &str, letters: usize) -> u32 {
    hash_letters(text.chars().rev().take(letters).map(plain))
}

pub(super) fn beginning(text: &str, letters: usize) -> u32 {
    hash_letters(text.chars().take(letters).map(plain))
}

/// One well-mixed hash of several numbers, in order.
pub(super) fn combined<const N: usize>(numbers: [u32; N]) -> u32 {
    numbers.into_iter().fold(0x2545_f491, |hash, number| mix(hash ^ number).wrapping_add(1))
}
