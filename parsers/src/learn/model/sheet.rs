//! The scores of one score's parts in one input, each worked out when it is first asked for.

use super::events::Event;
use super::factor::{Applied, Inputs};
use super::instance::{Arguments, Constraint, Kept, Observation};
use super::layout::{Label, Layout};
use super::table::Table;
use crate::learn::templates::MOST_ARGUMENTS;
use crate::learn::{Fold, Gradient, Side};
use smallvec::SmallVec;

/// What a part that must be there gains on the observed side, so that derivations without it weigh nothing.
pub(super) const DEMAND: f32 = 256.0;

/// Fewer uses of a site are not shared out among labels that the rules do not see.
const LEAST_USES: f32 = 1e-4;

/// Which scores an input gets.
#[derive(Clone, Copy)]
pub(super) struct View {
    pub side: Side,
    pub fold: Fold,
    /// The model's scores are multiplied by it.
    pub scale: f32,
}

impl View {
    #[inline]
    fn bend(self, score: f32, loss: f32) -> f32 {
        let demand = if self.side == Side::Observed && loss < 0.0 { DEMAND } else { 0.0 };
        self.side.bend(self.scale * score, loss) + demand
    }
}

pub(super) struct Sheet<'a> {
    inputs: Inputs<'a>,
    pub layout: &'a Layout,
    /// Of the score's array; `None` if an argument has no bound.
    pub shape: Option<Vec<usize>>,
    mask: Option<&'a dyn Observation>,
    kept: Option<&'a Kept>,
    constraint: Option<Constraint>,
    pub table: Table,
    /// Laid out as the table's scores, if there is a mask.
    losses: Vec<f32>,
    /// Empty until a part is scored.
    factors: Vec<Applied<'a>>,
    bent: Vec<f32>,
    /// Whether a part with two positions scores the inverse of their distance, which is a start for EM.
    pub prefers_near: bool,
    /// The most sites that fit in memory. Past it, they share one that is forbidden.
    most_sites: usize,
    pub is_full: bool,
}

impl<'a> Sheet<'a> {
    pub fn new(inputs: Inputs<'a>, place: usize, shape: Option<Vec<usize>>, memory: usize) -> Self {
        let layout = &inputs.design.layouts[place];
        let axes = (0..layout.site_arity()).map(|at| shape.as_ref().map(|shape| shape[at]));
        Self {
            inputs,
            layout,
            table: Table::new(axes, layout.width),
            shape,
            mask: inputs.instance.masks[place].as_deref(),
            kept: inputs.instance.kept.get(place).and_then(Option::as_ref),
            constraint: inputs.instance.constraint.filter(|own| own.0 == place).map(|own| own.1),
            losses: Vec::new(),
            factors: Vec::new(),
            bent: Vec::new(),
            prefers_near: false,
            most_sites: memory / (3 * size_of::<f32>() * layout.width + 32),
            is_full: false,
        }
    }

    /// A site's arguments with room for a label and an inner word: as the rules have them, and as templates do.
    #[inline]
    fn arguments(&self, site: &[u32]) -> [[u32; MOST_ARGUMENTS + 1]; 2] {
        let mut own = [0; MOST_ARGUMENTS + 1];
        own.iter_mut().zip(site).for_each(|(own, &value)| *own = value);
        let mut places = own;
        for (place, string) in places.iter_mut().zip(&self.layout.strings) {
            *place += string.map_or(0, |string| self.inputs.instance.strings[string].1);
        }
        [own, places]
    }

    fn apply_factors(&mut self) {
        let (layout, words) = (self.layout, self.inputs.instance.words.n());
        let axis = |at: usize| Some(self.shape.as_ref()?[at] + layout.strings[at].map_or(0, |_| words));
        let mut axes: SmallVec<[_; 8]> = (0..layout.site_arity()).map(axis).collect();
        let inner = layout.inner.and_then(|(from, to)| Some(axes[from]?.max(axes[to]?)));
        axes.extend([inner, inner]);
        self.factors = layout.factors.iter().map(|factor| Applied::new(self.inputs, layout, factor, &axes)).collect();
    }

    /// `None` if there is no room for the site.
    #[inline]
    pub fn slot(&mut self, site: &[u32]) -> Option<usize> {
        self.is_full |= self.table.slots() > self.most_sites;
        if self.is_full {
            return None;
        }
        let (slot, is_new) = self.table.slot(site);
        if is_new {
            self.fill(slot, site);
        }
        Some(slot)
    }

    fn fill(&mut self, slot: usize, site: &[u32]) {
        if self.factors.is_empty() {
            self.apply_factors();
        }
        let ([mut own, mut places], layout) = (self.arguments(site), self.layout);
        let part = &mut own[..layout.arity()];
        if let Some(mask) = self.mask {
            self.losses.resize(self.table.scores.len(), 0.0);
            let losses = &mut self.losses[slot * layout.width..];
            match layout.label {
                Label::None => losses[0] = mask.loss(part),
                _ => mask.losses(part, losses),
            }
        }
        let row = self.table.row_mut(slot);
        self.constraint.iter().for_each(|forbid| forbid(site, row));
        // Pruning must leave what is observed.
        let is_observed = |label: usize| self.losses.get(slot * layout.width + label).is_some_and(|&loss| loss <= 0.0);
        if self.kept.is_some_and(|kept| !kept.forbid_others(site, row, is_observed)) {
            return;
        }
        own[site.len()] = 0;
        for factor in &mut self.factors {
            factor.score(if factor.takes_places() { &mut places } else { &mut own }, row);
        }
        if self.prefers_near {
            let mut positions = site.iter().zip(&layout.strings).filter(|(_, string)| string.is_some());
            let distance = positions.next().zip(positions.next()).map_or(1, |(a, b)| a.0.abs_diff(*b.0).max(1));
            row.iter_mut().for_each(|score| *score -= (distance as f32).ln());
        }
    }

    #[inline]
    fn loss(&self, cell: usize) -> f32 {
        self.losses.get(cell).copied().unwrap_or(0.0)
    }

    /// Appends a site's row as one side sees it.
    #[inline]
    fn push_row(&self, slot: usize, view: View, cells: &mut Vec<f32>) {
        let row = self.table.row(slot);
        match self.losses.get(slot * row.len()..) {
            Some(losses) if self.mask.is_some() => {
                cells.extend(row.iter().zip(losses).map(|(&score, &loss)| view.bend(score, loss)));
            }
            _ => cells.extend(row.iter().map(|&score| view.scale * score)),
        }
    }

    pub fn bent_row(&mut self, slot: usize, view: View) -> &[f32] {
        let mut bent = std::mem::take(&mut self.bent);
        bent.clear();
        self.push_row(slot, view, &mut bent);
        self.bent = bent;
        &self.bent
    }

    /// The slot of a part as the rules have it, and its cell if they have its label.
    #[inline]
    pub fn locate(&mut self, arguments: &[u32]) -> Option<(usize, usize)> {
        let (site, label) = arguments.split_at(self.layout.site_arity());
        Some((self.slot(site)?, label.first().map_or(0, |&label| label as usize)))
    }

    #[inline]
    pub fn score(&mut self, arguments: &[u32], view: View) -> f32 {
        let Some((slot, label)) = self.locate(arguments) else { return f32::NEG_INFINITY };
        if self.layout.label == Label::Attached {
            return view.fold.total(self.bent_row(slot, view));
        }
        let cell = slot * self.layout.width + label;
        view.bend(self.table.scores[cell], self.loss(cell))
    }

    /// The scores of the parts that differ from the first in their label alone, in order.
    pub fn fill_labels(&mut self, first: &[u32], view: View, cells: &mut [f64]) {
        let Some((slot, label)) = self.locate(first) else { return cells.fill(f64::NEG_INFINITY) };
        let row = &self.bent_row(slot, view)[label..];
        cells.iter_mut().zip(row).for_each(|(cell, &score)| *cell = score.into());
    }

    /// Every part's score, in row-major order; `None` if the score is not dense, or too large.
    pub fn array(&mut self, view: View) -> Option<Vec<f32>> {
        let axes: Arguments =
            self.shape.as_ref()?[..self.layout.site_arity()].iter().map(|&axis| axis as u32).collect();
        let sites = axes.iter().try_fold(1usize, |sites, &axis| sites.checked_mul(axis as usize))?;
        if !self.layout.is_dense || sites > self.most_sites {
            return None;
        }
        let (mut cells, mut site) =
            (Vec::with_capacity(sites * self.layout.width), Arguments::from_elem(0, axes.len()));
        for _ in 0..sites {
            let slot = self.slot(&site)?;
            match self.layout.label {
                Label::Attached => cells.push(view.fold.total(self.bent_row(slot, view))),
                _ => self.push_row(slot, view, &mut cells),
            }
            for (value, &axis) in site.iter_mut().zip(&axes).rev() {
                *value = if *value + 1 == axis { 0 } else { *value + 1 };
                if *value > 0 {
                    break;
                }
            }
        }
        Some(cells)
    }

    pub fn is_demanded(&mut self, arguments: &[u32]) -> bool {
        self.locate(arguments).is_some_and(|(slot, label)| self.loss(slot * self.layout.width + label) < 0.0)
    }

    /// Notes the uses of a part.
    pub fn record(&mut self, arguments: &[u32], view: View, uses: f32) {
        if let Some((slot, label)) = self.locate(arguments) {
            self.record_cells(slot, label, view, &[uses]);
        }
    }

    fn record_cells(&mut self, slot: usize, first: usize, view: View, uses: &[f32]) {
        let sign = view.side.sign();
        if self.layout.label != Label::Attached {
            self.table.amounts_mut(slot)[first..].iter_mut().zip(uses).for_each(|(sum, uses)| *sum += sign * uses);
        } else if uses[0] > LEAST_USES {
            self.bent_row(slot, view);
            view.fold.share_out(&self.bent, sign * uses[0], self.table.amounts_mut(slot));
        }
    }

    /// Notes the uses of every part, from an array of the score's shape. Returns those of the parts that must be there.
    pub fn record_array(&mut self, view: View, uses: &[f32]) -> f32 {
        let Some(shape) = self.shape.take() else { return 0.0 };
        let (width, mut demanded) = (if self.layout.label == Label::Argument { self.layout.width } else { 1 }, 0.0);
        let has_demands = self.mask.is_some_and(|mask| mask.demands() > 0);
        for slot in 0..self.table.slots() {
            let at = shape.iter().zip(self.table.tuple(slot)).fold(0, |at, (axis, &value)| at * axis + value as usize);
            let uses = &uses[at * width..][..width];
            self.record_cells(slot, 0, view, uses);
            if has_demands {
                let cells = uses.iter().zip(&self.losses[slot * self.layout.width..]);
                demanded += cells.filter(|cell| *cell.1 < 0.0).map(|cell| cell.0).sum::<f32>();
            }
        }
        self.shape = Some(shape);
        demanded
    }

    pub fn gather(&mut self, gradient: &mut Gradient) {
        for slot in 0..self.table.slots() {
            let amounts = self.table.amounts(slot);
            // Amounts that are each too small may add up in a factor that several sites share.
            if gradient.matters(16.0 * amounts.iter().map(|amount| amount.abs()).sum::<f32>()) {
                let [mut own, mut places] = self.arguments(self.table.tuple(slot));
                for factor in &mut self.factors {
                    factor.add(if factor.takes_places() { &mut places } else { &mut own }, amounts, gradient);
                }
            }
        }
        self.factors.iter_mut().for_each(|factor| factor.flush(gradient));
        self.table.clear_amounts();
    }

    pub fn unknown_events(&self) -> impl Iterator<Item = Event> {
        self.factors.iter().flat_map(|factor| factor.unknown.iter().copied())
    }
}
