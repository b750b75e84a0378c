//! A written rule to a [`Rule`]: names resolved, types checked, every expression a linear form.

mod guards;
mod meanings;

use super::declarations::{BUILT_IN_FUNCTIONS, Scope, unknown};
use super::{
    Atom, Call, Condition, Domain, DomainKind, Linear, Operand, Predicate, PredicateKind, Rule, RuleId, Variable,
};
use crate::syntax::{Application, Expression, ExpressionKind, Name, Problem, Span, WrittenRule};

const MOST_VARIABLES: usize = 24;
const MOST_OPERANDS: usize = 16;

/// Ranges mix freely in arithmetic; each set, state and term is a sort of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Sort<'a> {
    Number,
    Named(&'a str),
}

impl<'a> Sort<'a> {
    fn of(domain: &'a Domain) -> Self {
        match domain.kind {
            DomainKind::Position | DomainKind::Counter => Self::Number,
            DomainKind::Set | DomainKind::State | DomainKind::Term => Self::Named(&domain.name),
        }
    }

    fn describe(self) -> String {
        match self {
            Self::Number => "a number".to_owned(),
            Self::Named(name) => format!("a `{name}`"),
        }
    }
}

struct Lowering<'s, 'a> {
    scope: &'s Scope<'a>,
    swaps: &'s [[Name<'a>; 2]],
    /// A variable's kind is settled by the first argument that it is the whole of.
    variables: Vec<(String, Sort<'s>, Option<DomainKind>)>,
    calls: Vec<Call>,
    /// What `abs`, `min` and `max` say of their results.
    definitions: Vec<Condition>,
}

/// `swaps` exchanges names, for a mirror image.
pub(super) fn lower<'a>(
    scope: &Scope<'a>,
    written: &WrittenRule<'a>,
    swaps: &[[Name<'a>; 2]],
) -> Result<Rule, Problem> {
    if written.body.len() > MOST_OPERANDS {
        let message = format!("this rule has more than {MOST_OPERANDS} operands");
        return Err(Problem::new(written.span, message, "derive some of them as an item of their own"));
    }
    let mut lowering = Lowering { scope, swaps, variables: Vec::new(), calls: Vec::new(), definitions: Vec::new() };
    lowering.declare_bare_arguments(written)?;
    let head = lowering.head(&written.head)?;
    let body = written.body.iter().map(|(atom, given)| lowering.operand(atom, *given)).collect::<Result<_, _>>()?;
    let mut conditions = Vec::new();
    for guard in &written.guards {
        match lowering.condition(guard)? {
            Condition::All(links) => conditions.extend(links),
            condition => conditions.push(condition),
        }
    }
    conditions.append(&mut lowering.definitions);
    let variables = lowering.variables.into_iter();
    Ok(Rule {
        id: RuleId(0),
        name: written.label.map(|label| label.text.to_owned()),
        line: written.line,
        span: written.span,
        mirrored: false,
        variables: variables
            .map(|(name, _, kind)| Variable { name, kind: kind.unwrap_or(DomainKind::Position) })
            .collect(),
        head,
        body,
        calls: lowering.calls,
        conditions,
    })
}

/// The end of a range, which may mention sizes and options only.
pub(super) fn constant_expression<'a>(scope: &Scope<'a>, expression: &Expression<'a>) -> Result<Linear, Problem> {
    let mut lowering =
        Lowering { scope, swaps: &[], variables: Vec::new(), calls: Vec::new(), definitions: Vec::new() };
    let form = lowering.expect(expression, Sort::Number)?;
    let Some((text, ..)) = lowering.variables.first() else { return Ok(form) };
    let declare = format!("a range ends at sums of sizes and numbers; declare it, as in `size {text}.`");
    Err(unknown(Name { text, span: expression.span }, "size", scope.sizes.iter().map(|size| size.name()), declare))
}

impl<'s, 'a: 's> Lowering<'s, 'a> {
    fn swapped(&self, name: Name<'a>) -> Name<'a> {
        let partner = |[a, b]: &[Name<'a>; 2]| {
            [(a, b), (b, a)].into_iter().find(|pair| pair.0.text == name.text).map(|pair| pair.1.text)
        };
        Name { text: self.swaps.iter().find_map(partner).unwrap_or(name.text), span: name.span }
    }

    /// Types the variables that stand alone as arguments, so that the order of operands does not matter.
    fn declare_bare_arguments(&mut self, written: &WrittenRule<'a>) -> Result<(), Problem> {
        for atom in [&written.head].into_iter().chain(written.body.iter().map(|operand| &operand.0)) {
            let Ok(predicate) = self.scope.predicate(self.swapped(atom.name), "item") else { continue };
            for (argument, parameter) in atom.arguments.iter().zip(&predicate.parameters) {
                if let Some(name) = self.as_variable(argument).filter(|name| name.text != "_") {
                    let index = self.variable(name, Sort::of(&parameter.domain))?;
                    self.settle(index, parameter.domain.kind);
                }
            }
        }
        Ok(())
    }

    fn settle(&mut self, variable: usize, kind: DomainKind) {
        let settled = &mut self.variables[variable].2;
        if settled.is_none() || (*settled, kind) == (Some(DomainKind::Counter), DomainKind::Position) {
            *settled = Some(kind);
        }
    }

    fn as_variable(&self, expression: &Expression<'a>) -> Option<Name<'a>> {
        match &expression.kind {
            ExpressionKind::Application(Application { name, is_bare: true, .. }) => {
                (!self.scope.constants.contains_key(name.text) && self.constant_term(*name, None).is_none())
                    .then_some(*name)
            }
            _ => None,
        }
    }

    /// The variable's index; it takes `sort` if it is new.
    fn variable(&mut self, name: Name<'_>, sort: Sort<'s>) -> Result<usize, Problem> {
        match self.variables.iter().position(|variable| variable.0 == name.text && name.text != "_") {
            Some(index) => Ok(index),
            None => self.fresh(name.text.to_owned(), sort, name.span),
        }
    }

    fn fresh(&mut self, name: String, sort: Sort<'s>, span: Span) -> Result<usize, Problem> {
        if self.variables.len() == MOST_VARIABLES {
            let message = format!("this rule has more than {MOST_VARIABLES} variables");
            return Err(Problem::new(span, message, "split it with an item of its own"));
        }
        self.variables.push((name, sort, None));
        Ok(self.variables.len() - 1)
    }

    fn slot(&self, variable: usize) -> Linear {
        Linear::slot(self.scope.sizes.len() + variable)
    }

    fn show(&self, forms: &[Linear]) -> String {
        let sizes = &self.scope.sizes;
        let name =
            |slot: usize| sizes.get(slot).map_or_else(|| &*self.variables[slot - sizes.len()].0, |size| size.name());
        forms.iter().map(|form| form.display(name)).collect::<Vec<_>>().join(", ")
    }

    fn head(&mut self, written: &Application<'a>) -> Result<Atom, Problem> {
        let predicate = self.scope.predicate(self.swapped(written.name), "item")?;
        if predicate.kind != PredicateKind::Item {
            let message = format!("`{}` is a {}, which comes from the input", predicate.name, predicate.kind.keyword());
            return Err(Problem::new(written.name.span, message, "a rule can only derive an `item`"));
        }
        self.atom(predicate, written)
    }

    fn operand(&mut self, written: &Application<'a>, given: bool) -> Result<Operand, Problem> {
        let predicate = self.scope.predicate(self.swapped(written.name), "item or score")?;
        let refuse = |what: &str, help: &str| {
            Err(Problem::new(written.name.span, format!("`{}` is {what}", predicate.name), help))
        };
        match predicate.kind {
            PredicateKind::Function => refuse("a function", "call it in an argument or in a guard"),
            PredicateKind::Score if given => refuse("a score", "only an item or a relation can be `given`"),
            _ => Ok(Operand { atom: self.atom(predicate, written)?, given }),
        }
    }

    fn atom(&mut self, predicate: &'s Predicate, written: &Application<'a>) -> Result<Atom, Problem> {
        let (declared, found) = (predicate.parameters.len(), written.arguments.len());
        if declared != found {
            let message = format!(
                "`{}` takes {declared} argument{}, not {found}",
                predicate.name,
                if declared == 1 { "" } else { "s" }
            );
            return Err(Problem::new(written.span, message, format!("it is declared as `{predicate}`")));
        }
        let mut arguments = Vec::new();
        for (argument, parameter) in written.arguments.iter().zip(&predicate.parameters) {
            let form = self.expect(argument, Sort::of(&parameter.domain)).map_err(|mut problem| {
                if problem.span == Some(argument.span) && problem.help.is_empty() {
                    problem.help = format!("this is `{}` in `{predicate}`", parameter.name);
                }
                problem
            })?;
            let variable = form.as_shifted_slot().and_then(|(slot, _)| slot.checked_sub(self.scope.sizes.len()));
            if let Some(variable) = variable.filter(|&variable| self.variables[variable].2.is_none()) {
                self.settle(variable, parameter.domain.kind);
            }
            arguments.push(form);
        }
        Ok(Atom { predicate: predicate.id, arguments })
    }

    /// A mismatch comes back with no help, for the caller to explain.
    fn expect(&mut self, expression: &Expression<'a>, sort: Sort<'s>) -> Result<Linear, Problem> {
        let (form, found) = self.expression(expression, sort)?;
        if found != sort {
            let message = format!("this is {}, where {} is needed", found.describe(), sort.describe());
            return Err(Problem::new(expression.span, message, ""));
        }
        Ok(form)
    }

    fn expect_or(&mut self, expression: &Expression<'a>, sort: Sort<'s>, help: &str) -> Result<Linear, Problem> {
        let explain = |problem: Problem| {
            if problem.help.is_empty() { Problem { help: help.to_owned(), ..problem } } else { problem }
        };
        self.expect(expression, sort).map_err(explain)
    }

    fn number(&mut self, expression: &Expression<'a>) -> Result<Linear, Problem> {
        self.expect_or(
            expression,
            Sort::Number,
            "members of sets, states and terms can only be compared with `==` and `!=`",
        )
    }

    /// A new variable takes the sort `wanted`.
    fn expression(&mut self, expression: &Expression<'a>, wanted: Sort<'s>) -> Result<(Linear, Sort<'s>), Problem> {
        let form = match &expression.kind {
            ExpressionKind::Integer(value) => Linear::constant(*value),
            ExpressionKind::Application(name) if name.is_bare => return self.name(name.name, wanted),
            ExpressionKind::Application(call) if BUILT_IN_FUNCTIONS.contains(&call.name.text) => self.built_in(call)?,
            ExpressionKind::Application(call) => return self.call(call, wanted),
            ExpressionKind::Sum(terms) => terms
                .iter()
                .try_fold(Linear::constant(0), |sum, (sign, term)| Ok(&sum + &(&self.number(term)? * *sign)))?,
            ExpressionKind::Product(factors) => factors.iter().try_fold(Linear::constant(1), |product, factor| {
                let factor = self.number(factor)?;
                let scaled =
                    product.as_constant().map(|by| &factor * by).or(factor.as_constant().map(|by| &product * by));
                scaled.ok_or_else(|| {
                    Problem::new(expression.span, "two variables are multiplied", "one factor must be a number")
                })
            })?,
        };
        if !form.is_moderate() {
            return Err(Problem::new(
                expression.span,
                "the numbers here are too large",
                "keep factors under a million",
            ));
        }
        Ok((form, Sort::Number))
    }

    /// Each is one of two forms, chosen by a comparison: a new variable and an `or` say so.
    fn built_in(&mut self, call: &Application<'a>) -> Result<Linear, Problem> {
        let forms = call.arguments.iter().map(|argument| self.number(argument)).collect::<Result<Vec<_>, _>>()?;
        let (first, second, first_wins) = match (call.name.text, &forms[..]) {
            ("abs", [form]) => (form.clone(), -form, form.clone()),
            ("max", [a, b]) => (a.clone(), b.clone(), a - b),
            ("min", [a, b]) => (a.clone(), b.clone(), b - a),
            _ => {
                return Err(Problem::new(
                    call.span,
                    "wrong number of arguments",
                    "write `abs(x)`, `min(x, y)` or `max(x, y)`",
                ));
            }
        };
        if let Some(margin) = first_wins.as_constant() {
            return Ok(if margin >= 0 { first } else { second });
        }
        let result = self.fresh(format!("{}({})", call.name.text, self.show(&forms)), Sort::Number, call.span)?;
        let is_position = [&first, &second].iter().all(|form| self.position_weight(form) == 1);
        self.settle(result, if is_position { DomainKind::Position } else { DomainKind::Counter });
        let result = self.slot(result);
        let case = |test: Linear, value: &Linear| {
            Condition::All(vec![Condition::AtLeastZero(test), Condition::Zero(&result - value)])
        };
        self.definitions
            .push(Condition::Any(vec![case(first_wins.clone(), &first), case((-&first_wins).offset(-1), &second)]));
        Ok(result)
    }

    fn position_weight(&self, form: &Linear) -> i64 {
        let variables =
            form.terms().filter_map(|(slot, weight)| Some((slot.checked_sub(self.scope.sizes.len())?, weight)));
        variables
            .filter(|term| matches!(self.variables[term.0].2, None | Some(DomainKind::Position)))
            .map(|term| term.1)
            .sum()
    }
}
