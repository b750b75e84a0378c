//! What each name in a rule file stands for.

use super::{Domain, DomainKind, Linear, Parameter, Predicate, PredicateId, PredicateKind, Size, constant_terms};
use crate::syntax::{Expression, Name, OptionValue, Problem, Signature, Span, Statement, suggest};
use hashbrown::HashMap;

const MOST_PARAMETERS: usize = 12;
const MOST_SIZES: usize = 16;
const MOST_PREDICATES: usize = 1000;
pub(super) const BUILT_IN_FUNCTIONS: [&str; 3] = ["abs", "min", "max"];

/// A name that is not a variable where an argument is expected.
#[derive(Clone, Copy, Debug)]
pub(super) enum Constant<'a> {
    Size(usize),
    Option(OptionValue),
    Member { set: &'a str, value: i64 },
}

/// Constants, types, predicates and the constructors of each term have a name space of their own.
#[derive(Default)]
pub(super) struct Scope<'a> {
    pub sizes: Vec<Size>,
    pub options: Vec<(String, OptionValue)>,
    pub predicates: Vec<Predicate>,
    pub constants: HashMap<&'a str, Constant<'a>>,
    domains: Vec<Domain>,
}

fn declared_twice(name: Name<'_>) -> Problem {
    Problem::new(name.span, format!("`{}` is declared twice", name.text), "remove or rename one of the two")
}

pub(super) fn unknown<'n>(
    name: Name<'_>,
    what: &str,
    known: impl Iterator<Item = &'n str>,
    otherwise: String,
) -> Problem {
    let help = suggest(name.text, known).map_or(otherwise, |near| format!("did you mean `{near}`?"));
    Problem::new(name.span, format!("unknown {what} `{}`", name.text), help)
}

impl<'a> Scope<'a> {
    /// Declarations may come in any order, so each kind is read in a pass of its own. `evaluate` gives the ends of a range.
    pub fn declare(
        statements: &[Statement<'a>],
        settings: &[(String, OptionValue)],
        evaluate: impl Fn(&Self, &Expression<'a>) -> Result<Linear, Problem>,
    ) -> Result<Self, Problem> {
        let mut scope = Self::default();
        scope.add_predicate("goal", PredicateKind::Item, Span::default());
        for statement in statements {
            match statement {
                Statement::Sizes(names) => names.iter().try_for_each(|&name| scope.declare_size(name))?,
                Statement::Option(name, default) => scope.declare_option(*name, *default, settings)?,
                _ => {}
            }
        }
        for statement in statements {
            match statement {
                Statement::Range(name, first, last) => {
                    scope.declare_range(*name, first.span, (evaluate(&scope, first)?, evaluate(&scope, last)?))?
                }
                Statement::Set(name, members) => scope.declare_set(*name, members)?,
                Statement::Term(name, _) => scope.add_domain(*name, DomainKind::Term, None, &[])?,
                Statement::State(name) => scope.add_domain(*name, DomainKind::State, None, &[])?,
                _ => {}
            }
        }
        for statement in statements {
            if let Statement::Predicate(signature) = statement {
                scope.declare_predicate(signature)?;
            }
        }
        for statement in statements {
            match statement {
                Statement::Beam { items, step } => {
                    items.iter().try_for_each(|&item| scope.declare_beam(item, *step))?
                }
                Statement::Term(_, forms) => forms.iter().try_for_each(|form| scope.declare_predicate(form))?,
                _ => {}
            }
        }
        Ok(scope)
    }

    fn add_constant(&mut self, name: Name<'a>, constant: Constant<'a>) -> Result<(), Problem> {
        self.constants.insert(name.text, constant).map_or(Ok(()), |_| Err(declared_twice(name)))
    }

    fn add_size(&mut self, name: Name<'a>, counts_set: bool) -> Result<usize, Problem> {
        if self.sizes.iter().any(|size| size.name == name.text) {
            return Err(declared_twice(name));
        }
        if self.sizes.len() == MOST_SIZES {
            let message = format!("more than {MOST_SIZES} sizes and open sets");
            return Err(Problem::new(name.span, message, "list the members of some of the sets"));
        }
        self.sizes.push(Size { name: name.text.to_owned(), counts_set });
        Ok(self.sizes.len() - 1)
    }

    fn declare_size(&mut self, name: Name<'a>) -> Result<(), Problem> {
        let slot = self.add_size(name, false)?;
        self.add_constant(name, Constant::Size(slot))
    }

    fn declare_option(
        &mut self,
        name: Name<'a>,
        default: OptionValue,
        settings: &[(String, OptionValue)],
    ) -> Result<(), Problem> {
        let value = settings.iter().find(|setting| setting.0 == name.text).map_or(default, |setting| setting.1);
        let expected = match (default, value) {
            (OptionValue::Bool(_), OptionValue::Bool(_)) => None,
            (OptionValue::Bool(_), _) => Some("`true` or `false`"),
            (_, OptionValue::Integer(-1_000_000_000..=1_000_000_000)) => None,
            _ => Some("a whole number within a billion of 0"),
        };
        if let Some(expected) = expected {
            let message = format!("the option `{}` cannot be {value}", name.text);
            return Err(Problem::new(name.span, message, format!("set it to {expected}")));
        }
        self.options.push((name.text.to_owned(), value));
        self.add_constant(name, Constant::Option(value))
    }

    fn add_domain(
        &mut self,
        name: Name<'a>,
        kind: DomainKind,
        bounds: Option<(Linear, Linear)>,
        members: &[Name<'a>],
    ) -> Result<(), Problem> {
        if self.domains.iter().any(|domain| domain.name == name.text) {
            return Err(declared_twice(name));
        }
        let members = members.iter().map(|member| member.text.to_owned()).collect();
        self.domains.push(Domain { name: name.text.to_owned(), kind, bounds, members });
        Ok(())
    }

    fn declare_range(&mut self, name: Name<'a>, start: Span, bounds: (Linear, Linear)) -> Result<(), Problem> {
        if bounds.0.constant < 0 || bounds.0.terms().any(|(_, coefficient)| coefficient < 0) {
            let help = "arguments index arrays, so start it at 0 or above";
            return Err(Problem::new(start, format!("the range `{}` can start below 0", name.text), help));
        }
        let kind = if bounds.1.as_constant().is_some() { DomainKind::Counter } else { DomainKind::Position };
        self.add_domain(name, kind, Some(bounds), &[])
    }

    fn declare_set(&mut self, name: Name<'a>, members: &[Name<'a>]) -> Result<(), Problem> {
        for (value, &member) in (0..).zip(members) {
            self.add_constant(member, Constant::Member { set: name.text, value })?;
        }
        let count = match members.len() {
            0 => Linear::slot(self.add_size(name, true)?),
            count => Linear::constant(count as i64),
        };
        self.add_domain(name, DomainKind::Set, Some((Linear::constant(0), count.offset(-1))), members)
    }

    fn domain(&self, name: Name<'_>) -> Result<Domain, Problem> {
        self.domains.iter().find(|domain| domain.name == name.text).cloned().ok_or_else(|| {
            let declare = format!("declare it, as in `range {0} = 0..n.` or `set {0}.`", name.text);
            unknown(name, "type", self.domains.iter().map(Domain::name), declare)
        })
    }

    fn add_predicate(&mut self, name: &str, kind: PredicateKind, span: Span) -> &mut Predicate {
        let (index, name) = (self.predicates.len(), name.to_owned());
        let (id, parameters) = (PredicateId(index as u32), Vec::new());
        self.predicates.push(Predicate {
            id,
            name,
            kind,
            optional: false,
            parameters,
            result: None,
            beam_step: None,
            span,
        });
        &mut self.predicates[index]
    }

    fn declare_predicate(&mut self, signature: &Signature<'a>) -> Result<(), Problem> {
        use PredicateKind::{Constructor, Function, Item, Relation, Score};
        let name = signature.name;
        let kinds = [Score, Relation, Function, Constructor];
        let kind = kinds.into_iter().find(|kind| kind.keyword() == signature.keyword).unwrap_or(Item);
        let term = signature.result.filter(|_| kind == Constructor);
        let is_rival =
            |other: &Predicate| other.name == name.text && term.is_none_or(|term| other.constructs(term.text));
        let has_value = matches!(kind, Function | Constructor);
        let refuse = |message: String, help: &str| Err(Problem::new(name.span, message, help));
        if (name.text == "goal" && term.is_none()) || (has_value && BUILT_IN_FUNCTIONS.contains(&name.text)) {
            return refuse(format!("`{}` is built in", name.text), "remove this declaration, or choose another name");
        } else if self.predicates.iter().any(is_rival) {
            return Err(declared_twice(name));
        } else if signature.parameters.len() > MOST_PARAMETERS {
            return refuse(format!("more than {MOST_PARAMETERS} arguments"), "fold some of them into a `state`");
        } else if self.predicates.len() > MOST_PREDICATES {
            return refuse(
                format!("more than {MOST_PREDICATES} declarations"),
                "make the name an argument, of a `set`",
            );
        } else if signature.optional && matches!(kind, Item | Function) {
            return refuse("only a score or a relation can be optional".into(), "remove `optional`");
        } else if signature.result.is_some() != has_value {
            let help = "write `function f(x: Type): Type.`, or `score f(x: Type).`";
            return refuse("a function has a result type, and nothing else has one".into(), help);
        }
        let mut parameters: Vec<Parameter> = Vec::new();
        for &[parameter, domain] in &signature.parameters {
            let is_named = parameter.span != domain.span;
            if is_named && parameters.iter().any(|earlier| earlier.name == parameter.text) {
                return Err(declared_twice(parameter));
            }
            parameters.push(Parameter { name: parameter.text.to_owned(), domain: self.domain(domain)? });
        }
        let result = signature.result.map(|domain| self.domain(domain)).transpose()?;
        let predicate = self.add_predicate(name.text, kind, name.span);
        let makes_state = result.as_ref().is_some_and(|domain| domain.kind == DomainKind::State);
        predicate.optional = signature.optional || makes_state || kind == Constructor;
        (predicate.parameters, predicate.result) = (parameters, result);
        Ok(())
    }

    fn declare_beam(&mut self, item: Name<'_>, step: Name<'_>) -> Result<(), Problem> {
        let predicate = self.predicate(item, "item")?;
        if predicate.kind != PredicateKind::Item {
            let message = format!("`{}` is a {}", item.text, predicate.kind.keyword());
            return Err(Problem::new(item.span, message, "only items compete in a beam"));
        }
        let is_range = |domain: &Domain| matches!(domain.kind, DomainKind::Position | DomainKind::Counter);
        let is_step = |parameter: &Parameter| parameter.name == step.text && is_range(&parameter.domain);
        let Some(argument) = predicate.parameters.iter().position(is_step) else {
            let message = format!("`{}` has no argument `{}` of a range type", item.text, step.text);
            return Err(Problem::new(step.span, message, "name the argument that counts the steps"));
        };
        let index = predicate.id.index();
        self.predicates[index].beam_step = Some(argument);
        Ok(())
    }

    /// `what` is the kind of predicate that an error should call it.
    pub fn predicate(&self, name: Name<'_>, what: &str) -> Result<&Predicate, Problem> {
        let declared = self.predicates.iter().filter(|predicate| predicate.kind != PredicateKind::Constructor);
        declared.clone().find(|predicate| predicate.name == name.text).ok_or_else(|| {
            let keyword = what.split(' ').next().unwrap_or(what);
            let declare = format!("declare it, as in `{keyword} {}(head: Node, ...).`", name.text);
            unknown(name, what, declared.map(Predicate::name), declare)
        })
    }

    /// The constructors with this name, which are of different terms.
    pub fn constructors(&self, name: &str) -> impl Iterator<Item = &Predicate> {
        self.predicates.iter().filter(move |it| it.kind == PredicateKind::Constructor && it.name == name)
    }

    /// The term that a constructor without fields stands for.
    pub fn constant_term(&self, constructor: &Predicate) -> Linear {
        Linear::constant(constant_terms(&self.predicates).take_while(|other| other.id != constructor.id).count() as i64)
    }

    pub fn check_swaps(&self, swaps: &[[Name<'_>; 2]]) -> Result<(), Problem> {
        let mut seen = Vec::new();
        for &name in swaps.iter().flatten() {
            let is_member = matches!(self.constants.get(name.text), Some(Constant::Member { .. }));
            if !is_member && self.constructors(name.text).next().is_none() {
                self.predicate(name, "item or set member")?;
            }
            if seen.contains(&name.text) {
                return Err(Problem::new(
                    name.span,
                    format!("`{}` is swapped twice", name.text),
                    "give it one partner",
                ));
            }
            seen.push(name.text);
        }
        Ok(())
    }
}
