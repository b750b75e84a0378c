//! The loops of one term, with the innermost three given to a kernel.

use super::cost::Estimate;
use super::lanes::{Choice, Frame};
use super::term::Operand;
use crate::program::{Linear, Loops};

/// An operand's cell.
#[derive(Clone, Debug)]
pub(in crate::chart) struct Access {
    pub table: usize,
    /// As in [`Operand::place`].
    pub place: usize,
    /// The operand's dense arguments, over the nest's slots.
    pub arguments: Vec<Linear>,
}

#[derive(Clone, Debug)]
pub(in crate::chart) struct Nest {
    pub clause: usize,
    /// The head, and then the factors that have cells.
    pub accesses: Vec<Access>,
    pub is_cyclic: bool,
    /// The stage, the outer loops, and then those of the kernel's axes that there are.
    pub loops: Loops,
    /// How many loops are outside the kernel.
    pub depth: usize,
    /// The slots of the rows, steps and lanes.
    pub axes: [Option<usize>; 3],
    /// Whether the inputs of a group are the steps. Otherwise each lane is as many lanes as there are inputs.
    pub sums_inputs: bool,
    /// By slot, from the first variable on, for a person to read.
    pub names: Vec<String>,
    pub(super) estimate: Estimate,
}

impl Nest {
    /// `table` is given each operand that has cells, by its number among those.
    pub(super) fn new(frame: &Frame, choice: &Choice, mut table: impl FnMut(usize, &Operand) -> usize) -> Self {
        let (mut term, stage) = (frame.term.clone(), frame.term.slots());
        let mut names: Vec<_> = term.variables.iter().map(|variable| variable.name.clone()).collect();
        if let Some(pivot) = choice.pivot {
            // Every other variable of the motion comes to be measured from the pivot.
            term.substitute(pivot, &(&Linear::slot(pivot) * choice.motion[pivot]));
            for slot in frame.variables.iter().copied().filter(|&slot| slot != pivot && choice.motion[slot] != 0) {
                term.substitute(slot, &Linear::from_terms([(slot, 1), (pivot, choice.motion[slot])], 0));
                names[slot - term.sizes] = format!("{} - {}", names[slot - term.sizes], names[pivot - term.sizes]);
            }
        }
        let axes = [choice.rows, choice.steps, choice.pivot];
        let mut order: Vec<_> = frame.variables.iter().copied().filter(|&slot| !axes.contains(&Some(slot))).collect();
        order.sort_by_key(|&slot| (!frame.is_in_head(slot), !frame.is_position(slot)));
        order.insert(0, stage);
        let depth = order.len();
        order.extend(axes.iter().flatten());
        let access = |(number, operand): (usize, &Operand)| Access {
            table: table(number, operand),
            place: operand.place,
            arguments: operand.arguments.clone(),
        };
        Self {
            clause: term.clause,
            accesses: term.operands().filter(|operand| operand.has_cells()).enumerate().map(access).collect(),
            is_cyclic: term.is_cyclic(),
            loops: Loops::new(&term.guards, &order),
            depth,
            axes,
            sums_inputs: choice.estimate.sums_inputs,
            names,
            estimate: choice.estimate,
        }
    }

    pub fn slots(&self) -> usize {
        self.loops.levels[0].slot + 1
    }
}
