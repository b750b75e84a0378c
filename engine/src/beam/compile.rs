//! Turns a clause into a join: an order for its operands, with each guard and call as early or as late as pays.

use super::join::{Block, Form, Instruction, Join, Key, Part, Register, Simple};
use crate::program::{Atom, Clause, Linear, PredicateId, PredicateKind, Program, feasible};

/// What the compiler needs to know of the rest of the rule file.
pub(super) struct Context<'a> {
    pub program: &'a Program,
    /// By predicate: whether its items descend from the beam.
    pub timed: &'a [bool],
    /// The item indexes that joins have asked for: a predicate and its key's columns.
    pub indexes: &'a mut Vec<(PredicateId, Vec<usize>)>,
}

/// The clause as a join that starts from the body's operand `trigger`, or the reason why it cannot be one.
pub(super) fn compile(context: &mut Context<'_>, clause: &Clause, trigger: Option<usize>) -> Result<Join, String> {
    let program = context.program;
    let sizes = program.sizes.len();
    let mut compiler = Compiler {
        program,
        clause,
        values: (0..sizes + clause.variables.len()).map(|slot| (slot < sizes).then(|| Linear::slot(slot))).collect(),
        equations: Vec::new(),
        guards: clause.guards[..clause.stated_guards].iter().collect(),
        facts: (0..sizes).map(Linear::slot).collect(),
        code: Vec::new(),
        registers: sizes,
        computed: Vec::new(),
        nodes: vec![None; clause.body.len()],
        parts: vec![None; clause.body.len()],
        calls: vec![None; clause.calls.len()],
    };
    if let Some(operand) = trigger {
        compiler.match_item(operand);
    }
    compiler.solve_body(context.indexes, trigger)?;
    compiler.score_parts();
    let step = program.predicate(clause.head.predicate).beam_step;
    let step = step.map(|argument| compiler.register_of(&clause.head.arguments[argument]));
    let (early, early_registers) = (std::mem::take(&mut compiler.code), compiler.registers);
    while compiler.call_one(|_| true) {}
    let head = compiler.gather(&clause.head);
    if compiler.registers > usize::from(Register::MAX) {
        return Err("it has too many arguments".to_owned());
    }

    let nodes = |keep: &dyn Fn(bool, bool) -> bool| -> Vec<Register> {
        let operands = clause.body.iter().zip(&compiler.nodes);
        let kept = operands.filter(|(operand, _)| keep(operand.given, context.timed[operand.atom.predicate.index()]));
        kept.filter_map(|(_, &node)| node).collect()
    };
    let (tails, predictors) = (nodes(&|given, _| !given), nodes(&|given, timed| given && timed));
    let predicted = !predictors.is_empty();
    let anchors = if predicted { predictors } else { nodes(&|_, timed| timed) };
    let parts: Vec<Part> = compiler.parts.into_iter().flatten().collect();
    let identity = clause.body.iter().any(|operand| operand.given).then(|| {
        let blocks = parts.iter().map(|part| &part.block).chain(compiler.calls.iter().flatten());
        tails.iter().copied().chain(blocks.flat_map(Block::range).map(|register| register as Register)).collect()
    });
    let late = compiler.code.into_iter().filter_map(|instruction| match instruction {
        Instruction::Simple(simple) => Some(simple),
        _ => None,
    });
    Ok(Join {
        rule: clause.rule,
        early,
        early_registers,
        late: late.collect(),
        registers: compiler.registers,
        head,
        step,
        tails,
        anchors,
        predicted,
        parts,
        identity,
    })
}

struct Compiler<'a> {
    program: &'a Program,
    clause: &'a Clause,
    /// By slot: its value as a form over registers, once known.
    values: Vec<Option<Linear>>,
    /// Forms over slots that equal a register, and are not yet solved or checked.
    equations: Vec<(&'a Linear, Register)>,
    /// Those not yet checked.
    guards: Vec<&'a Linear>,
    /// Forms over slots that are known to be at least zero by now.
    facts: Vec<Linear>,
    code: Vec<Instruction>,
    registers: usize,
    /// Forms over registers that have been given a register of their own.
    computed: Vec<(Linear, Register)>,
    /// By operand.
    nodes: Vec<Option<Register>>,
    parts: Vec<Option<Part>>,
    /// By call: its arguments, once it is made.
    calls: Vec<Option<Block>>,
}

impl<'a> Compiler<'a> {
    /// Numbers past the last register wrap around; `compile` refuses such a join in the end.
    fn allocate(&mut self, count: usize) -> Register {
        self.registers += count;
        (self.registers - count) as Register
    }

    fn emit(&mut self, simple: Simple) {
        self.code.push(Instruction::Simple(simple));
    }

    fn unknowns(&self, form: &Linear) -> Vec<usize> {
        form.terms().map(|(slot, _)| slot).filter(|&slot| self.values[slot].is_none()).collect()
    }

    fn is_known(&self, form: &Linear) -> bool {
        self.unknowns(form).is_empty()
    }

    /// The form over registers, with unknown slots left out.
    fn known_part(&self, form: &Linear) -> Linear {
        form.map_slots(|slot| self.values[slot].clone().unwrap_or_default())
    }

    fn register_of(&mut self, form: &Linear) -> Register {
        let value = self.known_part(form);
        if let Some((register, 0)) = value.as_shifted_slot() {
            return register as Register;
        }
        if let Some(&(_, register)) = self.computed.iter().find(|(other, _)| *other == value) {
            return register;
        }
        let register = self.allocate(1);
        self.emit(Simple::Set(register, Form::new(&value)));
        self.computed.push((value, register));
        register
    }

    fn gather(&mut self, atom: &Atom) -> Block {
        let sources: Box<[Register]> = atom.arguments.iter().map(|argument| self.register_of(argument)).collect();
        let (predicate, arity) = (atom.predicate, sources.len() as u8);
        if sources.windows(2).all(|pair| pair[1] == pair[0].wrapping_add(1)) {
            return Block { predicate, start: sources.first().copied().unwrap_or(0), arity, sources: Box::default() };
        }
        Block { predicate, start: self.allocate(sources.len()), arity, sources }
    }

    /// Registers for a matched fact. Its unknown arguments become equations.
    fn receive(&mut self, atom: &'a Atom, is_item: bool) -> Block {
        let start = self.allocate(atom.arguments.len());
        let parameters = &self.program.predicate(atom.predicate).parameters;
        for (column, (argument, parameter)) in atom.arguments.iter().zip(parameters).enumerate() {
            self.equations.push((argument, start.wrapping_add(column as u8)));
            if let Some((least, greatest)) = parameter.domain.bounds.as_ref().filter(|_| is_item) {
                self.facts.extend([argument - least, greatest - argument]);
            }
        }
        Block { predicate: atom.predicate, start, arity: atom.arguments.len() as u8, sources: Box::default() }
    }

    fn match_item(&mut self, operand: usize) -> (Register, Block) {
        let node = self.allocate(1);
        self.nodes[operand] = Some(node);
        (node, self.receive(&self.clause.body[operand].atom, true))
    }

    /// Solves the equations that can be solved, and checks all that can be checked.
    fn settle(&mut self) {
        let solvable = |this: &Self, form: &Linear| match this.unknowns(form)[..] {
            [] => true,
            [slot] => form.coefficient(slot).abs() == 1,
            _ => false,
        };
        // Plain variables go first, so that each is read straight from a register.
        while let Some((at, _)) = (self.equations.iter().enumerate())
            .filter(|(_, (form, _))| solvable(self, form))
            .min_by_key(|(_, (form, _))| (form.terms().count(), form.constant != 0))
        {
            let (form, register) = self.equations.remove(at);
            let rest = &Linear::slot(register.into()) - &self.known_part(form);
            match self.unknowns(form).first() {
                Some(&slot) => self.values[slot] = Some(&rest * form.coefficient(slot)),
                None => self.emit(Simple::Zero(Form::new(&rest))),
            }
        }
        self.check_guards();
    }

    /// Checks the guards that are known by now, but for those that follow from the others.
    fn check_guards(&mut self) {
        let (mut ready, waiting): (Vec<_>, Vec<_>) = self.guards.iter().partition(|guard| self.is_known(guard));
        self.guards = waiting;
        while let Some(guard) = ready.pop() {
            let mut system: Vec<Linear> = self.facts.iter().chain(ready.iter().copied()).cloned().collect();
            system.push((-guard).offset(-1));
            if !self.equations.is_empty() || feasible(&system) {
                self.emit(Simple::AtLeastZero(Form::new(&self.known_part(guard))));
                self.facts.push(guard.clone());
            }
        }
    }

    /// Whether the search needs the call's value before it can rank the candidate.
    fn is_urgent(&self, call: usize) -> bool {
        let clause = self.clause;
        let step = self.program.predicate(clause.head.predicate).beam_step.map(|at| &clause.head.arguments[at]);
        let mut needed: Vec<&Linear> = clause.body.iter().flat_map(|operand| &operand.atom.arguments).collect();
        needed.extend(step);
        let feeds = |result: &Linear, needed: &[&Linear]| {
            let mut variables = result.terms().filter(|&(slot, _)| slot >= self.program.sizes.len());
            variables.any(|(slot, _)| needed.iter().any(|form| form.coefficient(slot) != 0))
        };
        for later in clause.calls[call + 1..].iter().rev() {
            if feeds(&later.result, &needed) {
                needed.extend(&later.function.arguments);
            }
        }
        feeds(&clause.calls[call].result, &needed)
    }

    /// Makes the first wanted call whose arguments are known.
    fn call_one(&mut self, wanted: impl Fn(usize) -> bool) -> bool {
        let calls = &self.clause.calls;
        let ready = |at: usize| calls[at].function.arguments.iter().all(|argument| self.is_known(argument));
        let Some(at) = (0..calls.len()).find(|&at| self.calls[at].is_none() && wanted(at) && ready(at)) else {
            return false;
        };
        let function = self.gather(&calls[at].function);
        let bounds = self.program.predicate(function.predicate).result.as_ref().and_then(|type_| type_.bounds.as_ref());
        let default = Form::new(&bounds.map(|(least, _)| least.clone()).unwrap_or_default());
        let result = self.allocate(1);
        self.calls[at] = Some(function.clone());
        self.emit(Simple::Call { function, result, default });
        self.equations.push((&calls[at].result, result));
        self.settle();
        true
    }

    /// Emits loops until every variable is known, or is left to a call that can wait.
    fn solve_body(
        &mut self,
        indexes: &mut Vec<(PredicateId, Vec<usize>)>,
        trigger: Option<usize>,
    ) -> Result<(), String> {
        let body = &self.clause.body;
        let urgent: Vec<bool> = (0..self.calls.len()).map(|call| self.is_urgent(call)).collect();
        let is_score = |at: usize| self.program.predicate(body[at].atom.predicate).kind == PredicateKind::Score;
        let mut unmatched: Vec<usize> = (0..body.len()).filter(|&at| Some(at) != trigger && !is_score(at)).collect();
        let mut implied = Some(&self.clause.guards[self.clause.stated_guards..]);
        loop {
            // What holds of every derivable item needs no check, and spares others.
            self.facts.extend_from_slice(implied.take_if(|_| unmatched.is_empty()).unwrap_or_default());
            self.settle();
            while self.call_one(|call| urgent[call]) {}
            let known = |at: usize| body[at].atom.arguments.iter().filter(|argument| self.is_known(argument)).count();
            if let Some(place) = (0..unmatched.len()).rev().max_by_key(|&place| known(unmatched[place])) {
                self.look_up(unmatched.remove(place), indexes, trigger);
            } else if !self.enumerate_one()? {
                return Ok(());
            }
        }
    }

    fn look_up(&mut self, operand: usize, indexes: &mut Vec<(PredicateId, Vec<usize>)>, trigger: Option<usize>) {
        let body = &self.clause.body;
        let atom = &body[operand].atom;
        let mut key = Key::default();
        for (column, argument) in atom.arguments.iter().enumerate() {
            if self.is_known(argument) {
                key.columns.push(column);
                key.values.push(self.register_of(argument));
            }
        }
        if self.program.is_item(atom.predicate) {
            let wanted = (atom.predicate, key.columns.clone());
            let index = indexes.iter().position(|index| *index == wanted).unwrap_or_else(|| {
                indexes.push(wanted);
                indexes.len() - 1
            });
            // A hyperedge that uses one item twice is found from the first of those operands alone.
            let twin = trigger.filter(|&at| operand < at && body[at].atom.predicate == atom.predicate);
            let skip = twin.and_then(|at| self.nodes[at]);
            let (node, into) = self.match_item(operand);
            self.code.push(Instruction::Items { index, key, into, node, skip });
        } else {
            let into = Part { block: self.receive(atom, false), weight: self.allocate(2) };
            let weighted = !body[operand].given;
            self.parts[operand] = weighted.then(|| into.clone());
            self.code.push(Instruction::Tuples { key, into, weighted });
        }
        // The look-up itself compares the key's columns.
        let fresh = self.equations.split_off(self.equations.len() - atom.arguments.len());
        let open: Vec<_> = fresh.into_iter().filter(|(form, _)| !self.is_known(form)).collect();
        self.equations.extend(open);
    }

    /// Loops over one variable that no operand or call gives a value. False if there is none.
    fn enumerate_one(&mut self) -> Result<bool, String> {
        let pending = self.clause.calls.iter().zip(&self.calls).filter(|(_, made)| made.is_none());
        let awaited: Vec<usize> = pending.filter_map(|(call, _)| Some(call.result.as_shifted_slot()?.0)).collect();
        let is_open = |slot: &usize| self.values[*slot].is_none() && !awaited.contains(slot);
        let open: Vec<usize> = (0..self.values.len()).filter(is_open).collect();
        for &slot in &open {
            let bounding = self.guards.iter().filter(|guard| self.unknowns(guard) == [slot]);
            let bounds: Vec<_> =
                bounding.map(|guard| (guard.coefficient(slot), Form::new(&self.known_part(guard)))).collect();
            if bounds.iter().any(|bound| bound.0 > 0) && bounds.iter().any(|bound| bound.0 < 0) {
                let into = self.allocate(1);
                self.values[slot] = Some(Linear::slot(into.into()));
                self.code.push(Instruction::Values { into, bounds });
                return Ok(true);
            }
        }
        match open.first() {
            Some(slot) => {
                let name = &self.clause.variables[slot - self.program.sizes.len()].name;
                Err(format!("its variable `{name}` needs a lower and an upper bound of its own"))
            }
            None => Ok(false),
        }
    }

    fn score_parts(&mut self) {
        for (at, operand) in self.clause.body.iter().enumerate() {
            if self.program.predicate(operand.atom.predicate).kind == PredicateKind::Score {
                let part = Part { block: self.gather(&operand.atom), weight: self.allocate(2) };
                self.parts[at] = Some(part.clone());
                self.code.push(Instruction::Score(part));
            }
        }
    }
}
