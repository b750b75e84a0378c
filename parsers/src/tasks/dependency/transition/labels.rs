//! Labels each arc as a reduction makes it, so that later actions can see the labels of the trees on the stack.

use super::features;
use super::state::Tree;
use super::tokens::Tokens;
use crate::Result;
use crate::dependency::labels::{Labels, best_label};
use crate::dependency::session::Session;
use crate::learn::{Choice, Optimizer, Outcome, Perceptron, Trainer, Weights};
use smallvec::{SmallVec, smallvec};
use std::ops::Range;

const EPOCHS: usize = 3;

/// A linear classifier over the head word and the finished dependent.
#[derive(Clone, Copy)]
pub(super) struct ArcLabels<'a> {
    pub weights: &'a Weights,
    pub labels: &'a Labels,
}

impl ArcLabels<'_> {
    fn scores(self, head: u32, keys: &[u32]) -> SmallVec<[f32; 64]> {
        let mut scores = smallvec![0.0; self.labels.len()];
        self.labels.reset(head, &mut scores);
        self.weights.add_rows(keys, &mut scores);
        scores
    }

    pub fn of(self, tokens: &Tokens, head: u32, dep: &Tree) -> u16 {
        best_label(&self.scores(head, features::label(tokens, head, dep).as_slice())).0
    }

    /// The label of each word of a tree. Where arcs cross, words are labelled as if they had no dependents.
    pub fn of_tree(self, tokens: &Tokens, heads: &[u32]) -> Vec<u16> {
        let mut labels = vec![None; heads.len()];
        replay(heads, |head, dep| *labels[dep.head as usize - 1].insert(self.of(tokens, head.head, dep)));
        let label = |((label, &head), dep): ((Option<u16>, &u32), u32)| {
            label.unwrap_or_else(|| self.of(tokens, head, &Tree::leaf(dep)))
        };
        labels.into_iter().zip(heads).zip(1..).map(label).collect()
    }
}

/// A training sentence, with what is known of its tree.
pub(super) struct Target {
    pub tokens: Tokens,
    pub heads: Vec<Option<u32>>,
    pub labels: Vec<Option<u16>>,
}

/// The classifier's weights, from the targets of all the session's examples but some.
pub(super) fn train(session: &mut Session<'_>, targets: &[Target], held_out: Range<usize>) -> Result<Weights> {
    let labels = session.labels.clone();
    let mut trainer = Trainer::new(Box::new(Perceptron::Averaged), Optimizer::bits_for(2 * session.words()));
    for epoch in 1..=EPOCHS {
        session.epoch(
            &format!("arc labels, epoch {epoch}"),
            &mut trainer,
            held_out.clone(),
            |index, _, engine, lesson| {
                let (target, classifier) = (&targets[index], ArcLabels { weights: lesson.weights, labels: &labels });
                let mut outcome = Ok(Outcome::default());
                let mut learn = |head: u32, dep: &Tree| {
                    let keys = features::label(&target.tokens, head, dep);
                    let scores = classifier.scores(head, keys.as_slice());
                    let guess = best_label(&scores).0;
                    if let Some(gold) = target.labels[dep.head as usize - 1].filter(|&gold| gold != guess) {
                        outcome = lesson.teach(engine, &mut Choice::new(keys.as_slice(), &scores, gold.into()));
                    }
                    guess
                };
                match target.heads.iter().copied().collect::<Option<Vec<_>>>() {
                    Some(heads) => replay(&heads, |head, dep| learn(head.head, dep)),
                    None => {
                        for (head, dep) in target.heads.iter().zip(1..).filter_map(|(&head, dep)| Some((head?, dep))) {
                            learn(head, &Tree::leaf(dep));
                        }
                    }
                }
                outcome
            },
        )?;
    }
    Ok(trainer.finished())
}

/// Visits the arcs of a projective tree from the leaves up, and on each side from the nearest outward.
/// `attach` gets the head's tree so far and the finished dependent, and returns the arc's label.
pub(super) fn replay(heads: &[u32], mut attach: impl FnMut(&Tree, &Tree) -> u16) {
    let mut missing = vec![0; heads.len() + 1];
    heads.iter().for_each(|&head| missing[head as usize] += 1);
    let head_of = |tree: &Tree| tree.head.checked_sub(1).map(|index| heads[index as usize]);
    let mut stack = vec![Tree::leaf(0)];
    for word in 1..=heads.len() as u32 {
        stack.push(Tree::leaf(word));
        while let [.., second, top] = stack[..] {
            let (head, dep) = match () {
                () if head_of(&second) == Some(top.head) => (top, second),
                () if head_of(&top) == Some(second.head) && missing[top.head as usize] == 0 => (second, top),
                () => break,
            };
            missing[head.head as usize] -= 1;
            stack.truncate(stack.len() - 2);
            stack.push(head.with_dependent(&dep, attach(&head, &dep)));
        }
    }
}
