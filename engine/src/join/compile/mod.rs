//! Turns a clause into a join: the most constrained operand next, and each guard and call as early or as late as pays.

mod calls;
mod loops;
mod values;
mod witnesses;

use super::code::{Block, Instruction, Join, MOST_REGISTERS, Part, Register, Simple};
use super::index::View;
use crate::program::{Clause, Linear, PredicateKind, Program};

/// How the machine will be driven.
#[derive(Clone, Copy)]
pub(super) enum Drive<'a> {
    /// One solution of a rule's side conditions is as good as another.
    Exhaustively,
    /// By predicate: whether its items descend from the beam.
    BySteps { timed: &'a [bool] },
}

/// The clause as a join that starts from the body's operand `trigger`. It adds the indexes that it needs to `views`.
pub(super) fn compile(
    program: &Program,
    drive: Drive<'_>,
    views: &mut Vec<View>,
    clause: &Clause,
    trigger: Option<usize>,
) -> Join {
    let sizes = program.sizes.len();
    let mut compiler = Compiler {
        program,
        drive,
        clause,
        trigger,
        values: (0..sizes + clause.variables.len()).map(|slot| (slot < sizes).then(|| Linear::slot(slot))).collect(),
        equations: Vec::new(),
        guards: clause.guards[..clause.stated_guards].iter().collect(),
        facts: (0..sizes).map(Linear::slot).collect(),
        operands: (0..clause.body.len()).filter(|&operand| Some(operand) != trigger).collect(),
        calls: (0..clause.calls.len()).collect(),
        code: Vec::new(),
        registers: sizes,
        computed: Vec::new(),
        rows: vec![None; clause.body.len()],
        scores: vec![None; clause.body.len()],
    };
    compiler.solve_body(views);
    compiler.finish()
}

struct Compiler<'a> {
    program: &'a Program,
    drive: Drive<'a>,
    clause: &'a Clause,
    trigger: Option<usize>,
    /// By slot: its value as a form over registers, once known.
    values: Vec<Option<Linear>>,
    /// Forms over slots that equal a register, and are not yet solved or checked.
    equations: Vec<(&'a Linear, Register)>,
    /// Those not yet checked.
    guards: Vec<&'a Linear>,
    /// Forms over slots that are known to be at least zero by now.
    facts: Vec<Linear>,
    /// Those not yet matched.
    operands: Vec<usize>,
    /// Those not yet made.
    calls: Vec<usize>,
    code: Vec<Instruction>,
    registers: usize,
    /// Forms over registers that have been given a register of their own.
    computed: Vec<(Linear, Register)>,
    /// By operand, for an item or a tuple: the register with its number, which its arguments follow.
    rows: Vec<Option<Register>>,
    /// By operand, for a score.
    scores: Vec<Option<Block>>,
}

impl Compiler<'_> {
    fn allocate(&mut self, count: usize) -> Register {
        self.registers += count;
        (self.registers - count) as Register
    }

    fn emit(&mut self, simple: Simple) {
        self.code.push(Instruction::Simple(simple));
    }

    fn is_exhaustive(&self) -> bool {
        matches!(self.drive, Drive::Exhaustively)
    }

    fn kind(&self, operand: usize) -> PredicateKind {
        self.program.predicate(self.clause.body[operand].atom.predicate).kind
    }

    fn step(&self) -> Option<&Linear> {
        let head = &self.clause.head;
        let argument = self.program.predicate(head.predicate).beam_step.filter(|_| !self.is_exhaustive());
        argument.map(|argument| &head.arguments[argument])
    }

    /// Emits loops until every variable is known, or is left to a call that can wait.
    fn solve_body(&mut self, views: &mut Vec<View>) {
        let clause = self.clause;
        let (urgent, mut implied) = (self.urgent_calls(), Some(&clause.guards[clause.stated_guards..]));
        if let Some(operand) = self.trigger {
            self.receive_trigger(operand);
        }
        let mut side_condition = self.trigger.filter(|&operand| clause.body[operand].given && self.is_exhaustive());
        loop {
            // What holds of every derivable item needs no check, and spares others.
            let has_all_items = self.operands.iter().all(|&operand| self.kind(operand) != PredicateKind::Item);
            self.facts.extend_from_slice(implied.take_if(|_| has_all_items).unwrap_or_default());
            self.settle();
            if side_condition.take().is_some() {
                self.skip_repeats();
            }
            if self.is_exhaustive() {
                self.gather_known_scores();
            }
            if self.call_one(|call| urgent.contains(&call)) {
                continue;
            }
            if let Some(slot) = self.pinned_slot() {
                self.enumerate(slot);
            } else if let Some(operand) = self.next_operand() {
                self.look_up(operand, views);
            } else if let Some(slot) = self.free_slot() {
                self.enumerate(slot);
            } else if self.can_rank() || !self.call_one(|_| true) {
                return self.gather_known_scores();
            }
        }
    }

    /// Whether the arguments of every score are known, and the head's step.
    fn can_rank(&self) -> bool {
        let arguments = self.operands.iter().flat_map(|&operand| &self.clause.body[operand].atom.arguments);
        arguments.chain(self.step()).all(|form| self.is_known(form))
    }

    fn gather_known_scores(&mut self) {
        for operand in self.operands.clone() {
            let atom = &self.clause.body[operand].atom;
            if self.kind(operand) == PredicateKind::Score && atom.arguments.iter().all(|form| self.is_known(form)) {
                self.operands.retain(|&other| other != operand);
                let block = self.gather(atom);
                if self.is_exhaustive() {
                    self.emit(Simple::Allowed(block.clone()));
                }
                self.scores[operand] = Some(block);
            }
        }
    }

    fn part(&mut self, operand: usize) -> Part {
        let (atom, tuple) = (&self.clause.body[operand].atom, self.rows[operand].unwrap_or(0));
        let block = self.scores[operand].take().unwrap_or_else(|| values::in_place(atom, tuple + 1));
        Part { block, tuple, weight: self.allocate(2) }
    }

    /// The registers with the numbers of the items that `keep` accepts, given whether each is a side condition and
    /// whether it descends from the beam.
    fn items(&self, keep: impl Fn(bool, bool) -> bool) -> Vec<Register> {
        let is_timed = |id: usize| matches!(self.drive, Drive::BySteps { timed } if timed[id]);
        let items = self.clause.body.iter().zip(&self.rows).filter(|(it, _)| self.program.is_item(it.atom.predicate));
        items
            .filter(|(it, _)| keep(it.given, is_timed(it.atom.predicate.index())))
            .filter_map(|(_, &row)| row)
            .collect()
    }

    fn finish(mut self) -> Join {
        let clause = self.clause;
        let weighted =
            (0..clause.body.len()).filter(|&at| !clause.body[at].given && self.kind(at) != PredicateKind::Item);
        let parts: Vec<Part> = Vec::from_iter(weighted).into_iter().map(|operand| self.part(operand)).collect();
        let step = self.step().cloned().map(|step| self.register_of(&step));
        let (early, early_registers) = (std::mem::take(&mut self.code), self.registers);
        while self.call_one(|_| true) {
            self.settle();
        }
        let head = self.gather(&clause.head);
        let (tails, predictors) = (self.items(|given, _| !given), self.items(|given, timed| given && timed));
        let predicted = !predictors.is_empty();
        let anchors = if predicted { predictors } else { self.items(|_, timed| timed) };
        let identity = self.identity(&tails, &parts);
        debug_assert!(self.guards.is_empty() && self.equations.is_empty() && self.registers < MOST_REGISTERS);
        let late = self.code.into_iter().filter_map(|instruction| match instruction {
            Instruction::Simple(simple) => Some(simple),
            _ => None,
        });
        let (id, rule, late, registers) = (0, clause.rule, late.collect(), self.registers);
        Join {
            id,
            rule,
            early,
            early_registers,
            late,
            registers,
            head,
            step,
            tails,
            parts,
            anchors,
            predicted,
            identity,
        }
    }
}

fn slots_of<'a>(forms: impl IntoIterator<Item = &'a Linear>) -> impl Iterator<Item = usize> {
    forms.into_iter().flat_map(|form| form.terms().map(|term| term.0))
}
