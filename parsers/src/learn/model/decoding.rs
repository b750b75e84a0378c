//! From derivations to structures.

use super::instance::Arguments;
use super::layout::Label;
use super::sheet::DEMAND;
use super::{Instance, Model, Part, Scores, Width};
use crate::Result;
use crate::learn::{Fold, Scoring, Side};
use semichart::{Derivation, Engine};

/// What a derivation says.
#[derive(Clone, Debug, Default)]
pub(crate) struct Structure {
    pub score: f64,
    /// Those of the scores that are shown, sorted.
    pub parts: Vec<Part>,
    /// The others.
    pub latent: Vec<Part>,
}

impl Scores<'_> {
    /// A derivation's structure. `choose` picks from the row of each part whose label the rules do not see.
    pub(super) fn structure(
        &self,
        derivation: &Derivation,
        side: Side,
        mut choose: impl FnMut(&[f32]) -> u32,
    ) -> Structure {
        let (design, view) = (self.inputs.design, self.view(side, Fold::Best));
        let demands = if side == Side::Observed { self.inputs.instance.demands() } else { 0 };
        let score = derivation.score() - f64::from(DEMAND) * demands as f64;
        let room = || Vec::with_capacity(derivation.parts().len());
        let mut structure = Structure { score, parts: room(), latent: room() };
        for fact in derivation.parts() {
            let Some(score) = design.place(fact.predicate) else { continue };
            let mut part = Part { score, arguments: Arguments::from_slice(fact.arguments) };
            let layout = &design.layouts[score];
            if layout.label == Label::Attached {
                let mut sheet = self.sheets[score].borrow_mut();
                let label = sheet.slot(fact.arguments).map_or(0, |slot| choose(sheet.bent_row(slot, view)));
                part.arguments.push(label);
            }
            let is_shown = layout.is_shown && !(layout.has_blank && part.arguments.last() == Some(&0));
            if is_shown { &mut structure.parts } else { &mut structure.latent }.push(part);
        }
        structure.parts.sort_unstable();
        structure
    }

    /// How often the last sum on this side expects a part to be used.
    pub fn marginal(&self, part: &Part, side: Side) -> f64 {
        let mut sheet = self.sheets[part.score].borrow_mut();
        let (site, label) = part.arguments.split_at(sheet.layout.site_arity());
        let cell =
            sheet.slot(site).and_then(|slot| sheet.table.amounts(slot).get(*label.first().unwrap_or(&0) as usize));
        cell.map_or(0.0, |amount| f64::from(side.sign() * amount).max(0.0))
    }
}

pub(super) fn best_label(row: &[f32]) -> u32 {
    let highest = Fold::Best.total(row);
    row.iter().position(|&score| score == highest).unwrap_or(0) as u32
}

impl Model {
    /// The best structure of each instance, if it has any. On the observed side, it agrees with the instance's masks.
    pub fn best(
        &self,
        engine: &mut Engine,
        instances: &[&Instance<'_>],
        width: Width,
        side: Side,
    ) -> Vec<Result<Option<Structure>>> {
        let memory = engine.limits().memory;
        let mut all: Vec<_> = instances.iter().map(|instance| self.scores(instance, memory)).collect();
        let derivations = match width {
            Width::Exact if side == Side::FREE => in_one_batch(engine, &all),
            _ => all.iter_mut().map(|scores| Ok(width.k_best(engine, scores, side, 1)?.pop())).collect(),
        };
        let structure = |(scores, derivation): (&Scores<'_>, Result<Option<Derivation>>)| {
            let found = derivation?.filter(|found| side != Side::Observed || scores.is_complete(found));
            scores.check_room().map(|()| found.map(|found| scores.structure(&found, side, best_label)))
        };
        all.iter().zip(derivations).map(structure).collect()
    }
}

fn in_one_batch(engine: &mut Engine, all: &[Scores<'_>]) -> Vec<Result<Option<Derivation>>> {
    let mut loans = Vec::with_capacity(all.len());
    for scores in all {
        loans.push(scores.lend(scores.view(Side::FREE, Fold::Best), loans.first()));
    }
    match loans.iter().map(|loan| loan.input()).collect::<Result<Vec<_>>>() {
        Ok(inputs) => engine.batch(&inputs).best().into_iter().map(|best| Ok(best?)).collect(),
        Err(error) => vec![Err(error); all.len()],
    }
}
