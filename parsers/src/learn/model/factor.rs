//! One factor of a score, applied to one input.

use super::callbacks::{FeatureList, OfPart};
use super::events::{Event, Events};
use super::instance::Arguments;
use super::layout::{Factor, Label, Layout, Source, Spread};
use super::table::Table;
use super::{Design, Instance};
use crate::learn::templates::{Features, MOST_ARGUMENTS};
use crate::learn::{Dropout, Gradient, Weights};

/// All that the scores of one input depend on.
#[derive(Clone, Copy)]
pub(super) struct Inputs<'a> {
    pub design: &'a Design,
    pub instance: &'a Instance<'a>,
    pub weights: &'a Weights,
    pub events: Option<&'a Events>,
    pub dropout: Dropout,
}

enum Keys<'a> {
    Templates(Features<'a>),
    Distribution { sides: Box<[Features<'a>; 2]>, seed: u32, key: [u32; 1], unknown: Option<Event> },
    Callback(Option<&'a OfPart>, FeatureList),
}

pub(super) struct Applied<'a> {
    inputs: Inputs<'a>,
    layout: &'a Layout,
    factor: &'a Factor,
    keys: Keys<'a>,
    /// Its rows, if it depends on less than the whole site.
    memo: Option<Table>,
    /// The events that were gathered and that the model does not have.
    pub unknown: Vec<Event>,
}

pub(super) fn add_to(row: &mut [f32], other: &[f32]) {
    row.iter_mut().zip(other).for_each(|(cell, other)| *cell += other);
}

impl<'a> Applied<'a> {
    /// `axes` bounds each argument as templates see it.
    pub fn new(inputs: Inputs<'a>, layout: &'a Layout, factor: &'a Factor, axes: &[Option<usize>]) -> Self {
        let words = &inputs.instance.words;
        let keys = match &factor.source {
            Source::Templates(extractor) => Keys::Templates(extractor.features(words).with_dropout(inputs.dropout)),
            &Source::Distribution(ref sides, seed) => {
                let sides = Box::new(sides.each_ref().map(|side| side.features(words)));
                Keys::Distribution { sides, seed, key: [0], unknown: None }
            }
            Source::Callback => {
                Keys::Callback(inputs.design.callbacks.of_score(&layout.name), FeatureList::new(&layout.name))
            }
        };
        let memo = factor.arguments.as_ref().map(|own| Table::new(own.iter().map(|&at| axes[at]), layout.width));
        Self { inputs, layout, factor, keys, memo, unknown: Vec::new() }
    }

    /// A callback gets the rule file's own arguments, and templates get places among the words.
    pub fn takes_places(&self) -> bool {
        !matches!(self.keys, Keys::Callback(..))
    }

    #[inline]
    fn keys(&mut self, arguments: &[u32]) -> &[u32] {
        match &mut self.keys {
            Keys::Templates(features) => features.keys(arguments),
            &mut Keys::Distribution { ref mut sides, seed, ref mut key, ref mut unknown } => {
                let [outcome, context] = sides.each_mut().map(|side| side.keys(arguments).first().copied());
                let event = Event { context: context.unwrap_or(0) ^ seed, outcome: outcome.unwrap_or(0) };
                let number = self.inputs.events.and_then(|events| events.number(event));
                (*key, *unknown) =
                    ([self.inputs.weights.key_of(number.unwrap_or(0))], number.is_none().then_some(event));
                key
            }
            Keys::Callback(callback, list) => {
                list.keys.clear();
                if let Some(callback) = callback {
                    callback(self.inputs.instance.tokens, &arguments[..self.layout.arity()], list);
                }
                list.keys.retain(|&key| self.inputs.dropout.keeps(key));
                &list.keys
            }
        }
    }

    fn compute(&mut self, arguments: &mut [u32], row: &mut [f32]) {
        let (weights, label) = (self.inputs.weights, self.layout.site_arity());
        match self.factor.spread {
            Spread::Shared => {
                let sum = weights.sum(self.keys(arguments));
                row.iter_mut().for_each(|cell| *cell += sum);
            }
            Spread::Row => weights.add_rows(self.keys(arguments), row),
            Spread::EachLabel => {
                for (cell, value) in row.iter_mut().zip(0..) {
                    arguments[label] = value;
                    *cell += weights.sum(self.keys(arguments));
                }
                arguments[label] = 0;
            }
        }
    }

    fn push(&mut self, arguments: &mut [u32], amounts: &[f32], gradient: &mut Gradient) {
        if self.factor.spread == Spread::Row {
            if amounts.iter().any(|&amount| gradient.matters(amount)) {
                gradient.add_shares(self.keys(arguments), amounts);
            }
            return;
        }
        let total = [amounts.iter().sum()];
        let amounts = if self.factor.spread == Spread::Shared { &total } else { amounts };
        for (&amount, label) in amounts.iter().zip(0..) {
            if gradient.matters(amount) {
                self.set_label(arguments, label);
                gradient.add(self.keys(arguments), amount);
                if let Keys::Distribution { unknown: Some(event), .. } = self.keys {
                    self.unknown.push(event);
                }
            }
        }
        self.set_label(arguments, 0);
    }

    fn set_label(&self, arguments: &mut [u32], label: u32) {
        if self.layout.label != Label::None {
            arguments[self.layout.site_arity()] = label;
        }
    }

    /// Visits the site once, or once for each word inside it.
    #[inline]
    fn each(&mut self, arguments: &mut [u32], mut visit: impl FnMut(&mut Self, &mut [u32])) {
        match self.layout.inner.filter(|_| self.factor.is_inner) {
            None => visit(self, arguments),
            Some((a, b)) => {
                for word in arguments[a].min(arguments[b])..arguments[a].max(arguments[b]) {
                    arguments[self.layout.arity()] = word;
                    visit(self, arguments);
                }
            }
        }
    }

    #[inline]
    fn slot(&self, memo: &mut Table, arguments: &[u32]) -> (usize, bool) {
        let (places, mut own) = (self.factor.arguments.as_deref().unwrap_or_default(), [0; MOST_ARGUMENTS]);
        own.iter_mut().zip(places).for_each(|(own, &at)| *own = arguments[at]);
        memo.slot(&own[..places.len()])
    }

    /// Adds its scores to a site's row. `arguments` has room for the label, which is 0, and for the inner word.
    pub fn score(&mut self, arguments: &mut [u32], row: &mut [f32]) {
        let Some(mut memo) = self.memo.take() else { return self.compute(arguments, row) };
        self.each(arguments, |this, arguments| {
            let (slot, is_new) = this.slot(&mut memo, arguments);
            if is_new {
                this.compute(arguments, memo.row_mut(slot));
            }
            add_to(row, memo.row(slot));
        });
        self.memo = Some(memo);
    }

    /// Moves the features of a site's labels by these amounts, at once or when [`flush`](Self::flush) is called.
    pub fn add(&mut self, arguments: &mut [u32], amounts: &[f32], gradient: &mut Gradient) {
        let Some(mut memo) = self.memo.take() else { return self.push(arguments, amounts, gradient) };
        self.each(arguments, |this, arguments| {
            let (slot, _) = this.slot(&mut memo, arguments);
            add_to(memo.amounts_mut(slot), amounts);
        });
        self.memo = Some(memo);
    }

    pub fn flush(&mut self, gradient: &mut Gradient) {
        let Some(mut memo) = self.memo.take() else { return };
        let mut arguments = Arguments::from_elem(0, self.layout.arity() + 1);
        for slot in 0..memo.slots() {
            self.factor
                .arguments
                .iter()
                .flatten()
                .zip(memo.tuple(slot))
                .for_each(|(&at, &value)| arguments[at] = value);
            self.push(&mut arguments, memo.amounts(slot), gradient);
        }
        memo.clear_amounts();
        self.memo = Some(memo);
    }
}
