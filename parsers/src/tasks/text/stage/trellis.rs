//! One example's candidates, scored as arrays for a stage's rule file.

use super::labels::Place;
use super::{Candidate, Example, Labels, Parts};
use crate::Result;
use crate::learn::templates::{Extractor, Features, mix};
use crate::learn::{Dropout, Fold, Gradient, Scoring, Side, Weights};
use semichart::{Array, ArrayMut, Engine, Fact, Input, PredicateId, Rules};
use std::sync::LazyLock;

/// An open place is filled up to this many candidates.
const OPEN_SLOTS: usize = 6;

/// An open label that scores this far below the best is no candidate.
const BEAM: f32 = 9.0;

static CHAIN: LazyLock<Rules> = LazyLock::new(|| built_in("chain", include_str!("chain.rules")));
static CHOICES: LazyLock<Rules> = LazyLock::new(|| built_in("choices", include_str!("choices.rules")));

fn built_in(name: &str, text: &str) -> Rules {
    Rules::parse(name, text).expect("the stages' rule files are valid")
}

/// The key of a feature that is joined with a well-mixed hash.
#[inline]
fn joined(key: u32, with: u32) -> u32 {
    (key ^ with).wrapping_mul(0x2c1b_3c6d)
}

/// The templates of a stage, applied to one example.
struct Keys<'a> {
    labels: &'a Labels,
    rows: [Option<Features<'a>>; 2],
    own: Option<Features<'a>>,
    link: Option<Features<'a>>,
}

fn keys_at<'k>(features: &'k mut Option<Features<'_>>, place: &Place) -> &'k [u32] {
    features.as_mut().map_or(&[], |features| features.keys(&[place.position]))
}

fn own_keys(keys: &[u32], candidate: &Candidate, into: &mut Vec<u32>) {
    into.clear();
    into.extend(keys.iter().map(|&key| joined(key, candidate.key)).chain(candidate.clues));
}

/// Each view of the two labels is a feature, and the coarsest is joined with the `link` templates.
fn link_keys(keys: &[u32], labels: &Labels, pair: [&Candidate; 2], into: &mut Vec<u32>) {
    let [before, after] = pair.map(|candidate| labels.all[candidate.label as usize].views);
    let views: [u32; 3] = std::array::from_fn(|view| mix(before[view].wrapping_mul(3).wrapping_add(after[view])));
    into.clear();
    into.extend(views.into_iter().chain(keys.iter().map(|&key| joined(key, views[0]))));
}

pub(super) struct Trellis<'a> {
    rules: &'static Rules,
    example: &'a Example,
    keys: Keys<'a>,
    /// Place by place, each with its score.
    candidates: Vec<(Candidate, f32)>,
    /// Where each place's candidates start, and where the last end.
    starts: Vec<usize>,
    slots: usize,
    /// `link(place, previous, slot)`; empty if the stage has none.
    links: Vec<f32>,
    /// The signed uses of `candidate` and of `link`, laid out as their arrays are.
    uses: [Vec<f32>; 2],
}

impl<'a> Trellis<'a> {
    pub fn new(
        parts: &'a Parts,
        weights: &Weights,
        dropout: Dropout,
        labels: &'a Labels,
        example: &'a Example,
    ) -> Self {
        let apply = |part: &'a Option<Extractor>| Some(part.as_ref()?.features(&example.words).with_dropout(dropout));
        let keys =
            Keys { labels, rows: parts.rows.each_ref().map(apply), own: apply(&parts.own), link: apply(&parts.link) };
        let rules = if parts.link.is_some() { &*CHAIN } else { &*CHOICES };
        let (candidates, starts) = (Vec::with_capacity(2 * example.candidates.len()), vec![0]);
        let mut trellis =
            Self { rules, example, keys, candidates, starts, slots: 1, links: Vec::new(), uses: Default::default() };
        trellis.score_candidates(weights);
        if parts.link.is_some() {
            trellis.score_links(weights);
        }
        trellis
    }

    fn at(&self, place: usize) -> &[(Candidate, f32)] {
        &self.candidates[self.starts[place]..self.starts[place + 1]]
    }

    fn score_candidates(&mut self, weights: &Weights) {
        let labels = self.keys.labels;
        let (mut row, mut keys, mut ranked) = (vec![0.0; labels.widths[1]], Vec::new(), Vec::new());
        for place in &self.example.places {
            let given = &self.example.candidates[place.candidates.start as usize..place.candidates.end as usize];
            let start = self.candidates.len();
            self.candidates.extend(given.iter().map(|&candidate| (candidate, 0.0)));
            // What is the only choice has no use for a score.
            if place.is_open || given.len() > 1 {
                row.fill(0.0);
                for (features, width) in self.keys.rows.iter_mut().zip(labels.widths) {
                    weights.add_rows(keys_at(features, place), &mut row[..width]);
                }
                let shared = |label: u32| -> f32 {
                    labels
                        .all
                        .get(label as usize)
                        .map_or(0.0, |label| label.cells.iter().map(|&cell| row[cell as usize]).sum())
                };
                if place.is_open {
                    ranked.clear();
                    ranked.extend(labels.open.iter().map(|&label| (shared(label), label)));
                    self.candidates.extend(best_others(labels, given, &mut ranked).map(|candidate| (candidate, 0.0)));
                }
                let own = keys_at(&mut self.keys.own, place);
                for (candidate, score) in &mut self.candidates[start..] {
                    own_keys(own, candidate, &mut keys);
                    *score = shared(candidate.label) + weights.sum(&keys);
                }
            }
            self.slots = self.slots.max(self.candidates.len() - start);
            self.starts.push(self.candidates.len());
        }
    }

    fn score_links(&mut self, weights: &Weights) {
        let (slots, mut keys, mut sums) = (self.slots, Vec::new(), weights.sums(4 * self.candidates.len()));
        let mut cells = Vec::with_capacity(4 * self.candidates.len());
        for (index, place) in self.example.places.iter().enumerate().skip(1) {
            let [before, after] = [index - 1, index].map(|at| &self.candidates[self.starts[at]..self.starts[at + 1]]);
            if before.len() * after.len() > 1 {
                let templates = keys_at(&mut self.keys.link, place);
                for (row, (previous, _)) in (index * slots..).zip(before) {
                    for (cell, (next, _)) in (row * slots..).zip(after) {
                        link_keys(templates, self.keys.labels, [previous, next], &mut keys);
                        sums.push(&keys);
                        cells.push(cell);
                    }
                }
            }
        }
        self.links = vec![0.0; self.example.len() * slots * slots];
        cells.into_iter().zip(sums.finish()).for_each(|(cell, score)| self.links[cell] = score);
    }

    fn shape(&self) -> [usize; 3] {
        [self.example.len(), self.slots, self.slots]
    }

    /// `candidate`, and `link` if there is one.
    fn scores(&self) -> impl Iterator<Item = PredicateId> + use<> {
        self.rules.scores().map(|score| score.id())
    }

    /// Which of those a part is, and its cell in that array.
    fn cell(&self, part: Fact<'_>) -> (usize, usize) {
        (part.arguments.len() - 2, part.arguments.iter().fold(0, |cell, &index| cell * self.slots + index as usize))
    }

    fn prepare_uses(&mut self) {
        self.uses[0].resize(self.example.len() * self.slots, 0.0);
        self.uses[1].resize(self.links.len(), 0.0);
    }

    /// The label that each place takes in the best derivation.
    pub fn best(&self, engine: &mut Engine) -> Result<Option<Vec<u32>>> {
        let best = self.with_input(Side::FREE, Fold::Best, |input| Ok(engine.best(input)?))?;
        Ok(best.zip(self.scores().next()).map(|(best, candidate)| {
            let mut labels = vec![0; self.example.len()];
            for part in best.parts_of(candidate) {
                labels[part[0] as usize] = self.at(part[0] as usize)[part[1] as usize].0.label;
            }
            labels
        }))
    }
}

/// The open labels that score best, but for those that are given already.
fn best_others<'a>(
    labels: &'a Labels,
    given: &'a [Candidate],
    ranked: &'a mut Vec<(f32, u32)>,
) -> impl Iterator<Item = Candidate> + 'a {
    let least = ranked.iter().map(|entry| entry.0).fold(f32::MIN, f32::max) - BEAM;
    ranked.retain(|entry| entry.0 >= least);
    let (by_score, most) = (|a: &(f32, u32), b: &(f32, u32)| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)), OPEN_SLOTS);
    if ranked.len() > most {
        ranked.select_nth_unstable_by(most, by_score);
        ranked.truncate(most);
    }
    ranked.sort_unstable_by(by_score);
    let right = given.iter().find(|candidate| candidate.loss == 0.0).map(|candidate| candidate.label);
    let others = ranked.iter().map(|entry| entry.1).filter(|&label| given.iter().all(|other| other.label != label));
    let candidate = move |label| Candidate {
        loss: right.map_or(0.0, |right| labels.loss(right, label)),
        ..labels.candidate(label)
    };
    others.take(most.saturating_sub(given.len()).max(2)).map(candidate)
}

impl Scoring for Trellis<'_> {
    fn with_input<T>(&self, side: Side, _: Fold, ask: impl FnOnce(&Input<'_>) -> Result<T>) -> Result<T> {
        let shape = self.shape();
        let mut scores = vec![f32::NEG_INFINITY; shape[0] * self.slots];
        for (place, row) in scores.chunks_exact_mut(self.slots).enumerate() {
            row.iter_mut()
                .zip(self.at(place))
                .for_each(|(cell, (candidate, score))| *cell = side.bend(*score, candidate.loss));
        }
        let sized = Input::new(self.rules).size("n", shape[0]).size("Slot", self.slots);
        let input = sized.array("candidate", Array::new(&scores, &shape[..2])?);
        ask(&if self.links.is_empty() { input } else { input.array("link", Array::new(&self.links, &shape)?) })
    }

    fn score(&self, side: Side, _: Fold, part: Fact<'_>) -> f64 {
        f64::from(match *part.arguments {
            [place, slot] => (self.at(place as usize).get(slot as usize))
                .map_or(f32::NEG_INFINITY, |(candidate, score)| side.bend(*score, candidate.loss)),
            _ => self.links[self.cell(part).1],
        })
    }

    fn record(&mut self, side: Side, _: Fold, part: Fact<'_>, uses: f64) {
        self.prepare_uses();
        let (array, cell) = self.cell(part);
        self.uses[array][cell] += side.sign() * uses as f32;
    }

    fn expect(&mut self, engine: &mut Engine, side: Side) -> Result<f64> {
        self.prepare_uses();
        let (shape, mut marginals) = (self.shape(), self.uses.each_ref().map(|uses| vec![0.0; uses.len()]));
        let targets = self.scores().zip(&mut marginals).zip(2..);
        let targets = targets.map(|((score, cells), axes)| Ok((score, ArrayMut::single(cells, &shape[..axes])?)));
        let mut targets = targets.collect::<Result<Vec<_>>>()?;
        let log_z = self.with_input(side, Fold::Sum, |input| Ok(engine.marginals_into(input, &mut targets)?))?;
        drop(targets);
        for (uses, marginals) in self.uses.iter_mut().zip(&marginals) {
            uses.iter_mut().zip(marginals).for_each(|(total, marginal)| *total += side.sign() * marginal);
        }
        Ok(log_z)
    }

    fn gather(&mut self, gradient: &mut Gradient) {
        let (labels, slots) = (self.keys.labels, self.slots);
        let (mut shares, mut keys) = (vec![0.0; labels.widths[1]], Vec::new());
        for (index, place) in self.example.places.iter().enumerate() {
            let at =
                |place: usize| self.candidates[self.starts[place]..self.starts[place + 1]].iter().map(|entry| &entry.0);
            let uses = &self.uses[0][index * slots..][..slots];
            if uses.iter().any(|&amount| gradient.matters(amount)) {
                shares.fill(0.0);
                let own = keys_at(&mut self.keys.own, place);
                for (candidate, &amount) in at(index).zip(uses) {
                    let cells = labels.all.get(candidate.label as usize).into_iter().flat_map(|label| &label.cells);
                    cells.for_each(|&cell| shares[cell as usize] += amount);
                    if gradient.matters(amount) {
                        own_keys(own, candidate, &mut keys);
                        gradient.add(&keys, amount);
                    }
                }
                for (features, width) in self.keys.rows.iter_mut().zip(labels.widths) {
                    gradient.add_shares(keys_at(features, place), &shares[..width]);
                }
            }
            let uses = self.uses[1].get(index * slots * slots..(index + 1) * slots * slots).unwrap_or_default();
            if uses.iter().any(|&amount| gradient.matters(amount)) {
                let templates = keys_at(&mut self.keys.link, place);
                for (previous, row) in at(index - 1).zip(uses.chunks_exact(slots)) {
                    for (next, &amount) in at(index).zip(row) {
                        if gradient.matters(amount) {
                            link_keys(templates, labels, [previous, next], &mut keys);
                            gradient.add(&keys, amount);
                        }
                    }
                }
            }
        }
    }
}
