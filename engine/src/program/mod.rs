//! Syntax to a checked program, one pass to a file: declarations, rules, `mirror`, `or`, implied guards, warnings.

mod cases;
mod declarations;
mod invariants;
mod linear;
mod lints;
mod loops;
mod lower;
mod mirror;
mod model;

pub(crate) use crate::syntax::suggest;
pub(crate) use invariants::{Differences, add_implied_guards, as_difference};
pub(crate) use linear::Linear;
pub(crate) use loops::{Level, Loops, feasible};
pub(crate) use model::{Atom, Call, Clause, Condition, Operand, Program, Variable, constant_terms};
pub use model::{Domain, DomainKind, Parameter, Predicate, PredicateId, PredicateKind, Rule, RuleId, Size};

use crate::syntax::{OptionValue, Problem, Statement};
use declarations::Scope;

pub(crate) struct Checked {
    pub program: Program,
    pub options: Vec<(String, OptionValue)>,
    pub warnings: Vec<Problem>,
}

/// `settings` override the options' defaults.
pub(crate) fn check(statements: &[Statement<'_>], settings: &[(String, OptionValue)]) -> Result<Checked, Problem> {
    let scope = Scope::declare(statements, settings, lower::constant_expression)?;
    let mut rules = Vec::new();
    for statement in statements {
        match statement {
            Statement::Rule(written) => rules.push(lower::lower(&scope, written, &[])?),
            Statement::Mirror { swaps, rules: block } => {
                scope.check_swaps(swaps)?;
                for written in block {
                    let rule = lower::lower(&scope, written, &[])?;
                    let image = mirror::image(lower::lower(&scope, written, swaps)?, &rule, scope.sizes.len());
                    rules.extend([rule].into_iter().chain(image));
                }
            }
            _ => {}
        }
    }
    if !rules.iter().any(|rule| rule.head.predicate == PredicateId::GOAL) {
        let help = "add a rule that says what a whole parse is, such as `goal :- complete(0, n).`";
        return Err(Problem::new(None, "there is no rule for `goal`", help));
    }
    for (index, rule) in rules.iter_mut().enumerate() {
        rule.id = RuleId(index as u32);
    }
    let Scope { sizes, predicates, options, .. } = scope;
    let mut program = Program { sizes, predicates, rules, clauses: Vec::new() };
    program.clauses = cases::expand(&program)?;
    let warnings = lints::warnings(&program);
    invariants::add_implied_guards(&mut program);
    Ok(Checked { program, options, warnings })
}

/// Gives a rewritten program's rules their clauses.
pub(crate) fn make_clauses(program: &mut Program) -> Result<(), Problem> {
    program.clauses = cases::expand(program)?;
    invariants::add_implied_guards(program);
    Ok(())
}
