//! Cuts a sequence into spans, by one of [`Labels::of_spans`] for each member.

use crate::learn::templates::Words;
use crate::tasks::text::stage::{Candidate, Example, Labels};
use std::ops::Range;
use std::sync::LazyLock;

pub(super) static LABELS: LazyLock<Labels> = LazyLock::new(Labels::of_spans);

/// The place before a member.
#[derive(Clone, Copy)]
pub(super) struct Boundary {
    /// Whether a span must start here. One does at the first member.
    pub is_forced: bool,
    /// In training, whether one does.
    pub is_right: bool,
}

/// In training a missed start loses `miss`, and a false one 1.
pub(super) fn example(words: Words, boundaries: &[Boundary], miss: f32) -> Example {
    const EDGE: Boundary = Boundary { is_forced: true, is_right: true };
    let mut example = Example::new(words);
    for index in 0..boundaries.len() {
        let sides = [index, index + 1].map(|at| boundaries.get(at).filter(|_| at > 0).copied().unwrap_or(EDGE));
        let candidate = |label: u32| {
            let cuts = [label & 1 != 0, label & 2 != 0];
            let loss = |(side, cuts): (&Boundary, bool)| match (side.is_forced, side.is_right, cuts) {
                (true, _, false) => None,
                (false, true, false) => Some(miss / 2.0),
                (false, false, true) => Some(0.5),
                _ => Some(0.0),
            };
            Some(Candidate { loss: sides.iter().zip(cuts).map(loss).sum::<Option<f32>>()?, ..LABELS.candidate(label) })
        };
        example.push(index, (0..4).filter_map(candidate), false);
    }
    example
}

/// The spans that these labels start.
pub(super) fn spans(labels: &[u32]) -> Vec<Range<usize>> {
    let mut start = 0;
    let ends = (1..=labels.len()).filter(|&end| labels.get(end).is_none_or(|label| label & 1 != 0));
    ends.map(|end| std::mem::replace(&mut start, end)..end).collect()
}
