//! A rule file with its options as sizes, so that what is printed about it holds for any values of them.

use crate::program::{self, Predicate, Program};
use crate::syntax::{self, Application, Comparator, Expression, ExpressionKind, Guard, Statement};
use crate::{OptionValue, Rules};

/// The program with all its options as sizes, with its flags alone, and with none; less those that mean another thing.
///
/// A flag is a size that is at least 1 when it is true.
pub(super) fn readings(rules: &Rules) -> impl Iterator<Item = Program> {
    let picks: [fn(OptionValue) -> bool; 2] =
        [|value| !matches!(value, OptionValue::Integer(..0)), |value| matches!(value, OptionValue::Bool(_))];
    let with_options = picks.into_iter().filter(|&pick| rules.options().any(|option| pick(option.1)));
    with_options.filter_map(|pick| with_sizes(rules, pick)).chain([rules.program().clone()])
}

fn with_sizes(rules: &Rules, pick: fn(OptionValue) -> bool) -> Option<Program> {
    let mut statements = syntax::parse(rules.text()).ok()?;
    for statement in &mut statements {
        match statement {
            Statement::Option(name, _) if rules.options().any(|option| option.0 == name.text && pick(option.1)) => {
                *statement = Statement::Sizes(vec![*name]);
            }
            Statement::Rule(rule) => rule.guards.iter_mut().for_each(compare_flags),
            Statement::Mirror { rules, .. } => {
                rules.iter_mut().flat_map(|rule| &mut rule.guards).for_each(compare_flags)
            }
            _ => {}
        }
    }
    let settings: Vec<_> = rules.options().map(|(name, value)| (name.to_owned(), value)).collect();
    let program = program::check(&statements, &settings).ok()?.program;
    // A range that ends at a size is one of positions, which `mirror` reflects.
    let kinds = |predicates: &[Predicate]| -> Vec<_> {
        predicates.iter().flat_map(|predicate| &predicate.parameters).map(|parameter| parameter.domain.kind).collect()
    };
    let has_mirror = statements.iter().any(|statement| matches!(statement, Statement::Mirror { .. }));
    let is_same = !has_mirror || kinds(&program.predicates) == kinds(rules.predicates());
    (is_same && program.rules.len() == rules.rules().len()).then_some(program)
}

fn compare_flags(guard: &mut Guard<'_>) {
    match guard {
        Guard::Flag(name) => {
            let (name, span) = (*name, name.span);
            let flag = ExpressionKind::Application(Application { name, arguments: Vec::new(), is_bare: true, span });
            let one = Expression { kind: ExpressionKind::Integer(1), span };
            *guard = Guard::Chain(Expression { kind: flag, span }, vec![(Comparator::AtLeast, one)]);
        }
        Guard::Not(inner) => compare_flags(inner),
        Guard::All(guards) | Guard::Any(guards) => guards.iter_mut().for_each(compare_flags),
        Guard::Chain(..) => {}
    }
}

/// The value of the option that a reading's size stands for.
pub(super) fn option_of(rules: &Rules, size: &program::Size) -> Option<OptionValue> {
    rules.options().find(|option| !size.counts_set && option.0 == size.name).map(|option| option.1)
}

/// A reading's sizes, given the file's own.
pub(super) fn with_options(rules: &Rules, reading: &Program, sizes: &[i64]) -> Vec<i64> {
    let mut own = sizes.iter().copied();
    let value = |size| match option_of(rules, size) {
        Some(OptionValue::Bool(flag)) => flag.into(),
        Some(OptionValue::Integer(value)) => value,
        None => own.next().unwrap_or(0),
    };
    reading.sizes.iter().map(value).collect()
}
