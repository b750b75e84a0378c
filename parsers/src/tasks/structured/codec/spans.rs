//! Trees as labelled spans. A chain of unary phrases is one label. The label 0 is no phrase: such spans make a phrase
//! with many children binary, in any way, so the choice is latent.

use super::Codec;
use crate::learn::model::Observation;
use crate::structured::{Annotation, Span};
use crate::{Error, Result};
use std::collections::BTreeMap;

/// What joins the labels of a chain. Brackets cannot have it in a label.
pub(super) const JOINT: char = ' ';

/// A chain is a label if it makes up one in this many of all spans.
const RAREST_CHAIN: usize = 10_000;

/// The loss of a blank span that crosses a phrase, which it keeps out of the tree.
const CROSSING: f32 = 0.5;

fn chains(spans: &[Span]) -> BTreeMap<(usize, usize), String> {
    let mut chains = BTreeMap::<_, String>::new();
    for (from, to, label) in spans {
        let label = label.replace(JOINT, "_");
        chains.entry((*from, *to)).and_modify(|chain| *chain += &format!("{JOINT}{label}")).or_insert(label);
    }
    chains
}

fn is_open(chain: &str) -> bool {
    chain.split(JOINT).any(|label| label == "_")
}

/// The chains that are common enough, and the top of each of the others.
pub(super) fn labels<'a>(annotations: impl Iterator<Item = &'a Annotation>) -> Vec<String> {
    let mut counts = BTreeMap::<String, usize>::new();
    let all = annotations.flat_map(|known| chains(known.spans.as_deref().unwrap_or_default()).into_values());
    all.filter(|chain| !is_open(chain)).for_each(|chain| *counts.entry(chain).or_default() += 1);
    let least = counts.values().sum::<usize>() / RAREST_CHAIN;
    let label = |(chain, count): (String, usize)| if count >= least { chain } else { top(&chain).to_owned() };
    let mut labels: Vec<_> = counts.into_iter().map(label).chain([String::new()]).collect();
    labels.sort_unstable();
    labels.dedup();
    labels
}

fn top(chain: &str) -> &str {
    chain.split(JOINT).next().unwrap_or(chain)
}

pub(super) struct Phrases {
    /// Each with its label, or `None` if nothing more is known within it.
    spans: Vec<(u32, u32, Option<u32>)>,
}

fn cross(a: (u32, u32), b: (u32, u32)) -> bool {
    a.0 < b.0 && b.0 < a.1 && a.1 < b.1 || b.0 < a.0 && a.0 < b.1 && b.1 < a.1
}

pub(super) fn mask(codec: &Codec, spans: &[Span]) -> Result<Phrases> {
    let number = |chain: &str| {
        Some(codec.number(chain)).filter(|&label| label != super::UNKNOWN).unwrap_or_else(|| codec.number(top(chain)))
    };
    let span = |((from, to), chain): ((usize, usize), String)| {
        (from as u32, to as u32, (!is_open(&chain)).then(|| number(&chain)))
    };
    let spans: Vec<_> = chains(spans).into_iter().map(span).collect();
    for (at, a) in spans.iter().enumerate() {
        if let Some(b) = spans[..at].iter().find(|b| cross((a.0, a.1), (b.0, b.1))) {
            return Err(Error::new(format_args!(
                "the span from {} to {} crosses that from {} to {}",
                b.0, b.1, a.0, a.1
            )));
        }
    }
    Ok(Phrases { spans })
}

impl Phrases {
    /// A span's own label, that label's loss, and the loss of any other.
    fn judge(&self, span: (u32, u32)) -> (u32, f32, f32) {
        let mut judged = (0, 0.0, 1.0);
        for &(from, to, label) in &self.spans {
            match label {
                _ if cross((from, to), span) => return (0, CROSSING, 1.0 + CROSSING),
                Some(label) if (from, to) == span => return (label, 0.0, 1.0),
                None if from <= span.0 && span.1 <= to => judged.2 = 0.0,
                _ => {}
            }
        }
        judged
    }
}

impl Observation for Phrases {
    fn loss(&self, part: &[u32]) -> f32 {
        let (label, own, others) = self.judge((part[0], part[1]));
        if part[2] == label { own } else { others }
    }

    fn losses(&self, part: &mut [u32], losses: &mut [f32]) {
        let (label, own, others) = self.judge((part[0], part[1]));
        losses.fill(others);
        losses.get_mut(label as usize).into_iter().for_each(|loss| *loss = own);
    }
}
