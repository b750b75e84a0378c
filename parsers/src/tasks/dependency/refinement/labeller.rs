//! Labels each arc of a finished tree, seeing the dependents, siblings and grandparent that it has there.

use super::{Classifier, DAMPING, EPOCHS, RATE, softmax_gradient};
use crate::Result;
use crate::dependency::features::Words;
use crate::dependency::labels::{Labels, best_label};
use crate::dependency::learning::Optimizer;
use crate::dependency::training::Session;
use std::sync::Arc;

/// Added in training to the score of each wrong label.
const MARGIN: f32 = 2.0;

pub(super) fn label(classifier: &Classifier, words: &Words, labels: &Labels, heads: &[u32]) -> Vec<u16> {
    let (extractor, weights) = &*classifier.0;
    let mut features = extractor.features_in_tree(words, heads);
    let mut scores = vec![0.0; labels.len()];
    let choose = |(&head, dep)| {
        labels.reset(head, &mut scores);
        weights.add_rows(features.keys(&[head, dep]), &mut scores);
        best_label(&scores).0
    };
    heads.iter().zip(1..).map(choose).collect()
}

pub(super) fn train(session: &mut Session<'_>) -> Result<Classifier> {
    let extractor = session.library.over_words("relabel", 2)?;
    let (examples, labels, mut dropouts) = (session.examples(), session.labels.clone(), session.dropouts());
    let mut optimizer = Optimizer::new(session.options.hash_bits.unwrap_or(Optimizer::bits_for(20 * session.words())));
    let mut scores = vec![0.0; labels.len()];
    for epoch in 1..=EPOCHS {
        session.pass(&format!("labeller, epoch {epoch}"), examples.len(), |index, _| {
            let example = &examples[index];
            let heads: Vec<u32> = example.gold.iter().map(|head| head.unwrap_or(0)).collect();
            let mut features = extractor.features_in_tree(&example.words, &heads).with_dropout(dropouts());
            for (word, dep) in example.sentence.words().iter().zip(1..) {
                let (Some(head), Some(right)) = (word.head(), labels.of(word).map(usize::from)) else { continue };
                let keys = features.keys(&[head, dep]);
                labels.reset(head, &mut scores);
                optimizer.weights().add_rows(keys, &mut scores);
                scores[right] -= MARGIN;
                softmax_gradient(&mut scores, right)
                    .for_each(|(label, amount)| optimizer.add_to_rows(keys, label, amount));
            }
            optimizer.step_adagrad(RATE, DAMPING);
            optimizer.tick();
            Ok(())
        })?;
    }
    Ok(Classifier(Arc::new((extractor, optimizer.averaged()))))
}
