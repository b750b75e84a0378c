//! Recovers crossing arcs. Projectivizing lifts such an arc to an ancestor of its head; this pass learns to lower it.

use crate::Result;
use crate::dependency::labels::best_label;
use crate::dependency::session::Session;
use crate::formats::conllu::tree::Children;
use crate::learn::templates::{Extractor, Features, Words};
use crate::learn::{Crf, Fold, Gradient, Optimizer, Outcome, Search, Side, Weights};
use semichart::Engine;

const EPOCHS: usize = 4;
const RATE: f32 = 0.2;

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

/// The heads that one word may move to, of which the first is the one that it has.
struct Moves<'a> {
    features: Features<'a>,
    weights: &'a Weights,
    dep: u32,
    choices: Vec<u32>,
    scores: Vec<f32>,
}

impl<'a> Moves<'a> {
    fn new(features: Features<'a>, weights: &'a Weights) -> Self {
        Self { features, weights, dep: 0, choices: Vec::new(), scores: Vec::new() }
    }

    /// Staying scores 0.
    fn turn_to(&mut self, shape: &Shape<'_>, dep: u32) {
        let Self { features, weights, choices, scores, .. } = self;
        shape.choices(dep, choices);
        scores.clear();
        scores.push(0.0);
        scores.extend(choices[1..].iter().map(|&head| weights.sum(features.keys(&[choices[0], head, dep]))));
        self.dep = dep;
    }
}

pub(super) fn rearrange((extractor, weights): &(Extractor, Weights), words: &Words, heads: &mut [u32]) {
    let old = heads.to_vec();
    let (shape, mut moves) = (Shape::new(&old), Moves::new(extractor.features_in_tree(words, &old), weights));
    for dep in 1..=heads.len() as u32 {
        moves.turn_to(&shape, dep);
        let head = moves.choices[usize::from(best_label(&moves.scores).0)];
        let ancestors = std::iter::successors(Some(head), |&word| heads.get((word as usize).checked_sub(1)?).copied());
        if head != moves.choices[0] && ancestors.take(heads.len()).all(|word| word != dep) {
            heads[dep as usize - 1] = head;
        }
    }
}

/// A word's moves, of which one is right.
struct Question<'m, 'a> {
    moves: &'m mut Moves<'a>,
    right: usize,
    shares: Vec<f32>,
}

impl Search for Question<'_, '_> {
    fn find(&mut self, _: &mut Engine, side: Side, fold: Fold) -> Result<f64> {
        let bend = |(choice, &score)| side.bend(score, f32::from(choice != self.right));
        let row: Vec<_> = self.moves.scores.iter().enumerate().map(bend).collect();
        fold.share_out(&row, side.sign(), &mut self.shares);
        Ok(fold.total(&row).into())
    }

    fn gather(&mut self, gradient: &mut Gradient) {
        let Moves { features, choices, dep, .. } = &mut *self.moves;
        for (&head, &share) in choices.iter().zip(&self.shares).skip(1) {
            if gradient.matters(share) {
                gradient.add(features.keys(&[choices[0], head, *dep]), share);
            }
        }
    }
}

/// `None` if no training tree had to be changed.
pub(super) fn train(session: &mut Session<'_>) -> Result<Option<(Extractor, Weights)>> {
    if session.examples.iter().all(|example| example.heads == example.gold || example.heads.contains(&None)) {
        return Ok(None);
    }
    let extractor = session.library.over_words("reattach", 3)?;
    let bits = Optimizer::bits_for(8 * session.words()).min(18);
    let mut trainer = session.trainer(Box::new(Crf::new(RATE, 0.0)), bits);
    for epoch in 1..=EPOCHS {
        session.epoch(&format!("crossing arcs, epoch {epoch}"), &mut trainer, 0..0, |_, example, engine, lesson| {
            let Some(heads) = example.heads.iter().copied().collect::<Option<Vec<_>>>() else {
                return Ok(Outcome::default());
            };
            let features = extractor.features_in_tree(&example.words, &heads).with_dropout(lesson.dropout);
            let (shape, mut moves) = (Shape::new(&heads), Moves::new(features, lesson.weights));
            for (&gold, dep) in example.gold.iter().zip(1..) {
                moves.turn_to(&shape, dep);
                let right = moves.choices.iter().position(|&head| Some(head) == gold);
                if let Some(right) = right.filter(|_| moves.choices.len() > 1) {
                    let shares = vec![0.0; moves.choices.len()];
                    lesson.teach(engine, &mut Question { moves: &mut moves, right, shares })?;
                }
            }
            Ok(Outcome::default())
        })?;
    }
    Ok(Some((extractor, trainer.finished())))
}
