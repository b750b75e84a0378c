//! Why an executor leaves a question to another.

use crate::Error;

/// An executor that refuses has written no result, so the question can be put again.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Refusal {
    #[error("the rule {rule} calls the function `{function}`")]
    Call { rule: String, function: String },
    #[error("the rule {rule} has the side condition `{condition}`")]
    SideCondition { rule: String, condition: String },
    #[error("the values of `{domain}` cannot be enumerated")]
    Unbounded { domain: String },
    #[error("`{predicate}` has too few of its possible facts to be worth a table")]
    TooSparse { predicate: String },
    #[error("the rule {rule} ranges over too many combinations of symbols")]
    TooManySymbols { rule: String },
    #[error("a cycle through `{item}` does not settle in {rounds} rounds")]
    Unsettled { item: String, rounds: usize },
    #[error("an item has too many arguments for the chart to number it")]
    TooManyFacts,
    #[error("a derivation has both a cycle and a score that is NaN or huge")]
    HugeScore,
    #[error("the inputs are too far apart in their scores to be summed side by side")]
    Unlike,
}

/// Why an executor has no answer.
#[derive(Debug)]
pub(crate) enum Failure {
    Refused(Refusal),
    Failed(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}
