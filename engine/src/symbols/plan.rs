//! What the clauses alone decide: each splits into loops over positions and a join over symbols.

use crate::program::{Atom, Clause, DomainKind, Linear, Loops, Predicate, PredicateId, PredicateKind, Program, RuleId};

/// A predicate's arguments, by index. Its symbols together are one number in mixed radix.
#[derive(Debug)]
pub(super) struct Shape {
    pub positions: Vec<usize>,
    pub symbols: Vec<usize>,
}

/// Loops over a clause's positions.
#[derive(Debug)]
pub(super) struct Nest {
    pub loops: Loops,
    /// The position arguments of the head, and then of each factor.
    pub positions: Vec<Vec<Linear>>,
}

#[derive(Debug)]
pub(super) struct ClausePlan {
    pub rule: RuleId,
    pub head: Atom,
    /// The operands that have rows in the chart, in the order written: all but `relation`.
    pub factors: Vec<Atom>,
    /// The relation over symbols alone, and the number of factors written before it.
    pub relation: Option<(Atom, usize)>,
    /// The factors that are scores whose positions the head fixes, so that they need not be in the sum over splits.
    pub fixed_scores: Vec<usize>,
    pub symbol_slots: Vec<usize>,
    pub symbol_guards: Vec<Linear>,
    /// Visits every point.
    pub points: Nest,
    /// Its innermost loop slides all positions together, if the clause allows that.
    pub slide: Option<Nest>,
}

#[derive(Debug)]
pub(super) struct Plan {
    /// By predicate.
    pub shapes: Vec<Shape>,
    pub clauses: Vec<ClausePlan>,
}

impl Plan {
    /// The error says why this executor cannot run the program.
    pub fn new(program: &Program) -> Result<Self, String> {
        let shapes = program.predicates.iter().map(shape).collect::<Result<Vec<_>, _>>()?;
        let plan = |clause: &Clause| {
            let rule = program.rules[clause.rule.index()].label();
            plan_clause(program, &shapes, clause).map_err(|reason| format!("the rule `{rule}` {reason}"))
        };
        let clauses = program.clauses.iter().map(plan).collect::<Result<_, _>>()?;
        Ok(Self { shapes, clauses })
    }

    pub fn shape(&self, predicate: PredicateId) -> &Shape {
        &self.shapes[predicate.index()]
    }
}

fn shape(predicate: &Predicate) -> Result<Shape, String> {
    let kind = |argument: &usize| predicate.parameters[*argument].domain.kind;
    let arguments = 0..predicate.parameters.len();
    let (positions, symbols): (Vec<_>, Vec<_>) = arguments.partition(|argument| kind(argument) == DomainKind::Position);
    if symbols.iter().any(|argument| kind(argument) == DomainKind::State) {
        return Err(format!("`{}` has a state as an argument", predicate.name));
    }
    if predicate.kind == PredicateKind::Relation && symbols.is_empty() && positions.len() > 1 {
        return Err(format!("the relation `{}` is a sparse graph over positions", predicate.name));
    }
    Ok(Shape { positions, symbols })
}

fn mentions(form: &Linear, slots: &[usize]) -> bool {
    form.terms().any(|(slot, _)| slots.contains(&slot))
}

fn plan_clause(program: &Program, shapes: &[Shape], clause: &Clause) -> Result<ClausePlan, &'static str> {
    if !clause.calls.is_empty() {
        return Err("calls a function");
    }
    if clause.body.iter().any(|operand| operand.given) {
        return Err("has a side condition");
    }
    let is_position = |slot: &usize| clause.variables[slot - program.sizes.len()].kind == DomainKind::Position;
    let (position_slots, symbol_slots): (Vec<_>, Vec<_>) = program.variable_slots(clause).partition(is_position);
    let (symbol_guards, position_guards): (Vec<_>, Vec<_>) =
        clause.guards.iter().cloned().partition(|guard| mentions(guard, &symbol_slots));
    let mixes = |atom: &Atom| {
        let Shape { positions, symbols } = &shapes[atom.predicate.index()];
        positions.iter().any(|&argument| mentions(&atom.arguments[argument], &symbol_slots))
            || symbols.iter().any(|&argument| mentions(&atom.arguments[argument], &position_slots))
    };
    if symbol_guards.iter().any(|guard| mentions(guard, &position_slots))
        || mixes(&clause.head)
        || clause.body.iter().any(|operand| mixes(&operand.atom))
    {
        return Err("ties a position to a set or a counter");
    }

    let (factors, relation) = take_out_relation(program, shapes, clause)?;
    let atoms = || [&clause.head].into_iter().chain(&factors);
    let positions_of = |atom: &Atom| -> Vec<Linear> {
        shapes[atom.predicate.index()].positions.iter().map(|&argument| atom.arguments[argument].clone()).collect()
    };
    let positions: Vec<_> = atoms().map(positions_of).collect();
    let is_score = |atom: &Atom| program.predicate(atom.predicate).kind == PredicateKind::Score;
    let is_fixed = |factor: &usize| {
        is_score(&factors[*factor]) && is_fixed_by(&positions[factor + 1], &positions[0], &position_slots)
    };
    let can_slide = atoms().zip(&positions).all(|(atom, forms)| {
        let moves_in_step = |form: &Linear| position_slots.iter().map(|&slot| form.coefficient(slot)).sum::<i64>() == 1;
        if forms.is_empty() { is_score(atom) } else { forms.iter().all(moves_in_step) }
    });
    Ok(ClausePlan {
        rule: clause.rule,
        head: clause.head.clone(),
        fixed_scores: (0..factors.len()).filter(is_fixed).collect(),
        factors,
        relation,
        symbol_slots,
        symbol_guards,
        slide: can_slide.then(|| slide(&position_guards, &positions, &position_slots)),
        points: Nest { loops: Loops::new(&position_guards, &position_slots), positions },
    })
}

type Body = (Vec<Atom>, Option<(Atom, usize)>);

fn take_out_relation(program: &Program, shapes: &[Shape], clause: &Clause) -> Result<Body, &'static str> {
    let (mut factors, mut relation) = (Vec::new(), None);
    for atom in clause.body.iter().map(|operand| operand.atom.clone()) {
        let is_relation = program.predicate(atom.predicate).kind == PredicateKind::Relation;
        if !is_relation || !shapes[atom.predicate.index()].positions.is_empty() {
            factors.push(atom);
        } else if relation.replace((atom, factors.len())).is_some() {
            return Err("joins two relations over sets");
        }
    }
    Ok((factors, relation))
}

/// Whether every variable in `forms` is, by itself, an argument of the head.
fn is_fixed_by(forms: &[Linear], head: &[Linear], variables: &[usize]) -> bool {
    let in_head = |slot| head.iter().any(|form| form.as_shifted_slot().is_some_and(|shifted| shifted.0 == slot));
    forms.iter().flat_map(Linear::terms).all(|(slot, _)| !variables.contains(&slot) || in_head(slot))
}

/// Measures every other position from the last one, whose loop then moves them all.
fn slide(guards: &[Linear], positions: &[Vec<Linear>], slots: &[usize]) -> Nest {
    let (&lane, others) = slots.split_last().expect("a head that slides has a variable");
    let image = |slot| Linear::from_terms([(slot, 1), (lane, others.contains(&slot).into())], 0);
    let rewrite = |forms: &[Linear]| -> Vec<Linear> { forms.iter().map(|form| form.map_slots(image)).collect() };
    Nest {
        loops: Loops::new(&rewrite(guards), slots),
        positions: positions.iter().map(|forms| rewrite(forms)).collect(),
    }
}
