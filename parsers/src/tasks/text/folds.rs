//! Jackknifing: each part of the training data is described by what was learned from the rest.
//!
//! What a word list or a tagger knows of its own training data is too good to be true of other text.

/// Neighbouring sentences share their rare words, so they stay together in runs of up to this many.
const RUN: usize = 150;

/// Word lists are cheap to make, so each lacks only a tenth of the data.
pub(super) const LIST_FOLDS: usize = 10;

/// For each fold that is not empty, the indexes of its items, and all the other items.
pub(super) fn folds<T>(items: &[T], count: usize) -> impl Iterator<Item = (Vec<usize>, Vec<&T>)> {
    let run = (items.len() / (4 * count)).clamp(1, RUN);
    let fold = move |fold| {
        let (inside, outside): (Vec<_>, Vec<_>) = (0..items.len()).partition(|index| index / run % count == fold);
        (inside, outside.into_iter().map(|index| &items[index]).collect())
    };
    (0..count.min(items.len())).map(fold)
}
