//! The numbering of rows and parts at given sizes.

use super::arguments::Spelling;
use super::{Access, Presence, TapeKey};
use crate::Error;
use crate::limits::Budget;
use crate::plan::{Layout, Nest};
use crate::program::{Atom, Linear, Predicate, PredicateId, PredicateKind, Program, RuleId};

/// What unrolling keeps for each row that could exist.
const BYTES_PER_ROW: f64 = 40.0;
const MOST_PARTS: u64 = 1 << 62;

/// A cell's arguments are its row's coordinates plus its lane times `direction`.
pub(crate) struct Table {
    pub direction: Vec<i32>,
    pub is_score: bool,
    /// The axis whose argument gives the lane.
    pivot: Option<usize>,
    pub first_row: usize,
    pub rows: usize,
    /// By axis: the least coordinate, and how many there are.
    coordinates: Vec<(i64, i64)>,
    first_part: u64,
    pub(super) extents: Vec<i64>,
    /// By axis: the bits that its argument takes up in a part's key.
    digit_bits: Vec<u32>,
}

/// What an operand is to the executor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Item,
    /// A score stored in rows.
    Score,
    /// A score stored with the term that reads it.
    ReadOnce,
    /// A score whose parts all weigh nothing.
    Weightless,
    /// An optional score that the input leaves out.
    Absent,
}

impl Role {
    pub fn has_cells(self) -> bool {
        !matches!(self, Self::Weightless | Self::Absent)
    }
}

pub(crate) struct SizedOperand {
    pub role: Role,
    /// Its place among a term's accesses, if it has cells.
    pub access: usize,
    row: Linear,
    lane: Linear,
}

pub(crate) struct SizedNest {
    /// In the order written.
    pub operands: Vec<SizedOperand>,
    /// By access: its operand.
    pub(super) stored: Vec<usize>,
    pub(super) summed: usize,
    /// The accesses of items, in the order written.
    pub items: Vec<usize>,
    pub rule: RuleId,
    pub head: PredicateId,
    pub spelling: Spelling,
}

pub(crate) struct Geometry {
    /// By predicate.
    pub tables: Vec<Table>,
    pub nests: Vec<SizedNest>,
    pub rows: usize,
}

impl Table {
    fn new(predicate: &Predicate, direction: &[i64], sizes: &[i64]) -> Self {
        let extents: Vec<_> = predicate.extents(sizes).map(|extent| extent.max(1)).collect();
        let pivot = direction.iter().position(|&step| step != 0);
        let coordinates =
            (0..extents.len()).map(|axis| match pivot.map(|pivot| (pivot, direction[axis] * direction[pivot])) {
                Some((pivot, _)) if pivot == axis => (0, 1),
                Some((pivot, 1)) => (1 - extents[pivot], extents[axis] + extents[pivot] - 1),
                Some((pivot, -1)) => (0, extents[axis] + extents[pivot] - 1),
                _ => (0, extents[axis]),
            });
        let (coordinates, direction) = (coordinates.collect(), direction.iter().map(|&step| step as i32).collect());
        let is_score = predicate.kind == PredicateKind::Score;
        let digit_bits = extents.iter().map(|&extent| (extent as u64).next_power_of_two().ilog2()).collect();
        Self { direction, is_score, digit_bits, pivot, first_row: 0, rows: 0, coordinates, first_part: 0, extents }
    }

    fn row_and_lane(&self, atom: &Atom) -> (Linear, Linear) {
        let lane =
            self.pivot.map_or_else(Linear::default, |pivot| &atom.arguments[pivot] * self.direction[pivot].into());
        let mut row = Linear::default();
        for ((argument, &step), &(least, count)) in atom.arguments.iter().zip(&self.direction).zip(&self.coordinates) {
            row = &(&row * count) + &(argument - &(&lane * step.into())).offset(-least);
        }
        (row.offset(self.first_row as i64), lane)
    }

    /// A number that tells the part from all others.
    #[inline]
    pub fn part_key(&self, arguments: &[u32]) -> u64 {
        let digits = arguments.iter().zip(&self.digit_bits);
        self.first_part + digits.fold(0, |key, (&argument, &bits)| key << bits | u64::from(argument))
    }

    /// Writes the arguments of a cell.
    pub fn arguments(&self, row: usize, lane: i32, mut write: impl FnMut(usize, i64)) {
        let mut rest = (row - self.first_row) as u32;
        for (axis, &(least, count)) in self.coordinates.iter().enumerate().rev() {
            let (higher, digit) = match count as u32 {
                1 => (rest, 0),
                count if rest < count => (0, rest),
                count => (rest / count, rest % count),
            };
            write(axis, least + i64::from(digit) + i64::from(lane) * i64::from(self.direction[axis]));
            rest = higher;
        }
    }
}

impl Geometry {
    pub(super) fn new(program: &Program, layout: &Layout, key: &TapeKey, budget: &Budget) -> Result<Self, Error> {
        let role = |predicate: PredicateId| match predicate.index() {
            _ if program.is_item(predicate) => Role::Item,
            index if key.presences[index] == Presence::Absent => Role::Absent,
            index if key.presences[index] == Presence::Weightless => Role::Weightless,
            index if layout.read_once[index] => Role::ReadOnce,
            _ => Role::Score,
        };
        let (mut tables, mut rows, mut parts) = (Vec::new(), 1.0, 0u64);
        for (predicate, direction) in program.predicates.iter().zip(&layout.directions) {
            let mut table = Table::new(predicate, direction, &key.sizes);
            (table.first_row, table.first_part) = (rows as usize, parts);
            if matches!(role(predicate.id), Role::Item | Role::Score) {
                let own_rows: f64 = table.coordinates.iter().map(|coordinate| coordinate.1 as f64).product();
                (table.rows, rows) = (own_rows as usize, rows + own_rows);
            }
            budget.check_memory("the chart's index", rows * BYTES_PER_ROW)?;
            if !program.is_item(predicate.id) {
                parts = parts.saturating_add(1 << table.digit_bits.iter().sum::<u32>().min(63));
            }
            tables.push(table);
        }
        if rows > f64::from(i32::MAX) || parts > MOST_PARTS {
            return Err(Error::Declined("the chart has too many cells to number at these sizes".to_owned()));
        }
        let nests = layout.nests.iter().map(|nest| SizedNest::new(nest, &tables, &role)).collect();
        Ok(Self { tables, nests, rows: rows as usize })
    }

    /// The predicate that a row belongs to.
    pub fn owner(&self, row: usize) -> PredicateId {
        PredicateId(self.tables.partition_point(|table| table.first_row + table.rows <= row) as u32)
    }

    /// Appends the arguments of the part with this key.
    pub fn part(&self, key: u64, arguments: &mut Vec<u32>) -> PredicateId {
        let index = self.tables.partition_point(|table| table.first_part <= key) - 1;
        let table = &self.tables[index];
        let mut later_bits: u32 = table.digit_bits.iter().sum();
        for &bits in &table.digit_bits {
            later_bits -= bits;
            arguments.push(((key - table.first_part) >> later_bits & ((1 << bits) - 1)) as u32);
        }
        PredicateId(index as u32)
    }
}

impl SizedNest {
    fn new(nest: &Nest, tables: &[Table], role: &impl Fn(PredicateId) -> Role) -> Self {
        let mut stored: Vec<_> = (0..nest.body.len()).filter(|&at| role(nest.body[at].predicate).has_cells()).collect();
        stored.sort_by_key(|&operand| !nest.is_summed(operand));
        let operands = nest.body.iter().enumerate().map(|(index, atom)| {
            let (table, role) = (&tables[atom.predicate.index()], role(atom.predicate));
            let (row, lane) =
                if matches!(role, Role::Item | Role::Score) { table.row_and_lane(atom) } else { Default::default() };
            SizedOperand { role, access: stored.iter().position(|&at| at == index).unwrap_or(0), row, lane }
        });
        let operands: Vec<_> = operands.collect();
        let items =
            operands.iter().filter(|operand| operand.role == Role::Item).map(|operand| operand.access).collect();
        let parts = nest.body.iter().zip(&operands).filter(|pair| !matches!(pair.1.role, Role::Item | Role::Absent));
        let parts = parts.map(|(atom, operand)| (atom, operand.role.has_cells().then_some(operand.access)));
        let spelling = Spelling::new(nest, parts);
        let summed = stored.iter().filter(|&&operand| nest.is_summed(operand)).count();
        Self { summed, operands, stored, items, rule: nest.rule, head: nest.head.predicate, spelling }
    }

    /// The accesses of the term that starts at `slots`.
    pub(super) fn accesses(&self, nest: &Nest, slots: &[i64]) -> impl Iterator<Item = Access> {
        self.stored.iter().map(|&index| {
            let SizedOperand { row, lane, .. } = &self.operands[index];
            let per_step = |form: &Linear| nest.step_slot.map_or(0, |slot| form.coefficient(slot) as i32);
            Access {
                row: row.value(slots) as i32,
                row_step: per_step(row),
                lane: lane.value(slots) as i32,
                lane_step: per_step(lane),
                address: 0,
                is_broadcast: nest.is_broadcast[index],
            }
        })
    }
}
