//! A checked rule, spelt again in the rule language. A mirror image has no other text.

use crate::Rule;
use crate::program::{Atom, Condition, Domain, Linear, Program};

#[derive(Clone, Copy)]
pub(super) struct Notation<'a> {
    pub program: &'a Program,
    pub rule: &'a Rule,
}

impl<'a> Notation<'a> {
    pub fn name(self, slot: usize) -> &'a str {
        let sizes = &self.program.sizes;
        sizes.get(slot).map_or_else(|| &self.rule.variables[slot - sizes.len()].name, |size| &size.name)
    }

    /// Whether the slot stands for a call, or for `abs`, `min` or `max`; its name is then that expression.
    pub fn is_computed(self, slot: usize) -> bool {
        self.name(slot).ends_with(')')
    }

    /// The guards that the author wrote, and those that define the values of `abs`, `min` and `max`.
    pub fn written_and_defining(self) -> (&'a [Condition], &'a [Condition]) {
        let first = self.program.sizes.len();
        let computed = (first..first + self.rule.variables.len()).filter(|&slot| self.is_computed(slot)).count();
        self.rule.conditions.split_at(self.rule.conditions.len() + self.rule.calls.len() - computed)
    }

    /// Every argument in the rule, with its type.
    pub fn arguments(self) -> impl Iterator<Item = (&'a Linear, &'a Domain)> {
        let body = self.rule.body.iter().map(|operand| &operand.atom);
        let atoms = [&self.rule.head].into_iter().chain(body).chain(self.rule.calls.iter().map(|call| &call.function));
        atoms.flat_map(|atom| {
            let parameters = &self.program.predicate(atom.predicate).parameters;
            atom.arguments.iter().zip(parameters.iter().map(|parameter| &parameter.domain))
        })
    }

    /// The type of an argument that the variable is the whole of.
    pub fn domain(self, slot: usize) -> Option<&'a Domain> {
        self.arguments().find(|argument| argument.0.as_shifted_slot() == Some((slot, 0))).map(|argument| argument.1)
    }

    /// A constant that a variable is compared with.
    fn value(self, slot: usize, value: i64) -> String {
        self.domain(slot).map_or_else(|| value.to_string(), |domain| domain.constant(value, &self.program.predicates))
    }

    fn form(self, form: &Linear) -> String {
        form.display(|slot| self.name(slot))
    }

    pub fn atom(self, atom: &Atom) -> String {
        let predicate = self.program.predicate(atom.predicate);
        predicate.applied_to(atom.arguments.iter().zip(&predicate.parameters).map(|(argument, parameter)| {
            argument
                .as_constant()
                .map_or_else(|| self.form(argument), |value| parameter.domain.constant(value, &self.program.predicates))
        }))
    }

    /// The written guards, with neighbouring comparisons joined in chains.
    pub fn guards(self) -> Vec<String> {
        let mut chains: Vec<Vec<String>> = Vec::new();
        for condition in self.written_and_defining().0 {
            let Condition::AtLeastZero(form) = condition else {
                chains.push(vec![self.condition(condition)]);
                continue;
            };
            let [low, sign, high] = self.inequality(form);
            match chains.last_mut().filter(|chain| chain.len() > 1) {
                Some(chain) if chain.last() == Some(&low) => chain.extend([sign, high]),
                Some(chain) if chain.first() == Some(&high) => drop(chain.splice(..0, [low, sign])),
                _ => chains.push(vec![low, sign, high]),
            }
        }
        chains.iter().map(|chain| chain.join(" ")).collect()
    }

    pub fn condition(self, condition: &Condition) -> String {
        let nested = |inner: &Condition| match inner {
            Condition::All(_) | Condition::Any(_) => format!("({})", self.condition(inner)),
            _ => self.condition(inner),
        };
        match condition {
            Condition::AtLeastZero(form) => self.inequality(form).join(" "),
            Condition::Zero(form) => self.equation(form, "=="),
            Condition::Flag(name, _) => name.clone(),
            Condition::Not(inner) => match &**inner {
                Condition::Zero(form) => self.equation(form, "!="),
                inner => format!("not {}", nested(inner)),
            },
            Condition::All(all) => all.iter().map(nested).collect::<Vec<_>>().join(" and "),
            Condition::Any(any) => any.iter().map(nested).collect::<Vec<_>>().join(" or "),
        }
    }

    /// `form >= 0` as the lesser side, `<` or `<=`, and the greater.
    fn inequality(self, form: &Linear) -> [String; 3] {
        let is_strict = form.constant == -1;
        let form = form.offset(is_strict.into());
        let high = Linear::from_terms(form.terms().filter(|term| term.1 > 0), form.constant.max(0));
        [self.form(&(&high - &form)), if is_strict { "<" } else { "<=" }.to_owned(), self.form(&high)]
    }

    /// `form == 0`, with its first positive term alone on the left.
    fn equation(self, form: &Linear, sign: &str) -> String {
        let form = if form.terms().all(|term| term.1 < 0) { -form } else { form.clone() };
        let is_size = |slot: usize| slot < self.program.sizes.len();
        let first = form.terms().filter(|term| term.1 > 0).min_by_key(|term| (is_size(term.0), term.1));
        let left = Linear::from_terms(first, 0);
        let right = &left - &form;
        let right = match (first, right.as_constant()) {
            (Some((slot, 1)), Some(value)) => self.value(slot, value),
            _ => self.form(&right),
        };
        format!("{} {sign} {right}", self.form(&left))
    }
}
