//! A program to a plan: a layout for every table, and a nest of loops for every term. Its size is the program's alone.
//!
//! A [`Recurrence`] depends on the rules and on which inputs are there: `symbols` sets apart what is joined, `tables`
//! cuts items and clauses, and `stages` orders them. A [`Plan`] depends on a [`Situation`] too: `outside` adds the
//! terms for marginals, `lanes` chooses the kernels' axes by `cost`, and `layout` and `nest` follow from that.

mod cache;
mod cost;
mod demand;
mod describe;
mod lanes;
mod layout;
mod nest;
mod outside;
mod polyhedra;
mod recurrence;
mod stages;
mod symbols;
mod tables;
mod term;

pub(super) use cache::Plans;

pub(super) use layout::Layout;
pub(super) use nest::Nest;
pub(super) use polyhedra::applied;
pub(super) use recurrence::Recurrence;
pub(super) use symbols::{Joined, Presence, is_over_sets};
pub(super) use tables::ItemTable;
pub(super) use term::{Holder, Operand, Term};

use crate::program::{Linear, Loops, PredicateId, Program, feasible};
use lanes::{Direction, Frame};
use smallvec::SmallVec;
use std::sync::Arc;

/// Which marginals of a score or relation are asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Wanted {
    None,
    Each,
    /// Their sum over a group of inputs.
    Sum,
}

/// What the choice of loops depends on. Inputs of like sizes are in the same situation.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Situation {
    pub sizes: SmallVec<[i64; 4]>,
    /// The lanes of a vector.
    pub width: usize,
    /// 1, or a typical number of inputs in a group.
    pub inputs: usize,
    pub is_joined: bool,
    /// By predicate: whether all inputs of a group have the very same scores.
    pub shared: SmallVec<[bool; 16]>,
    pub wanted: SmallVec<[Wanted; 16]>,
    /// The scores that are loaded a stage at a time.
    pub streamed: SmallVec<[PredicateId; 2]>,
}

impl Situation {
    /// Stands for the size in planning.
    pub fn typical(size: &crate::Size, value: i64) -> i64 {
        match value {
            _ if size.counts_set => ((value.max(1) * 3 / 4) as u64).next_power_of_two() as i64,
            ..=16 => 12,
            17..=96 => 36,
            _ => 200,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Table {
    pub holder: Holder,
    pub predicate: PredicateId,
    pub layout: Layout,
    /// Whether it has one cell for a whole group of inputs, and not one for each.
    pub is_shared: bool,
    /// For scratch space that holds one stage at a time, the table that it serves.
    pub serves: Option<usize>,
    /// Whether it holds the scores of one stage at a time.
    pub is_streamed: bool,
    /// For scores and marginals: loops over the region by the dense arguments, in the order best for the caller's array.
    pub transfer: Option<Loops>,
}

impl Table {
    pub fn has_one_stage(&self) -> bool {
        self.serves.is_some() || self.is_streamed
    }
}

/// One table's share of a stage.
#[derive(Clone, Debug)]
pub(super) struct Filling {
    pub table: usize,
    /// The tables of scores that are to be loaded first.
    pub streams: Vec<usize>,
    pub direct: Vec<usize>,
    /// The nests on a cycle. They write to the table `scratch`, and the next one saves what `direct` gave.
    pub cyclic: Vec<usize>,
    pub scratch: usize,
}

/// A loop over stages. Each goes through the groups in order; a group is one table, or those on a cycle.
#[derive(Clone, Debug)]
pub(super) struct Sweep {
    pub groups: Vec<Vec<Filling>>,
    pub descends: bool,
}

pub(super) struct Plan {
    pub recurrence: Arc<Recurrence>,
    pub situation: Situation,
    /// The recurrence's come first, and then their outside weights if any marginals are wanted.
    pub tables: Vec<Table>,
    pub nests: Vec<Nest>,
    pub inside: Vec<Sweep>,
    /// The last of these gives the marginals.
    pub outside: Vec<Sweep>,
}

/// A table of scores or marginals, while its uses are being gathered.
struct ScoreCopy {
    holder: Holder,
    predicate: PredicateId,
    direction: Direction,
    regions: Vec<Vec<Linear>>,
    /// If it is streamed.
    stage: Option<Linear>,
}

impl Plan {
    fn new(program: &Program, recurrence: Arc<Recurrence>, situation: Situation) -> Self {
        let (context, sizes, items) = (recurrence.context(program), program.sizes.len(), recurrence.tables.len());
        let is_wanted = |predicate: PredicateId| situation.wanted[predicate.index()] != Wanted::None;
        let has_outside = situation.wanted.iter().any(|&wanted| wanted != Wanted::None);
        let derived = if has_outside { outside::terms(program, &recurrence, &is_wanted) } else { Vec::new() };
        let terms: Vec<_> = recurrence.terms.iter().chain(&derived).collect();
        let frames: Vec<_> = terms.iter().map(|term| Frame::new(&recurrence, term, &situation)).collect();

        let mut directions = lanes::directions(&frames[..recurrence.terms.len()], items, &situation);
        let mut tables = Vec::new();
        for (number, (own, direction)) in recurrence.tables.iter().zip(&mut directions).enumerate() {
            let kinds = context.kinds(own.predicate);
            let layout = Layout::new(sizes, &kinds, &own.region, &own.stage, direction.as_deref().unwrap_or(&[]));
            *direction = Some(Direction::from_slice(&layout.direction));
            let (holder, predicate) = (Holder::Item(number), own.predicate);
            tables.push(Table {
                holder,
                predicate,
                layout,
                is_shared: false,
                serves: None,
                is_streamed: false,
                transfer: None,
            });
        }
        for number in (0..items).filter(|_| has_outside) {
            tables.push(Table { holder: Holder::Outside(number), ..tables[number].clone() });
        }

        let (mut copies, mut nests) = (Vec::<ScoreCopy>::new(), Vec::new());
        for (term, frame) in terms.iter().zip(&frames) {
            let choice = frame.choose(&directions, &situation);
            let originals: Vec<_> = term.operands().filter(|operand| operand.has_cells()).collect();
            nests.push(Nest::new(frame, &choice, |number, operand| match operand.holder {
                Holder::Item(table) => table,
                Holder::Outside(table) => items + table,
                _ => {
                    let region = term.region_of(context, originals[number]);
                    let stage = || term.in_terms_of(context, originals[number], recurrence.stage(term, &term.head));
                    let stage = situation.streamed.contains(&operand.predicate).then(stage).flatten();
                    tables.len() + ScoreCopy::for_use(&mut copies, operand, &choice.directions[number], region, stage)
                }
            }));
        }
        tables.extend(copies.iter().map(|copy| copy.table(context, &recurrence, &situation)));

        let mut plan = Self { recurrence, situation, tables, nests, inside: Vec::new(), outside: Vec::new() };
        plan.order_sweeps(has_outside);
        plan
    }

    fn order_sweeps(&mut self, has_outside: bool) {
        let recurrence = self.recurrence.clone();
        for (first, descends) in
            [(0, false), (recurrence.tables.len(), true)].into_iter().take(1 + usize::from(has_outside))
        {
            let mut sweeps = Vec::new();
            for component in &recurrence.components {
                let mut groups = Vec::new();
                for group in &component.groups {
                    groups.push(Vec::from_iter(
                        group.tables.iter().map(|table| self.filling(first + table, group.is_cyclic)),
                    ));
                }
                if descends {
                    groups.reverse();
                }
                sweeps.push(Sweep { groups, descends });
            }
            *if descends { &mut self.outside } else { &mut self.inside } = sweeps;
        }
        self.outside.reverse();
        let is_marginal = |table: &Table| matches!(table.holder, Holder::Marginal | Holder::TupleMarginal);
        let marginals: Vec<_> = (0..self.tables.len()).filter(|&table| is_marginal(&self.tables[table])).collect();
        let groups = marginals.into_iter().map(|table| vec![self.filling(table, false)]).collect();
        self.outside.push(Sweep { groups, descends: false });
    }

    fn filling(&mut self, table: usize, is_cyclic: bool) -> Filling {
        let own = (0..self.nests.len()).filter(|&nest| self.nests[nest].accesses[0].table == table);
        let (cyclic, direct): (Vec<_>, Vec<_>) = own.partition(|&nest| self.nests[nest].is_cyclic);
        let scratch = self.tables.len();
        if is_cyclic {
            self.tables.extend([(); 2].map(|()| Table { serves: Some(table), ..self.tables[table].clone() }));
            cyclic.iter().for_each(|&nest| self.nests[nest].accesses[0].table = scratch);
        }
        let read = direct.iter().flat_map(|&nest| &self.nests[nest].accesses).map(|access| access.table);
        Filling {
            table,
            streams: read.filter(|&table| self.tables[table].is_streamed).collect(),
            direct,
            cyclic,
            scratch,
        }
    }

    /// About how many cycles each of a group of so many inputs takes, if the chart of one has so many bytes.
    pub fn cycles(&self, inputs: usize, bytes: f64) -> f64 {
        const START: f64 = 2000.0;
        let (inputs, width) = (inputs as f64, self.situation.width as f64);
        let load = cost::load(inputs * bytes);
        START / inputs + self.nests.iter().map(|nest| nest.estimate.cycles(inputs, width, load)).sum::<f64>()
    }
}

impl ScoreCopy {
    /// Uses that overlap and can lie the same way share a copy, so that a part is seldom loaded twice.
    fn for_use(
        copies: &mut Vec<Self>,
        operand: &Operand,
        direction: &Direction,
        region: Vec<Linear>,
        stage: Option<Linear>,
    ) -> usize {
        let suits = |copy: &Self| {
            (copy.holder, copy.predicate) == (operand.holder, operand.predicate)
                && stage.is_none()
                && (direction.is_empty() || copy.direction.is_empty() || copy.direction == *direction)
                && copy.regions.iter().any(|other| *other == region || feasible(&[&other[..], &region].concat()))
        };
        let number = copies.iter().position(suits).unwrap_or(copies.len());
        if number == copies.len() {
            let Operand { holder, predicate, .. } = *operand;
            copies.push(Self { holder, predicate, direction: Direction::new(), regions: Vec::new(), stage });
        }
        let copy = &mut copies[number];
        if !direction.is_empty() {
            copy.direction = direction.clone();
        }
        copy.regions.extend((!copy.regions.contains(&region)).then_some(region));
        number
    }

    fn table(&self, context: term::Context<'_>, recurrence: &Recurrence, situation: &Situation) -> Table {
        let (&Self { holder, predicate, .. }, sizes) = (self, context.program.sizes.len());
        let (kinds, mut region) = (context.kinds(predicate), context.hull(predicate, &self.regions));
        if holder == Holder::Score && self.regions.len() > 1 {
            // A callback's answers are stored for that region alone.
            region =
                polyhedra::essential(&[&region[..], &recurrence.used_parts(context.program, predicate).hull].concat());
        }
        // Innermost are the argument along which the caller's array runs, and then the one along which the table does.
        let pivot = self.direction.iter().position(|step| step.abs() == 1);
        let mut order = Vec::from_iter(0..kinds.len());
        order.sort_by_key(|&argument| (argument + 1 == kinds.len(), Some(argument) == pivot));
        order.iter_mut().for_each(|argument| *argument += sizes);
        let is_shared = match holder {
            Holder::Marginal | Holder::TupleMarginal => situation.wanted[predicate.index()] == Wanted::Sum,
            _ => situation.shared[predicate.index()],
        };
        let layout = Layout::new(sizes, &kinds, &region, &self.stage.clone().unwrap_or_default(), &self.direction);
        Table {
            holder,
            predicate,
            layout,
            is_shared,
            serves: None,
            is_streamed: self.stage.is_some(),
            transfer: Some(Loops::new(&region, &order)),
        }
    }
}
