//! The arguments of a hyperedge's head and parts.
//!
//! They are linear in the step and the lane, so a tape keeps those of each term's first hyperedge, four at a time.

use super::{Tape, Term};
use crate::plan::Nest;
use crate::program::{Atom, Linear, PredicateId};
use std::ops::Range;

/// Four arguments, which one vector instruction can work on.
pub(super) type Quad = [u32; 4];

/// One hyperedge of a term.
#[derive(Clone, Copy)]
pub(crate) struct Edge<'a> {
    pub term: &'a Term,
    pub step: u32,
    pub offset: u32,
}

/// A score in a nest's body.
pub(crate) struct Part {
    pub predicate: PredicateId,
    /// Among those of a hyperedge.
    pub arguments: Range<usize>,
    /// Its place among a term's accesses, if it has cells.
    pub access: Option<usize>,
}

/// The arguments of a nest's head, followed by those of its parts.
pub(crate) struct Spelling {
    pub head_arity: usize,
    /// In the order written.
    pub parts: Vec<Part>,
    forms: Vec<Linear>,
    /// By quad: the change with each step, and with each lane.
    slopes: Vec<[Quad; 2]>,
}

#[inline]
fn quad(forms: &[Linear], value: impl Fn(&Linear) -> i64) -> Quad {
    std::array::from_fn(|at| forms.get(at).map_or(0, |form| value(form) as u32))
}

impl Spelling {
    pub(super) fn new<'a>(nest: &Nest, parts: impl Iterator<Item = (&'a Atom, Option<usize>)>) -> Self {
        let mut forms = nest.head.arguments.clone();
        let parts = parts.map(|(atom, access)| {
            let start = forms.len();
            forms.extend_from_slice(&atom.arguments);
            Part { predicate: atom.predicate, arguments: start..forms.len(), access }
        });
        let parts = parts.collect();
        let slope = |forms, slot: Option<usize>| quad(forms, |form| slot.map_or(0, |slot| form.coefficient(slot)));
        let slopes = forms.chunks(4).map(|forms| [nest.step_slot, Some(nest.lane_slot)].map(|slot| slope(forms, slot)));
        Self { head_arity: nest.head.arguments.len(), parts, slopes: slopes.collect(), forms }
    }

    pub(super) fn record(&self, slots: &[i64], quads: &mut Vec<Quad>) {
        for forms in self.forms.chunks(4) {
            quads.push(quad(forms, |form| form.value(slots)));
        }
    }

    /// How each of a part's arguments changes from step to step.
    pub(super) fn per_step(&self, part: &Part) -> impl Iterator<Item = i32> {
        part.arguments.clone().map(|at| self.slopes[at / 4][0][at % 4] as i32)
    }

    pub(super) fn quads(&self) -> usize {
        self.slopes.len()
    }
}

impl Tape {
    /// Appends the arguments of a hyperedge, given its nest's spelling.
    #[inline(always)]
    pub fn spell(&self, spelling: &Spelling, edge: Edge<'_>, arguments: &mut Vec<u32>) {
        let end = arguments.len() + spelling.forms.len();
        for (first, [per_step, per_lane]) in self.quads[edge.term.point as usize..].iter().zip(&spelling.slopes) {
            let mut quad = *first;
            for ((argument, per_step), per_lane) in quad.iter_mut().zip(per_step).zip(per_lane) {
                let moved = per_step.wrapping_mul(edge.step).wrapping_add(per_lane.wrapping_mul(edge.offset));
                *argument = argument.wrapping_add(moved);
            }
            arguments.extend_from_slice(&quad);
        }
        arguments.truncate(end);
    }
}
