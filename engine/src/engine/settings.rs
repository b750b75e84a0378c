//! What a caller can choose about how an engine runs.

/// The machinery that runs a rule file. All give the same answers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Executor {
    /// The chart where it can run the rule file and answer the question, and the agenda elsewhere.
    #[default]
    Auto,
    /// Dense arrays and vector kernels. What it cannot do ends in [`Error::Declined`](crate::Error::Declined).
    Chart,
    /// Hashed items and join indexes. It runs any rule file, at a cost that follows the items that exist.
    Agenda,
}

impl Executor {
    /// `auto`, `chart` or `agenda`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Chart => "chart",
            Self::Agenda => "agenda",
        }
    }
}

/// The executor that [`Executor::Auto`] picks for a rule file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Choice {
    /// [`Executor::Chart`] or [`Executor::Agenda`].
    pub executor: Executor,
    /// Why, for a person to read.
    pub reason: String,
}

/// The numbers that the chart sums in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Precision {
    /// `f64`.
    #[default]
    Double,
    /// `f32`, which doubles the lanes of a vector. Log Z, marginals and best scores then have about six digits.
    Single,
}
