//! Labels each arc of a finished tree, seeing the dependents, siblings and grandparent that it has there.

use crate::Result;
use crate::dependency::decoding::Tree;
use crate::dependency::labels::{Labels, best_label};
use crate::dependency::session::Session;
use crate::learn::templates::{Extractor, Words};
use crate::learn::{Choice, Crf, Optimizer, Outcome, Weights};

const EPOCHS: usize = 4;
const RATE: f32 = 0.1;
/// Added in training to the score of each wrong label.
const MARGIN: f32 = 2.0;

/// Where an arc is one of the `decoded` tree, its label there gains `trust`.
pub(super) fn label(
    (extractor, weights): &(Extractor, Weights),
    words: &Words,
    labels: &Labels,
    heads: &[u32],
    (decoded, trust): (&Tree, f32),
) -> Vec<u16> {
    let mut features = extractor.features_in_tree(words, heads);
    let mut scores = vec![0.0; labels.len()];
    let choose = |((&head, dep), &label): ((&u32, u32), &u16)| {
        labels.reset(head, &mut scores);
        weights.add_rows(features.keys(&[head, dep]), &mut scores);
        scores[usize::from(label)] += if decoded.has(head, dep) { trust } else { 0.0 };
        best_label(&scores).0
    };
    heads.iter().zip(1..).zip(&decoded.labels).map(choose).collect()
}

pub(super) fn train(session: &mut Session<'_>) -> Result<(Extractor, Weights)> {
    let (extractor, labels) = (session.library.over_words("relabel", 2)?, session.labels.clone());
    let mut trainer = session.trainer(Box::new(Crf::new(RATE, MARGIN)), Optimizer::bits_for(20 * session.words()));
    let mut scores = vec![0.0; labels.len()];
    for epoch in 1..=EPOCHS {
        session.epoch(&format!("labeller, epoch {epoch}"), &mut trainer, 0..0, |_, example, engine, lesson| {
            let heads: Vec<u32> = example.gold.iter().map(|head| head.unwrap_or(0)).collect();
            let mut features = extractor.features_in_tree(&example.words, &heads).with_dropout(lesson.dropout);
            for (word, dep) in example.sentence.words().iter().zip(1..) {
                let (Some(head), Some(right)) = (word.head(), labels.of(word)) else { continue };
                let keys = features.keys(&[head, dep]);
                labels.reset(head, &mut scores);
                lesson.weights.add_rows(keys, &mut scores);
                lesson.teach(engine, &mut Choice::new(keys, &scores, right.into()))?;
            }
            Ok(Outcome::default())
        })?;
    }
    Ok((extractor, trainer.finished()))
}
