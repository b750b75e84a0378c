//! Guards to conditions on linear forms.

use super::{Lowering, Sort};
use crate::program::Condition;
use crate::program::declarations::{Constant, unknown};
use crate::syntax::{Comparator, Expression, Guard, OptionValue, Problem};

impl<'s, 'a: 's> Lowering<'s, 'a> {
    pub(super) fn condition(&mut self, guard: &Guard<'a>) -> Result<Condition, Problem> {
        Ok(match guard {
            Guard::Not(inner) => Condition::Not(Box::new(self.condition(inner)?)),
            Guard::All(guards) => {
                Condition::All(guards.iter().map(|guard| self.condition(guard)).collect::<Result<_, _>>()?)
            }
            Guard::Any(guards) => {
                Condition::Any(guards.iter().map(|guard| self.condition(guard)).collect::<Result<_, _>>()?)
            }
            Guard::Flag(name) => match self.scope.constants.get(name.text) {
                Some(&Constant::Option(OptionValue::Bool(value))) => Condition::Flag(name.text.to_owned(), value),
                _ => {
                    let options = self.scope.options.iter().map(|option| option.0.as_str());
                    let help = format!("compare it with something, or declare `option {} = false.`", name.text);
                    return Err(unknown(*name, "true-or-false option", options, help));
                }
            },
            Guard::Chain(first, rest) => self.chain(first, rest)?,
        })
    }

    fn chain(&mut self, first: &Expression<'a>, rest: &[(Comparator, Expression<'a>)]) -> Result<Condition, Problem> {
        let is_ordered = rest.iter().any(|link| !matches!(link.0, Comparator::Equal | Comparator::Unequal));
        let (mut left, sort) =
            if is_ordered { (self.number(first)?, Sort::Number) } else { self.expression(first, Sort::Number)? };
        let mut links = Vec::new();
        for (comparator, right) in rest {
            let right = self.expect_or(right, sort, "both sides of a comparison have the same type")?;
            links.push(match comparator {
                Comparator::Less => Condition::AtLeastZero((&right - &left).offset(-1)),
                Comparator::AtMost => Condition::AtLeastZero(&right - &left),
                Comparator::Equal => Condition::Zero(&left - &right),
                Comparator::Unequal => Condition::Not(Box::new(Condition::Zero(&left - &right))),
                Comparator::AtLeast => Condition::AtLeastZero(&left - &right),
                Comparator::Greater => Condition::AtLeastZero((&left - &right).offset(-1)),
            });
            left = right;
        }
        Ok(if links.len() == 1 { links.remove(0) } else { Condition::All(links) })
    }
}
