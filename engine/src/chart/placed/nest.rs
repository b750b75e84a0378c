//! A nest at given sizes: its operands' addresses and roles, and the bounds of the kernel's axes.

use super::super::plan::{Nest, Plan, applied};
use super::super::series::{Line, Pattern, PlacedOperand, Role};
use super::table::PlacedTable;
use crate::program::{Level, Linear};
use smallvec::SmallVec;
use std::ops::Range;

#[derive(Clone, Debug)]
pub(in crate::chart) struct PlacedNest {
    pub stages: Range<i64>,
    pub pattern: Pattern,
    /// Whether there are loops between the stage and the kernel.
    pub has_outer_loops: bool,
    /// Each operand's address and stage, and then the rest of each of the pattern's guards.
    pub forms: Vec<Linear>,
    /// The same as lines. Their bases are right unless it has outer loops.
    pub lines: Vec<Line>,
}

impl PlacedNest {
    pub(super) fn new(plan: &Plan, nest: &Nest, tables: &[PlacedTable], sizes: &[i64], inputs: usize) -> Self {
        let mut slots = SmallVec::<[i64; 16]>::from_slice(sizes);
        slots.resize(nest.slots(), 0);
        let (first, last) = nest.loops.levels[0].bounds(&slots);
        let is_used =
            nest.loops.may_enter(&slots) && nest.accesses.iter().all(|access| !tables[access.table].stages.is_empty());
        let stages = if is_used { first..last + 1 } else { 0..0 };
        let lane_cells = if nest.sums_inputs { 1 } else { inputs };

        let mut operands = Vec::new();
        for (number, access) in nest.accesses.iter().enumerate() {
            let (table, placed) = (&plan.tables[access.table], &tables[access.table]);
            let [address, stage] =
                [&placed.address, &placed.stage].map(|form| applied(form, sizes.len(), &access.arguments));
            let along = |form: &Linear| nest.axes.map(|slot| slot.map_or(0, |slot| form.coefficient(slot)));
            let (mut strides, stage_strides) = (along(&address), along(&stage));
            if nest.sums_inputs {
                strides[1] = (!table.is_shared).into();
            }
            let lane = match nest.axes[2] {
                _ if lane_cells > 1 => (!table.is_shared).into(),
                Some(_) => strides[2],
                None => 1,
            };
            let is_summed = match nest.axes[1].is_some() || nest.sums_inputs {
                true => strides[1] != 0,
                false => !plan.recurrence.is_joined || table.transfer.is_none(),
            };
            let role = match (number, is_summed, lane) {
                (0, ..) => Role::Head,
                (_, false, _) => Role::After,
                (_, true, 0) => Role::Scalar,
                (_, true, _) => Role::Vector,
            };
            let operand = PlacedOperand {
                table: access.table,
                place: access.place,
                role,
                strides,
                stage_strides,
                lane: lane as isize,
            };
            operands.push((operand, [address, stage]));
        }
        operands.sort_by_key(|operand| operand.0.role);
        let (operands, forms): (Vec<_>, Vec<_>) = operands.into_iter().unzip();
        let mut forms = forms.into_flattened();

        let (mut bounds, mut guards) =
            ([(0, 0), (0, if nest.sums_inputs { inputs as i64 - 1 } else { 0 }), (0, 0)], Vec::new());
        let axes = (0..3).filter(|&axis| nest.axes[axis].is_some());
        for (axis, level) in axes.zip(&nest.loops.levels[nest.depth..]) {
            let is_fixed = |guard: &(i64, Linear)| guard.1.terms().all(|term| term.0 < sizes.len());
            let (fixed, moving): (Vec<_>, Vec<_>) = level.guards.iter().cloned().partition(is_fixed);
            bounds[axis] = Level { slot: level.slot, guards: fixed }.bounds(sizes);
            guards.extend(moving.iter().map(|guard| (axis, guard.0)));
            forms.extend(moving.into_iter().map(|guard| guard.1));
        }
        let last_outer = nest.loops.levels[nest.depth - 1].slot;
        Self {
            lines: forms
                .iter()
                .map(|form| Line { base: form.value(&slots), slope: form.coefficient(last_outer) })
                .collect(),
            pattern: Pattern { operands, bounds, guards, inputs: lane_cells },
            has_outer_loops: nest.depth > 1,
            stages,
            forms,
        }
    }
}
