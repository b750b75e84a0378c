//! Scores a forest with the reranker: local features by Viterbi, and non-local ones by cube pruning.

use super::candidates::{Attachment, Candidates};
use super::features;
use crate::Result;
use crate::dependency::transition::keys::Keys;
use crate::dependency::transition::labels::{ArcLabels, replay};
use crate::dependency::transition::search::Scored;
use crate::dependency::transition::state::Numbering;
use crate::dependency::transition::system::System;
use crate::dependency::transition::tokens::{ABSENT, Tokens};
use crate::learn::{Dropout, Weights};
use hashbrown::HashMap;
use semichart::forest::{Edge, Forest, NonLocal};
use serde::{Deserialize, Serialize};
use std::fmt::{self, Display};

/// Which features a reranker has beside the local ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct FeatureSet {
    pub non_local: bool,
    pub guide: bool,
}

impl FeatureSet {
    pub const ALL: [Self; 4] = [
        Self { non_local: false, guide: false },
        Self { non_local: false, guide: true },
        Self { non_local: true, guide: false },
        Self { non_local: true, guide: true },
    ];
}

impl Display for FeatureSet {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (kind, guide) =
            (if self.non_local { "non-local" } else { "local" }, if self.guide { "with" } else { "without" });
        write!(formatter, "{kind} reranker {guide} guide features")
    }
}

/// The reranker's features on one sentence.
#[derive(Clone, Copy)]
pub(super) struct Features<'a> {
    pub set: FeatureSet,
    pub system: &'a System,
    pub tokens: &'a Tokens,
    pub candidates: &'a Candidates,
    /// In training, the features that this sentence does not see.
    pub dropout: Option<Dropout>,
}

impl Features<'_> {
    fn of_arc(self, head: u32, dep: u32, visit: &mut impl FnMut(Keys)) {
        features::arc(self.tokens, head, dep, visit);
        if self.set.guide {
            visit(features::guide(self.tokens, head, dep, &self.candidates.guide.heads));
        }
    }

    fn of_attachment(self, attachment: &Attachment, visit: &mut impl FnMut(Keys)) {
        visit(features::attachment(self.tokens, attachment));
        if !self.set.non_local {
            visit(features::outermost_grandchildren(self.tokens, attachment));
        }
    }

    /// Every feature of a projective tree, found without the forest.
    pub fn of_tree(self, labels: ArcLabels<'_>, heads: &[u32], visit: &mut impl FnMut(Keys)) {
        let visit = &mut |mut keys: Keys| {
            keys.drop_out(self.dropout);
            visit(keys);
        };
        let mut children = vec![Vec::new(); heads.len() + 1];
        replay(heads, |head, dep| {
            let label = labels.of(self.tokens, head.head, dep);
            self.of_arc(head.head, dep.head, visit);
            self.of_attachment(&Attachment::new(head, dep, label), visit);
            if self.set.non_local {
                children[dep.head as usize].sort_unstable();
                features::non_local(self.tokens, head.head, dep.head, &children[dep.head as usize], visit);
                children[head.head as usize].push((dep.head, label));
            }
            label
        });
    }

    /// The score of each part of the forest under the local features.
    pub fn local_scores(self, weights: &Weights) -> Vec<f64> {
        let mut scores = vec![0.0; self.candidates.forest.scores().len()];
        for (part, score) in self.candidates.forest.parts().zip(&mut scores) {
            if part.predicate == self.system.arc {
                self.of_arc(part.arguments[0], part.arguments[1], &mut |keys| *score += self.total(weights, keys));
            }
        }
        for (part, attachment) in &self.candidates.attachments {
            self.of_attachment(attachment, &mut |keys| scores[*part as usize] += self.total(weights, keys));
        }
        scores
    }

    /// The forest with these scores for its parts and, if the model has any, its non-local scores.
    pub fn rescored(self, weights: &Weights, scores: &[f64], k: usize) -> Result<Forest> {
        if !self.set.non_local {
            let mut forest = self.candidates.forest.clone();
            forest.set_scores(scores)?;
            return Ok(forest);
        }
        let mut model = Dependents { features: self, weights, lists: Numbering::default(), scores: HashMap::new() };
        model.lists.restart([(NO_DEPENDENTS, ABSENT, 0)]);
        Ok(self.candidates.forest.cube_prune(scores, k, &mut model)?.forest)
    }

    /// The best tree under these scores for the parts, and the model's non-local scores.
    pub fn decode(self, weights: &Weights, scores: &[f64], k: usize) -> Result<Scored> {
        if !self.set.non_local {
            return self.candidates.best(self.system, &self.candidates.forest, scores);
        }
        let forest = self.rescored(weights, scores, k)?;
        self.candidates.best(self.system, &forest, forest.scores())
    }

    fn total(self, weights: &Weights, mut keys: Keys) -> f64 {
        keys.drop_out(self.dropout);
        weights.sum(keys.as_slice()).into()
    }
}

const NO_DEPENDENTS: u32 = 0;

/// The non-local features. A derivation's signature is the list of its head's dependents.
struct Dependents<'a> {
    features: Features<'a>,
    weights: &'a Weights,
    /// A list is an earlier list, a dependent and its label.
    lists: Numbering<(u32, u32, u16)>,
    /// By head, dependent and the dependent's list.
    scores: HashMap<(u32, u32, u32), f64>,
}

impl NonLocal for Dependents<'_> {
    type Signature = u32;

    fn combine(&mut self, edge: Edge<'_>, _: usize, tails: &[&u32]) -> (u32, f64) {
        let (&[&second, &top], Some(arc)) =
            (tails, (tails.len() == 2).then(|| self.features.candidates.attachment(edge.parts())).flatten())
        else {
            return (tails.first().map_or(NO_DEPENDENTS, |&&list| list), 0.0);
        };
        let (head, dep) = (arc.head, arc.dep.head);
        let (of_head, of_dep) = if dep < head { (top, second) } else { (second, top) };
        let score = *self.scores.entry((head, dep, of_dep)).or_insert_with(|| {
            let entry = |list: u32| (list != NO_DEPENDENTS).then(|| *self.lists.get(list));
            let entries = std::iter::successors(entry(of_dep), |&(earlier, ..)| entry(earlier));
            let mut children: smallvec::SmallVec<[_; 16]> = entries.map(|(_, child, label)| (child, label)).collect();
            children.sort_unstable();
            let mut score = 0.0;
            features::non_local(self.features.tokens, head, dep, &children, &mut |keys| {
                score += self.features.total(self.weights, keys)
            });
            score
        });
        (self.lists.number((of_head, dep, arc.label)), score)
    }
}
