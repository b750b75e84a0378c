//! What can go wrong between a valid rule file and an answer.

/// Why an input has no answer. (An input with no derivation has one: `None`, or minus infinity.)
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input does not fit the rule file, or a setting is out of range.
    #[error("{0}")]
    Input(String),

    /// A part that a derivation can use has no valid score.
    #[error(
        "{name}({}) is {}, and a derivation can use it; a score is a finite number, or minus infinity to forbid the part",
        list(.arguments),
        describe(*.value)
    )]
    #[non_exhaustive]
    BadScore {
        /// The score or relation.
        name: String,
        /// The part's index.
        arguments: Vec<u32>,
        /// NaN, plus infinity, or a number so large that sums would overflow.
        value: f64,
    },

    /// The job was refused, or stopped, at one of the [`Limits`](crate::Limits).
    #[error("{what} needs {} {needed} {unit}, and the limit is {allowed}", if *.at_least { "more than" } else { "about" })]
    #[non_exhaustive]
    Limit {
        /// Which limit was reached.
        limit: Limit,
        /// What was being built.
        what: String,
        /// How much it needs.
        needed: u64,
        /// Whether `needed` is only as far as the job got.
        at_least: bool,
        /// The limit in force.
        allowed: u64,
        /// What `needed` and `allowed` count.
        unit: &'static str,
    },

    /// The sum, or the best score, grows without end around a cycle of items.
    #[error("the weights diverge on the cycle {cycle}: going round it must multiply a weight by less than 1")]
    #[non_exhaustive]
    Diverges {
        /// The items on the cycle, for a person to read.
        cycle: String,
    },

    /// The executor that was asked for cannot run this rule file or answer this question.
    #[error("{0}")]
    Declined(String),

    /// Stored bytes are cut short, damaged, or from a later format.
    #[error("{0}")]
    Format(String),

    /// The flag given to [`Engine::set_interrupt`](crate::Engine::set_interrupt) was raised.
    #[error("interrupted")]
    Interrupted,
}

/// One of the [`Limits`](crate::Limits).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// Bytes of memory for one input.
    Memory,
    /// Items on the agenda for one input.
    Items,
    /// Levels of nesting in a term that a rule builds.
    TermDepth,
}

impl Error {
    pub(crate) fn memory(what: impl Into<String>, needed_bytes: f64, at_least: bool, allowed_bytes: usize) -> Self {
        Self::Limit {
            limit: Limit::Memory,
            what: what.into(),
            needed: (needed_bytes / f64::from(1 << 20)).ceil() as u64,
            at_least,
            allowed: allowed_bytes as u64 >> 20,
            unit: "MiB of memory",
        }
    }
}

fn list(arguments: &[u32]) -> String {
    arguments.iter().map(u32::to_string).collect::<Vec<_>>().join(", ")
}

fn describe(value: f64) -> String {
    match value {
        f64::INFINITY => "plus infinity".to_owned(),
        _ if value.is_nan() => "NaN".to_owned(),
        _ => format!("{value:e}, which is too large to sum"),
    }
}
