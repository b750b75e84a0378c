//! Labels each arc as a reduction makes it, so that later actions can see the labels of the trees on the stack.

use super::features;
use super::state::Tree;
use super::tokens::Tokens;
use crate::Result;
use crate::dependency::labels::{Labels, best_label};
use crate::dependency::learning::{Optimizer, Weights};
use crate::dependency::training::Session;
use smallvec::{SmallVec, smallvec};

const EPOCHS: usize = 3;

/// A linear classifier over the head word and the finished dependent.
#[derive(Clone, Copy)]
pub(super) struct ArcLabels<'a> {
    pub weights: &'a Weights,
    pub labels: &'a Labels,
}

impl ArcLabels<'_> {
    fn best(self, head: u32, keys: &[u32]) -> u16 {
        let mut scores: SmallVec<[f32; 64]> = smallvec![0.0; self.labels.len()];
        self.labels.reset(head, &mut scores);
        self.weights.add_rows(keys, &mut scores);
        best_label(&scores).0
    }

    pub fn of(self, tokens: &Tokens, head: u32, dep: &Tree) -> u16 {
        self.best(head, features::label(tokens, head, dep).as_slice())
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

/// The classifier's weights, by the averaged perceptron. `tokens` are those of the session's examples.
pub(super) fn train(session: &mut Session<'_>, tokens: &[&Tokens]) -> Result<Weights> {
    let (examples, labels) = (session.examples(), session.labels.clone());
    let mut optimizer = Optimizer::new(Optimizer::bits_for(2 * session.words()));
    for epoch in 1..=EPOCHS {
        session.pass(&format!("arc labels, epoch {epoch}"), examples.len(), |index, _| {
            let example = &examples[index];
            let mut learn = |head: u32, dep: &Tree| {
                let keys = features::label(tokens[index], head, dep);
                let guess = ArcLabels { weights: optimizer.weights(), labels: &labels }.best(head, keys.as_slice());
                if let Some(gold) = example.labels[dep.head as usize - 1].filter(|&gold| gold != guess) {
                    optimizer.add_to_rows(keys.as_slice(), gold.into(), 1.0);
                    optimizer.add_to_rows(keys.as_slice(), guess.into(), -1.0);
                    optimizer.step(1.0);
                }
                guess
            };
            match example.heads.iter().copied().collect::<Option<Vec<_>>>() {
                Some(heads) => replay(&heads, |head, dep| learn(head.head, dep)),
                None => {
                    for (head, dep) in example.heads.iter().zip(1..).filter_map(|(&head, dep)| Some((head?, dep))) {
                        learn(head, &Tree::leaf(dep));
                    }
                }
            }
            optimizer.tick();
            Ok(())
        })?;
    }
    Ok(optimizer.averaged())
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
