//! What a name in an expression stands for: a constant, a variable, a function or a constructor.

use super::{Lowering, Sort};
use crate::program::declarations::{Constant, unknown};
use crate::program::{Call, Linear, Predicate, PredicateKind};
use crate::syntax::{Application, Name, OptionValue, Problem};

impl<'s, 'a: 's> Lowering<'s, 'a> {
    /// A constructor with this name, of the type `wanted` if that is given.
    fn constructors(&self, name: Name<'a>, wanted: Option<Sort<'s>>) -> impl Iterator<Item = &'s Predicate> {
        let is_wanted = move |it: &&Predicate| wanted.is_none_or(|wanted| it.result().map(Sort::of) == Some(wanted));
        self.scope.constructors(self.swapped(name).text).filter(is_wanted)
    }

    pub(super) fn constant_term(&self, name: Name<'a>, wanted: Option<Sort<'s>>) -> Option<(Linear, Sort<'s>)> {
        let constant = self.constructors(name, wanted).find(|constructor| constructor.parameters.is_empty())?;
        Some((self.scope.constant_term(constant), Sort::of(constant.result()?)))
    }

    /// Where a term is wanted, its own constructors come before any other meaning of a name.
    pub(super) fn name(&mut self, name: Name<'a>, wanted: Sort<'s>) -> Result<(Linear, Sort<'s>), Problem> {
        if let Some(constant) = self.constant_term(name, Some(wanted)) {
            return Ok(constant);
        }
        let is_member = matches!(self.scope.constants.get(name.text), Some(Constant::Member { .. }));
        let name = if is_member { self.swapped(name) } else { name };
        match self.scope.constants.get(name.text) {
            Some(&Constant::Size(slot)) => Ok((Linear::slot(slot), Sort::Number)),
            Some(&Constant::Member { set, value }) => Ok((Linear::constant(value), Sort::Named(set))),
            Some(&Constant::Option(OptionValue::Integer(value))) => Ok((Linear::constant(value), Sort::Number)),
            Some(Constant::Option(_)) => {
                let help = format!("use it as a guard: `if {0}` or `if not {0}`", name.text);
                Err(Problem::new(name.span, format!("`{}` is true or false, not a number", name.text), help))
            }
            None => match self.constant_term(name, None) {
                Some(constant) => Ok(constant),
                None => self.variable(name, wanted).map(|index| (self.slot(index), self.variables[index].1)),
            },
        }
    }

    fn callee(&self, name: Name<'a>, wanted: Sort<'s>) -> Result<&'s Predicate, Problem> {
        let declared = self.scope.predicate(self.swapped(name), "function");
        let function = declared.as_ref().ok().copied().filter(|it| it.kind == PredicateKind::Function);
        let own = self.constructors(name, Some(wanted)).next();
        if let Some(callee) = own.or(function).or_else(|| self.constructors(name, None).next()) {
            return Ok(callee);
        }
        let forms =
            self.scope.predicates.iter().filter(|it| matches!(wanted, Sort::Named(term) if it.constructs(term)));
        match Vec::from_iter(forms.clone().map(Predicate::to_string)).join(" | ") {
            all if all.is_empty() => declared,
            all => {
                Err(unknown(name, "constructor", forms.map(Predicate::name), format!("{} is {all}", wanted.describe())))
            }
        }
    }

    pub(super) fn call(&mut self, written: &Application<'a>, wanted: Sort<'s>) -> Result<(Linear, Sort<'s>), Problem> {
        let predicate = self.callee(written.name, wanted)?;
        let Some(domain) = &predicate.result else {
            let message = format!("the {} `{}` has no value to use here", predicate.kind.keyword(), predicate.name);
            return Err(Problem::new(written.span, message, "list it among the operands, after `:-`"));
        };
        let function = self.atom(predicate, written)?;
        if predicate.kind == PredicateKind::Constructor && function.arguments.is_empty() {
            return Ok((self.scope.constant_term(predicate), Sort::of(domain)));
        }
        if let Some(known) = self.calls.iter().find(|call| call.function == function) {
            return Ok((known.result.clone(), Sort::of(domain)));
        }
        let shown = function.arguments.iter().zip(&predicate.parameters).map(|(form, parameter)| {
            let constant = form.as_constant().map(|value| parameter.domain.constant(value, &self.scope.predicates));
            constant.unwrap_or_else(|| self.show(std::slice::from_ref(form)))
        });
        let name = format!("{}({})", predicate.name, Vec::from_iter(shown).join(", "));
        let result = self.fresh(name, Sort::of(domain), written.span)?;
        self.settle(result, domain.kind);
        self.calls.push(Call { function, result: self.slot(result) });
        Ok((self.slot(result), Sort::of(domain)))
    }
}
