//! What a predictor answers.

use super::json::parts_to_json;
use super::{Annotation, Parts};
use crate::formats::brackets::Tree;
use serde_json::{Value, json};

/// One structure.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Answer {
    /// The score of its best derivation.
    pub score: f64,
    /// Its tags, spans, heads or parts.
    pub annotation: Annotation,
    /// For spans, the same as a tree.
    pub tree: Option<Tree>,
    /// The other parts of that derivation, where its parts are listed.
    pub latent: Parts,
    /// Empty unless asked for: the probability of each word's tag, segment or head, or else of each span or part.
    pub confidences: Vec<f64>,
    /// If asked for, the probability of the whole structure, summed over its derivations.
    pub probability: Option<f64>,
}

/// All that was asked about one example.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// Distinct structures, best first; none if the rules derive nothing.
    pub answers: Vec<Answer>,
    /// Whether there may be more structures than were listed, behind too many derivations of those.
    pub is_cut_short: bool,
    /// The log of the sum over the derivations that the search kept.
    pub log_z: Option<f64>,
    /// The number of those derivations.
    pub count: Option<String>,
    pub(super) is_list: bool,
}

impl Answer {
    /// Its keys in a line of JSON that is itself an example.
    pub(crate) fn to_json(&self) -> Value {
        let (Annotation { tags, spans, heads, parts, .. }, mut object) =
            (&self.annotation, json!({"score": self.score}));
        let mut set = |key: &str, value: Option<Value>| value.into_iter().for_each(|value| object[key] = value);
        set("tags", (!tags.is_empty()).then(|| json!(tags)));
        set("heads", (!heads.is_empty()).then(|| json!(heads)));
        set("spans", spans.as_ref().map(|spans| json!(spans)));
        set("tree", self.tree.as_ref().map(|tree| tree.to_string().into()));
        set("parts", (!parts.is_empty()).then(|| parts_to_json(parts)));
        set("latent", (!self.latent.is_empty()).then(|| parts_to_json(&self.latent)));
        set("confidences", self.probability.map(|_| json!(self.confidences)));
        set("probability", self.probability.map(Value::from));
        object
    }
}

impl Prediction {
    /// The line that `semichart parse --json` writes.
    pub fn to_json(&self) -> Value {
        let mut line = json!({"best": self.answers.first().map(Answer::to_json)});
        if self.is_list {
            line["k_best"] = self.answers.iter().map(Answer::to_json).collect();
        }
        if self.is_cut_short {
            line["k_best_cut_short"] = true.into();
        }
        self.log_z.iter().for_each(|log_z| line["log_z"] = json!(log_z));
        self.count.iter().for_each(|count| line["count"] = json!(count));
        line
    }
}
