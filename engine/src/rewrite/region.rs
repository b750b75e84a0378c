//! A clause's guards as a region of integer points: what they imply, and their shortest form.

use crate::program::{Atom, Clause, Differences, DomainKind, Linear, Loops, Program, as_difference, feasible};

/// What a list of guards implies.
pub(super) struct Region<'a> {
    guards: &'a [Linear],
    /// Nearly all guards are differences, and these answer for them without any elimination.
    differences: Differences,
}

impl<'a> Region<'a> {
    /// `None` if it has no point.
    pub fn new(guards: &'a [Linear], slots: usize) -> Option<Self> {
        let region = Self { guards, differences: Differences::of(guards, slots)? };
        (region.is_of_differences() || feasible(guards)).then_some(region)
    }

    fn is_of_differences(&self) -> bool {
        self.guards.iter().all(|guard| as_difference(guard).is_some())
    }

    /// The greatest value of a form, if it is a difference and has one.
    pub fn most(&self, form: &Linear) -> Option<i64> {
        let (a, b) = as_difference(form)?;
        Some(self.differences.bound(a, b)? + form.constant)
    }

    pub fn implies(&self, guard: &Linear) -> bool {
        let is_decided = as_difference(guard).is_some() && self.is_of_differences();
        self.most(&-guard).is_some_and(|most| most <= 0) || (!is_decided && follows(self.guards, guard))
    }

    /// `a - b`, if it is the same at every point. Node 0 is zero, and slot `s` is node `s + 1`.
    fn gap(&self, a: usize, b: usize) -> Option<i64> {
        self.differences.bound(a, b).filter(|&most| self.differences.bound(b, a) == Some(-most))
    }

    /// Forms that are zero at every point.
    pub fn equations(&self, slots: usize) -> Vec<Linear> {
        let node = |node: usize| node.checked_sub(1).map_or_else(Linear::default, Linear::slot);
        let tied = |a: usize| (0..a).find_map(|b| self.gap(a, b).map(|gap| (&node(a) - &node(b)).offset(-gap)));
        let others = self.guards.iter().filter(|&guard| as_difference(guard).is_none());
        (1..=slots).filter_map(tied).chain(others.filter(|&guard| self.implies(&-guard)).cloned()).collect()
    }

    /// Whether a difference follows from two others, by way of a slot that is tied to neither of its own.
    fn has_detour(&self, guard: &Linear, slots: usize) -> bool {
        let Some((a, b)) = as_difference(guard) else { return false };
        (0..=slots).filter(|&via| self.gap(via, a).is_none() && self.gap(via, b).is_none()).any(|via| {
            let legs = self.differences.bound(b, via).zip(self.differences.bound(via, a));
            legs.is_some_and(|(first, second)| first + second <= guard.constant)
        })
    }
}

fn follows(guards: &[Linear], guard: &Linear) -> bool {
    !feasible(&[guards, &[(-guard).offset(-1)]].concat())
}

/// The guards that remain once the slots `without` are eliminated, less those that follow from the others.
pub(super) fn projected(guards: &[Linear], without: &[usize], slots: usize) -> Option<Vec<Linear>> {
    let all = Loops::new(guards, without).entry;
    let region = Region::new(&all, slots)?;
    let mut guards: Vec<_> = all.iter().filter(|guard| !region.has_detour(guard, slots)).cloned().collect();
    for index in (0..guards.len()).rev() {
        if as_difference(&guards[index]).is_none() {
            let guard = guards.remove(index);
            if !follows(&guards, &guard) {
                guards.insert(index, guard);
            }
        }
    }
    Some(guards)
}

pub(super) fn atoms(clause: &Clause) -> impl Iterator<Item = &Atom> + Clone {
    [&clause.head].into_iter().chain(clause.body.iter().map(|operand| &operand.atom))
}

/// Every argument lies within its type.
pub(super) fn type_guards<'a>(program: &Program, atoms: impl Iterator<Item = &'a Atom>) -> Vec<Linear> {
    let arguments = atoms.flat_map(|atom| atom.arguments.iter().zip(&program.predicate(atom.predicate).parameters));
    let bounded = arguments.filter_map(|(form, parameter)| Some((form, parameter.domain.bounds.as_ref()?)));
    let sizes = (0..program.sizes.len()).map(Linear::slot);
    bounded.flat_map(|(form, (first, last))| [form - first, last - form]).chain(sizes).collect()
}

/// The same clause with the fewest variables and guards; `None` if it can never apply.
pub(super) fn tidied(program: &Program, mut clause: Clause) -> Option<Clause> {
    clause.guards.extend(type_guards(program, atoms(&clause)));
    let variables = program.variable_slots(&clause);
    loop {
        clause.guards = Loops::new(&clause.guards, &[]).entry;
        let equations = Region::new(&clause.guards, variables.end)?.equations(variables.end);
        let solutions =
            equations.iter().flat_map(|form| form.terms().filter_map(|(at, _)| Some((at, form.solve(at)?))));
        let solutions = solutions.filter(|(slot, value)| variables.contains(slot) && value.is_moderate());
        let Some((slot, value)) = solutions.max_by_key(|&(slot, _)| (!clause.head.mentions(slot), slot)) else { break };
        clause.forms_mut().for_each(|form| *form = form.substitute(slot, &value));
    }
    clause.guards = projected(&clause.guards, &[], variables.end)?;
    // Every variable is bounded, so one without guards has been solved for or summed out.
    let used = variables.clone().filter(|&slot| clause.guards.iter().any(|guard| guard.coefficient(slot) != 0));
    let kept: Vec<_> = (0..variables.start).chain(used).collect();
    if kept.len() < variables.end {
        let renumber = |(slot, factor): (usize, i64)| (kept.partition_point(|&other| other < slot), factor);
        clause.forms_mut().for_each(|form| *form = Linear::from_terms(form.terms().map(renumber), form.constant));
        let variable = |&slot: &usize| clause.variables[slot - variables.start].clone();
        clause.variables = kept[variables.start..].iter().map(variable).collect();
    }
    clause.stated_guards = clause.guards.len();
    Some(clause)
}

/// A form over the sizes and an atom's axes, as a form over its clause's slots.
pub(super) fn at_atom(form: &Linear, atom: &Atom, sizes: usize) -> Linear {
    form.map_slots(|slot| slot.checked_sub(sizes).map_or_else(|| Linear::slot(slot), |at| atom.arguments[at].clone()))
}

/// The bounds and differences of positions that hold at the heads of all the clauses, over the sizes and the axes.
pub(super) fn hull(program: &Program, clauses: &[&Clause]) -> Vec<Linear> {
    let regions = clauses
        .iter()
        .filter_map(|&clause| Some((&clause.head, Region::new(&clause.guards, program.variable_slots(clause).end)?)));
    let (regions, sizes): (Vec<_>, _) = (regions.collect(), program.sizes.len());
    let axes = clauses.first().map_or(&[][..], |clause| &program.predicate(clause.head.predicate).parameters);
    let slots = sizes + axes.len();
    let is_position = |slot: usize| slot < sizes || axes[slot - sizes].domain.kind == DomainKind::Position;
    let ends = |slot: usize| {
        let others = (0..slot).filter(move |&other| is_position(other) && is_position(slot));
        others.map(Linear::slot).chain([Linear::default()])
    };
    let spans = (sizes..slots).flat_map(|slot| ends(slot).map(move |end| &Linear::slot(slot) - &end));
    let bound = |form: Linear| {
        let most = |(head, region): &(&Atom, Region<'_>)| region.most(&at_atom(&form, head, sizes));
        let most = regions.iter().map(most).collect::<Option<Vec<_>>>()?.into_iter().max()?;
        Some((-&form).offset(most))
    };
    spans.flat_map(|form| [-&form, form]).filter_map(bound).collect()
}
