//! The hash functions. Stored models hold hashed weights, so none of these may change.

/// Spreads the bits of a number.
#[inline]
pub(crate) fn mix(mut value: u32) -> u32 {
    value = (value ^ value >> 16).wrapping_mul(0x21f0_aaad);
    value = (value ^ value >> 15).wrapping_mul(0x735a_2d97);
    value ^ value >> 15
}

pub(crate) fn hash_letters(letters: impl Iterator<Item = char>) -> u32 {
    mix(letters.fold(0x811c_9dc5, |hash: u32, letter| (hash ^ u32::from(letter)).wrapping_mul(0x0100_0193)))
}

pub(crate) fn hash(text: &str) -> u32 {
    hash_letters(text.chars())
}

/// Lower case, with every digit 0.
pub(crate) fn folded(form: &str) -> impl DoubleEndedIterator<Item = char> + Clone {
    form.chars().flat_map(char::to_lowercase).map(|letter| if letter.is_ascii_digit() { '0' } else { letter })
}

/// The first four runs of capitals, small letters, digits and signs.
pub(crate) fn shape(form: &str) -> u32 {
    let class = |letter: char| match letter {
        _ if letter.is_uppercase() => 'A',
        _ if letter.is_alphabetic() => 'a',
        _ if letter.is_numeric() => '0',
        _ => letter,
    };
    let mut previous = None;
    hash_letters(form.chars().map(class).filter(|&class| previous.replace(class) != Some(class)).take(4))
}
