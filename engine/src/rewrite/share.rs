//! A sum that two clauses take is taken once, in a hidden item: Eisner's two directions of an arc share one.

use super::cost::{atom_mask, bits, clause_cost};
use super::draft::{Draft, MOST_PARAMETERS, State};
use super::fold::Cut;
use super::order::{Fold, with_hidden};
use super::region::{Region, projected, type_guards};
use super::restore::Change;
use crate::program::{Atom, Clause, Linear, Operand, PredicateId, PredicateKind};

/// Longer sums are not matched, since every order of their operands is tried.
const MOST_OPERANDS: u32 = 4;
/// The most pairs of clauses that are compared.
const MOST_COMPARISONS: usize = 400;

/// A clause's whole sum, and the sorted predicates under it.
type Sum = (Fold, Vec<PredicateId>);

impl Draft {
    pub fn share_sums(&mut self, sizes: &[i64]) {
        let mut comparisons = MOST_COMPARISONS;
        'again: loop {
            let clauses = self.program.clauses.iter().enumerate();
            let sums: Vec<_> = clauses.filter_map(|(index, clause)| Some((index, self.sum(clause)?))).collect();
            for (a, (first, predicates)) in &sums {
                for (b, (second, _)) in sums.iter().filter(|(b, sum)| a != b && sum.1 == *predicates) {
                    let Some(left) = comparisons.checked_sub(1) else { return };
                    comparisons = left;
                    if let Some(shared) = self.with_shared([*a, *b], [*first, *second], sizes) {
                        *self = shared;
                        continue 'again;
                    }
                }
            }
            return;
        }
    }

    fn sum(&self, clause: &Clause) -> Option<Sum> {
        let mask = |atom: &Atom| atom_mask(atom, self.program.sizes.len());
        let summed = clause.body.iter().fold(0, |all, operand| all | mask(&operand.atom)) & !mask(&clause.head);
        let under = (0..clause.body.len()).filter(|&at| mask(&clause.body[at].atom) & summed != 0);
        let taken = under.fold(0u32, |taken, at| taken | 1 << at);
        let mut predicates: Vec<_> = bits(taken).map(|at| clause.body[at].atom.predicate).collect();
        predicates.sort();
        let is_dense = predicates.iter().all(|&id| self.program.predicate(id).kind != PredicateKind::Relation);
        (is_dense && self.origin(clause).state != State::Fixed && (1..=MOST_OPERANDS).contains(&taken.count_ones()))
            .then_some((Fold { taken, summed }, predicates))
    }

    /// The draft in which two clauses share their sum, if it is the same one and that is cheaper.
    fn with_shared(&self, indices: [usize; 2], folds: [Fold; 2], sizes: &[i64]) -> Option<Self> {
        let [a, b] = indices.map(|index| &self.program.clauses[index]);
        let ours: Vec<_> = bits(folds[0].taken).map(|at| &a.body[at].atom).collect();
        let mut matches = Vec::new();
        self.find_matches(&ours, b, folds[1].taken, &mut Vec::new(), &mut matches);
        matches.into_iter().find_map(|(taken, renaming)| {
            let (mut first, second) = (self.cut(a, folds[0])?, self.cut(b, folds[1])?);
            let outer = self.widen_to_serve(&mut first, second, b, &renaming)?;
            let mut draft = self.clone();
            draft.program.clauses.retain(|clause| clause.rule != a.rule && clause.rule != b.rule);
            let untouched = draft.program.clauses.len();
            draft.changes.push(Change::Fold { rule: a.rule, taken: bits(folds[0].taken).collect() });
            draft.changes.push(Change::Fold { rule: b.rule, taken });
            for clause in [draft.hide_inner(first), outer] {
                draft.add_changed(clause);
            }
            let after = draft.program.clauses[untouched..].iter().map(|new| clause_cost(&draft.program, new, sizes));
            let before = clause_cost(&self.program, a, sizes) + clause_cost(&self.program, b, sizes);
            (after.sum::<f64>() < before).then_some(draft)
        })
    }

    /// Each order of the operands of `other` in which they are `ours`, once their variables are renamed.
    fn find_matches(
        &self,
        ours: &[&Atom],
        other: &Clause,
        left: u32,
        order: &mut Vec<usize>,
        found: &mut Vec<(Vec<usize>, Renaming)>,
    ) {
        let Some(next) = ours.get(order.len()) else {
            let pairs = ours
                .iter()
                .zip(&*order)
                .flat_map(|(ours, &at)| ours.arguments.iter().zip(&other.body[at].atom.arguments));
            found.extend(Renaming::between(pairs, self.program.sizes.len()).map(|renaming| (order.clone(), renaming)));
            return;
        };
        for at in bits(left).filter(|&at| other.body[at].atom.predicate == next.predicate) {
            order.push(at);
            self.find_matches(ours, other, left & !(1 << at), order, found);
            order.pop();
        }
    }

    /// Loosens the guards of the first hidden item until it holds the second one's cells too, and returns the second
    /// clause as a user of it. `None` if that would change a sum.
    fn widen_to_serve(&self, first: &mut Cut, mut second: Cut, clause: &Clause, renaming: &Renaming) -> Option<Clause> {
        let variables = self.program.variable_slots(&first.inner);
        let is_summed = |cut: &Cut, slot: usize| cut.fold.summed >> (slot - variables.start) & 1 == 1;
        if first.parameters.len() > MOST_PARAMETERS
            || renaming.pairs.iter().any(|&(ours, theirs, _)| is_summed(first, ours) != is_summed(&second, theirs))
        {
            return None;
        }
        let theirs: Vec<_> = second.inner.guards.iter().map(|guard| renaming.to_ours(guard)).collect::<Option<_>>()?;
        let sides = [&first.inner.guards, &theirs];
        let regions = [Region::new(sides[0], variables.end)?, Region::new(sides[1], variables.end)?];
        let types = type_guards(&self.program, first.inner.body.iter().map(|operand| &operand.atom));
        let common = sides.into_iter().flatten().filter(|guard| regions.iter().all(|region| region.implies(guard)));
        let common: Vec<_> = common.cloned().chain(types).collect();
        let summed: Vec<_> = variables.clone().filter(|&slot| is_summed(first, slot)).collect();
        let [our_cells, their_cells] = sides.map(|own| {
            let cells = projected(own, &summed, variables.end)?;
            let where_used = [&common[..], &cells].concat();
            let region = Region::new(&where_used, variables.end)?;
            own.iter().all(|guard| region.implies(guard)).then_some(cells)
        });
        first.outer.guards.extend(our_cells?);
        for guard in their_cells? {
            second.outer.guards.push(renaming.to_theirs(&guard)?);
        }
        let fits = first.inner.head.arguments.iter().zip(&first.parameters).all(|(form, parameter)| {
            let mut bounds = parameter.domain.bounds.iter();
            bounds.all(|(least, most)| regions[1].implies(&(form - least)) && regions[1].implies(&(most - form)))
        });
        let arguments = first.inner.head.arguments.iter().map(|form| renaming.to_theirs(form));
        let atom = Atom { predicate: first.inner.head.predicate, arguments: arguments.collect::<Option<_>>()? };
        first.inner.guards = common;
        let body = with_hidden(&clause.body, second.fold.taken, Operand { atom, given: false });
        fits.then_some(Clause { body, ..second.outer })
    }
}

/// A one-to-one match of two clauses' variables, up to offsets.
struct Renaming {
    sizes: usize,
    /// Our slot, their slot, and how far theirs is above ours.
    pairs: Vec<(usize, usize, i64)>,
}

impl Renaming {
    /// The one under which each of our forms is the same as theirs.
    fn between<'a>(forms: impl Iterator<Item = (&'a Linear, &'a Linear)> + Clone, sizes: usize) -> Option<Self> {
        let mut renaming = Self { sizes, pairs: Vec::new() };
        let variable = |form: &Linear| form.as_shifted_slot().filter(|shifted| shifted.0 >= sizes);
        for (ours, theirs) in forms.clone().filter_map(|(ours, theirs)| variable(ours).zip(variable(theirs))) {
            if renaming.pairs.iter().all(|pair| pair.0 != ours.0 && pair.1 != theirs.0) {
                renaming.pairs.push((ours.0, theirs.0, ours.1 - theirs.1));
            }
        }
        forms.clone().all(|(ours, theirs)| renaming.to_ours(theirs).as_ref() == Some(ours)).then_some(renaming)
    }

    fn to_ours(&self, form: &Linear) -> Option<Linear> {
        self.rename(form, |slot| self.pairs.iter().find(|pair| pair.1 == slot).map(|pair| (pair.0, pair.2)))
    }

    fn to_theirs(&self, form: &Linear) -> Option<Linear> {
        self.rename(form, |slot| self.pairs.iter().find(|pair| pair.0 == slot).map(|pair| (pair.1, -pair.2)))
    }

    fn rename(&self, form: &Linear, image: impl Fn(usize) -> Option<(usize, i64)>) -> Option<Linear> {
        form.terms().try_fold(Linear::constant(form.constant), |sum, (slot, factor)| {
            let (slot, offset) = if slot < self.sizes { (slot, 0) } else { image(slot)? };
            Some(&sum + &Linear::from_terms([(slot, factor)], offset * factor))
        })
    }
}
