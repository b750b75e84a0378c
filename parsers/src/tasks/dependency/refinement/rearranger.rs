//! Recovers crossing arcs. Projectivizing lifts such an arc to an ancestor of its head; this pass learns to lower it.

use super::{Classifier, DAMPING, EPOCHS, RATE, softmax_gradient};
use crate::Result;
use crate::dependency::features::Words;
use crate::dependency::labels::best_label;
use crate::dependency::learning::Optimizer;
use crate::dependency::training::Session;
use crate::dependency::treebank::tree::Children;
use std::sync::Arc;

/// An arc is lowered by at most this many steps, to one of at most this many words.
const DEEPEST: usize = 2;
const MOST_CHOICES: usize = 32;

/// A projective tree.
struct Shape<'a> {
    heads: &'a [u32],
    children: Children,
    /// The first and last word under each position.
    spans: Vec<(u32, u32)>,
}

impl<'a> Shape<'a> {
    fn new(heads: &'a [u32]) -> Self {
        let children = Children::new(heads);
        let mut spans: Vec<_> = (0..=heads.len() as u32).map(|word| (word, word)).collect();
        for word in 0..spans.len() {
            spans[word].0 =
                children.of(word).first().map_or(word as u32, |&child| spans[child as usize].0.min(word as u32));
        }
        for word in (0..spans.len()).rev() {
            spans[word].1 =
                children.of(word).last().map_or(word as u32, |&child| spans[child as usize].1.max(word as u32));
        }
        Self { heads, children, spans }
    }

    /// The word's present head, and then the words below that head from which an arc to it would cross.
    fn choices(&self, dep: u32, choices: &mut Vec<u32>) {
        let head = self.heads[dep as usize - 1];
        choices.clear();
        choices.push(head);
        let mut level = 0..usize::from(head != 0);
        for _ in 0..DEEPEST {
            for at in level.clone() {
                let below = self.children.of(choices[at] as usize).iter().filter(|&&word| word != dep);
                choices.extend(below.take(MOST_CHOICES - choices.len()));
            }
            level = level.end..choices.len();
        }
        let (first, last) = self.spans[dep as usize];
        choices.retain(|&word| {
            word == head || self.spans[word as usize].1 + 1 != first && self.spans[word as usize].0 != last + 1
        });
    }
}

pub(super) fn rearrange(classifier: &Classifier, words: &Words, heads: &mut [u32]) {
    let (extractor, weights) = &*classifier.0;
    let old = heads.to_vec();
    let (shape, mut features) = (Shape::new(&old), extractor.features_in_tree(words, &old));
    let (mut choices, mut scores) = (Vec::new(), Vec::new());
    for dep in 1..=heads.len() as u32 {
        shape.choices(dep, &mut choices);
        scores.clear();
        scores.push(0.0);
        scores.extend(choices[1..].iter().map(|&head| weights.sum(features.keys(&[choices[0], head, dep]))));
        let head = choices[usize::from(best_label(&scores).0)];
        let ancestors = std::iter::successors(Some(head), |&word| heads.get((word as usize).checked_sub(1)?).copied());
        if head != choices[0] && ancestors.take(heads.len()).all(|word| word != dep) {
            heads[dep as usize - 1] = head;
        }
    }
}

/// `None` if no training tree had to be changed.
pub(super) fn train(session: &mut Session<'_>) -> Result<Option<Classifier>> {
    let examples = session.examples();
    let trees = examples.iter().filter_map(|example| Some((example, example.tree(&session.labels)?.heads)));
    let trees: Vec<_> = trees.collect();
    if trees.iter().all(|(example, _)| example.heads == example.gold) {
        return Ok(None);
    }
    let (extractor, mut dropouts) = (session.library.over_words("reattach", 3)?, session.dropouts());
    let mut optimizer = Optimizer::new(Optimizer::bits_for(8 * session.words()).min(18));
    let (mut choices, mut scores) = (Vec::new(), Vec::new());
    for epoch in 1..=EPOCHS {
        session.pass(&format!("crossing arcs, epoch {epoch}"), trees.len(), |index, _| {
            let (example, heads) = &trees[index];
            let mut features = extractor.features_in_tree(&example.words, heads).with_dropout(dropouts());
            let shape = Shape::new(heads);
            for (&gold, dep) in example.gold.iter().zip(1..) {
                shape.choices(dep, &mut choices);
                let Some(right) = choices.iter().position(|&head| Some(head) == gold) else { continue };
                let part = |choice: usize| [choices[0], choices[choice], dep];
                scores.clear();
                scores.push(0.0);
                scores.extend((1..choices.len()).map(|choice| optimizer.weights().sum(features.keys(&part(choice)))));
                for (choice, amount) in softmax_gradient(&mut scores, right).filter(|&(choice, _)| choice > 0) {
                    optimizer.add(features.keys(&part(choice)), amount);
                }
            }
            optimizer.step_adagrad(2.0 * RATE, DAMPING);
            optimizer.tick();
            Ok(())
        })?;
    }
    Ok(Some(Classifier(Arc::new((extractor, optimizer.averaged())))))
}
