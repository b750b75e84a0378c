//! A rule seen from right to left.

use super::{Atom, Condition, DomainKind, Linear, Rule};

struct Reflection {
    is_position: Vec<bool>,
}

/// Reflects `rule`, whose names are already swapped. A rule that is its own image has none, or it would count twice.
pub(super) fn image(mut rule: Rule, original: &Rule, sizes: usize) -> Option<Rule> {
    let variables = rule.variables.iter().map(|variable| variable.kind == DomainKind::Position);
    let reflection = Reflection { is_position: std::iter::repeat_n(false, sizes).chain(variables).collect() };
    reflection.atom(&mut rule.head);
    rule.body.iter_mut().for_each(|operand| reflection.atom(&mut operand.atom));
    rule.calls.iter_mut().for_each(|call| reflection.atom(&mut call.function));
    rule.conditions.iter_mut().for_each(|condition| reflection.condition(condition));
    rule.mirrored = true;
    let content = |rule: &Rule| {
        let (mut body, mut conditions) = (rule.body.clone(), rule.conditions.iter().map(canonical).collect::<Vec<_>>());
        body.sort();
        conditions.sort();
        (rule.head.clone(), body, rule.calls.clone(), conditions)
    };
    (content(&rule) != content(original)).then_some(rule)
}

fn canonical(condition: &Condition) -> Condition {
    let sorted = |conditions: &[Condition]| {
        let mut conditions: Vec<_> = conditions.iter().map(canonical).collect();
        conditions.sort();
        conditions
    };
    match condition {
        Condition::Zero(form) => Condition::Zero(form.clone().max(-form)),
        Condition::Not(inner) => Condition::Not(Box::new(canonical(inner))),
        Condition::All(conditions) => Condition::All(sorted(conditions)),
        Condition::Any(conditions) => Condition::Any(sorted(conditions)),
        other => other.clone(),
    }
}

impl Reflection {
    /// The sum of the positions' coefficients: 1 in a place, 0 in a distance.
    fn weight(&self, form: &Linear) -> i64 {
        form.terms().filter(|term| self.is_position[term.0]).map(|term| term.1).sum()
    }

    fn negate_positions(&self, form: &Linear) -> Linear {
        let terms = form.terms().map(|(slot, factor)| (slot, if self.is_position[slot] { -factor } else { factor }));
        Linear::from_terms(terms, form.constant)
    }

    fn atom(&self, atom: &mut Atom) {
        for argument in &mut atom.arguments {
            match self.weight(argument) {
                0 => *argument = self.negate_positions(argument),
                1 => *argument = -&self.negate_positions(argument),
                _ => {}
            }
        }
    }

    /// A comparison with a fixed place, such as `h != 0`, reads the same from both sides.
    fn condition(&self, condition: &mut Condition) {
        match condition {
            Condition::AtLeastZero(form) | Condition::Zero(form) if self.weight(form) == 0 => {
                *form = self.negate_positions(form);
            }
            Condition::Not(inner) => self.condition(inner),
            Condition::All(parts) | Condition::Any(parts) => parts.iter_mut().for_each(|part| self.condition(part)),
            _ => {}
        }
    }
}
