//! Scores and state that Rust code computes on request.

use smallvec::SmallVec;

/// Computes the log weights of one score. Any `Fn(&[u32]) -> f64` is a scorer.
///
/// Within one question, a scorer is asked at most once for each part.
pub trait Scorer {
    /// The log weight of the part with these arguments; minus infinity forbids it.
    fn score(&self, arguments: &[u32]) -> f64;

    /// Fills `row[i]` with the score of the part `first + i · step`. Override it to share work along a row.
    fn fill_row(&self, first: &[u32], step: &[i32], row: &mut [f64]) {
        let mut arguments = SmallVec::<[u32; 8]>::from_slice(first);
        for cell in row {
            *cell = self.score(&arguments);
            for (argument, &step) in arguments.iter_mut().zip(step) {
                *argument = argument.wrapping_add_signed(step);
            }
        }
    }
}

impl<F: Fn(&[u32]) -> f64> Scorer for F {
    fn score(&self, arguments: &[u32]) -> f64 {
        self(arguments)
    }
}

/// Computes one declared `function`. Any `Fn(&[u32]) -> Option<u32>` is one.
pub trait Function {
    /// The value at these arguments, the same each time; `None` keeps the rule from applying.
    fn call(&self, arguments: &[u32]) -> Option<u32>;
}

impl<F: Fn(&[u32]) -> Option<u32>> Function for F {
    fn call(&self, arguments: &[u32]) -> Option<u32> {
        self(arguments)
    }
}
