//! What a parser answers.

use crate::formats::conllu::Sentence;
use semichart::forest::Forest;

/// One tree for a sentence.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Parse {
    /// The head of each word; 0 is the root.
    pub heads: Vec<u32>,
    /// The label of each word's arc.
    pub labels: Vec<String>,
    /// The model's score for the best derivation of the tree as it was decoded, before any rearranging and relabelling.
    pub score: f64,
    /// If asked for, the probability that each word has the head that was decoded.
    pub confidences: Option<Vec<f64>>,
    /// If asked for, the probability of the tree that was decoded, summed over its derivations.
    pub probability: Option<f64>,
}

impl Parse {
    /// Sets HEAD and DEPREL; with confidences, also `Confidence` in MISC and the comment `tree_probability`.
    pub fn annotate(&self, sentence: &mut Sentence) {
        let arcs = self.heads.iter().zip(&self.labels).take(sentence.words().len());
        for (index, (&head, label)) in arcs.enumerate() {
            sentence.attach(index, Some((head, label)));
            if let Some(confidence) = self.confidences.as_ref().and_then(|all| all.get(index)) {
                sentence.set_misc(index, "Confidence", format_args!("{confidence:.4}"));
            }
        }
        if let Some(probability) = self.probability {
            sentence.set_comment("tree_probability", format_args!("{probability:.6}"));
        }
    }
}

/// All that a parser says about a sentence.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Analysis {
    /// At least one tree, best first, and no two alike.
    pub trees: Vec<Parse>,
    /// Log Z, if it was asked for.
    pub log_z: Option<f64>,
    /// The number of derivations in decimal, if it was asked for.
    pub count: Option<String>,
    /// The packed forest, if it was asked for and the parser has one.
    pub forest: Option<Forest>,
    /// Whether the rule file derives no tree for this sentence, so that the tree rests on the arc scores alone.
    pub is_fallback: bool,
}
