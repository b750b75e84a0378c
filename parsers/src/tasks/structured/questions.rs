//! The settings of prediction.

pub(super) const MAX_LENGTH: usize = 2000;

/// What [`Predictor::predict`](super::Predictor::predict) is asked for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Questions {
    /// List this many of the best structures, each once.
    pub k_best: Option<usize>,
    /// Give log Z, over the derivations that pruning or search leaves.
    pub log_z: bool,
    /// Give the number of those derivations.
    pub count: bool,
    /// Give the probability of each structure, over all its derivations, and of each of its parts.
    pub confidence: bool,
    /// Give the parts of a derivation whatever the task.
    pub parts: bool,
    /// Keep what the example has observed, and predict the rest.
    pub keep_given: bool,
    /// Score every part, even if the model has a pruner.
    pub no_pruning: bool,
    /// Search by cube pruning, with this many derivations for each item.
    pub k: Option<usize>,
    /// Search with a beam of this width.
    pub beam: Option<usize>,
    /// Keep equal items of a beam apart.
    pub no_merging: bool,
    /// A longer sentence is refused; 2,000 words by default.
    pub max_length: usize,
}

impl Default for Questions {
    fn default() -> Self {
        Self {
            k_best: None,
            log_z: false,
            count: false,
            confidence: false,
            parts: false,
            keep_given: false,
            no_pruning: false,
            k: None,
            beam: None,
            no_merging: false,
            max_length: MAX_LENGTH,
        }
    }
}
