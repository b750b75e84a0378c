//! What a join writes, and the instructions that do not loop.

use super::Outcome;
use super::code::{Block, Form, Join, MOST_REGISTERS, Part, Register, Registers, Simple};
use super::terms::TermBuilder;
use crate::input::Source;
use crate::limits::Budget;
use crate::{DomainKind, Error, Fact, Input};
use hashbrown::HashSet;
use smallvec::SmallVec;

/// Combinations of values that have been met.
#[derive(Default)]
pub(super) struct Seen {
    set: HashSet<SmallVec<[u32; 6]>>,
    key: Vec<u32>,
}

impl Seen {
    pub fn is_first_time(&mut self, tag: u32, values: impl Iterator<Item = u32>) -> bool {
        self.key.clear();
        self.key.push(tag);
        self.key.extend(values);
        !self.set.contains(&self.key[..]) && self.set.insert(SmallVec::from_slice(&self.key))
    }

    /// With the copy that growing takes.
    pub fn bytes(&self) -> usize {
        3 * self.set.allocation_size()
    }
}

pub(super) struct State<'a> {
    pub input: &'a Input<'a>,
    pub budget: &'a Budget,
    pub registers: Registers,
    pub terms: TermBuilder,
    pub turns: u32,
    seen: Seen,
}

impl<'a> State<'a> {
    pub fn new(input: &'a Input<'a>, budget: &'a Budget) -> Self {
        let mut registers = Registers([0; MOST_REGISTERS]);
        registers.0.iter_mut().zip(&input.sizes).for_each(|(register, &size)| *register = size as u32);
        Self { input, budget, registers, terms: TermBuilder::default(), turns: 0, seen: Seen::default() }
    }

    pub fn bytes(&self) -> usize {
        self.seen.bytes() + self.terms.bytes()
    }

    /// Runs a join's late code, and gathers its head. False if it has none.
    #[inline(always)]
    pub fn finish(&mut self, join: &Join) -> Outcome<bool> {
        for simple in &join.late {
            if !self.execute(join, simple)? {
                return Ok(false);
            }
        }
        join.head.gather(&mut self.registers);
        Ok(true)
    }

    /// The log weight of a part that has been gathered, as given: it may be NaN.
    #[inline(always)]
    pub fn score(&self, part: &Part) -> f64 {
        match self.input.source(part.block.predicate) {
            Source::Relation(relation) => relation.tuple(self.registers[part.tuple] as usize).1,
            _ => self.input.score(part.block.predicate, part.block.fact(&self.registers.0).arguments),
        }
    }

    /// Runs one instruction, and says whether the join goes on.
    #[inline(always)]
    pub fn execute(&mut self, join: &Join, simple: &Simple) -> Outcome<bool> {
        Ok(match simple {
            Simple::AtLeastZero(form) => form.value(&self.registers) >= 0,
            Simple::Zero(form) => form.value(&self.registers) == 0,
            Simple::Set(register, form) => {
                self.registers[*register] = form.value(&self.registers) as u32;
                true
            }
            Simple::Allowed(part) => self.is_allowed(part),
            Simple::Once(key) => self.is_first_time(join, key),
            Simple::Call { function, result, bounds } => self.call(function, *result, bounds.as_deref())?,
            Simple::Build { fields, term } => {
                let fields = fields.gather(&mut self.registers);
                self.registers[*term] = self.terms.build(self.input.rules, join.rule, fields, self.budget)?;
                true
            }
            Simple::Unpack { term, fields } => self.unpack(*term, fields),
        })
    }

    #[inline(never)]
    fn is_first_time(&mut self, join: &Join, key: &[Register]) -> bool {
        self.seen.is_first_time(join.id, key.iter().map(|&register| self.registers[register]))
    }

    /// Only an array is looked at this early: a callback must not be asked about a part that no hyperedge has.
    #[inline]
    fn is_allowed(&mut self, part: &Block) -> bool {
        let Source::Array(array) = self.input.source(part.predicate) else { return true };
        let arguments = part.gather(&mut self.registers).arguments;
        arguments.iter().zip(&array.shape).all(|(&at, &length)| (at as usize) < length)
            && array.get(arguments) != f64::NEG_INFINITY
    }

    #[inline(never)]
    fn unpack(&mut self, term: Register, into: &Block) -> bool {
        let names = self.input.rules.names().read();
        let found = names.term(self.registers[term]).filter(|found| found.0 == into.predicate);
        found.map(|(_, fields)| self.registers.0[into.range()].copy_from_slice(fields)).is_some()
    }

    #[inline]
    fn call(&mut self, function: &Block, result: Register, bounds: Option<&[Form; 2]>) -> Outcome<bool> {
        let range = bounds.map(|[least, most]| least.value(&self.registers)..=most.value(&self.registers));
        let call = function.gather(&mut self.registers);
        let value = match self.input.source(call.predicate) {
            Source::Function(callback) => callback.call(call.arguments),
            _ => Some(0),
        };
        let Some(value) = value else { return Ok(false) };
        if !range.map_or_else(|| is_state_or_term(self.input, call, value), |range| range.contains(&value.into())) {
            return Err(outside_its_type(self.input, call, value));
        }
        self.registers[result] = value;
        Ok(true)
    }
}

#[inline]
fn is_state_or_term(input: &Input<'_>, call: Fact<'_>, value: u32) -> bool {
    let term = input.program().predicate(call.predicate).result().filter(|domain| domain.kind == DomainKind::Term);
    term.is_none_or(|term| input.rules.names().read().is_term_of(input.program(), term, value))
}

#[cold]
fn outside_its_type(input: &Input<'_>, call: Fact<'_>, value: u32) -> Box<Error> {
    let domain = input.program().predicate(call.predicate).result().map_or("", |domain| &domain.name);
    Box::new(Error::Input(format!("{} returned {value}, which is outside `{domain}`", input.rules.describe(call))))
}
