//! The kinds of input that a file is tried on, and the inputs of each kind.

use crate::Result;
use crate::workbench::interface::{Arguments, Given, Interface};
use crate::workbench::noise::{hash, noise};
use crate::workbench::tuples::Tuples;
use semichart::{Domain, DomainKind, Fact, Function, Input, PredicateKind, Relation, Scorer};
use serde_json::Value;

/// Which of its possible tuples a relation has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Density {
    Full,
    Dense,
    Sparse,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Trial {
    /// The members of the first open set, of the second, and so on by turns.
    members: [usize; 2],
    density: Density,
    has_optional_relations: bool,
    /// Whether functions tell states apart.
    has_states: bool,
    /// How many inputs of each size.
    draws: u64,
}

/// The sizes that the user has fixed, by name.
pub(super) type Fixed = [(String, usize)];

fn fixed(file: &Interface, slot: usize, sizes: &Fixed) -> Option<usize> {
    let names = [file.rules.sizes()[slot].name(), &file.size_names[slot]];
    sizes.iter().rfind(|size| names.contains(&size.0.as_str())).map(|size| size.1)
}

/// The slots of the open sets, or of the other sizes, that are not fixed.
fn free(file: &Interface, of_sets: bool, sizes: &Fixed) -> Vec<usize> {
    let is_free =
        |&slot: &usize| file.rules.sizes()[slot].counts_set() == of_sets && fixed(file, slot, sizes).is_none();
    (0..file.size_names.len()).filter(is_free).collect()
}

fn has_terms(file: &Interface) -> bool {
    let relations = file.givens.iter().filter(|given| given.kind == PredicateKind::Relation);
    relations.flat_map(|given| &given.domains).any(|domain| domain.kind() == DomainKind::Term)
}

impl Trial {
    /// The simplest kind, which is tried at every size.
    const PLAIN: Self =
        Self { members: [1, 1], density: Density::Full, has_optional_relations: false, has_states: false, draws: 1 };

    /// The kinds that differ for this file, the plain one first.
    pub fn all(file: &Interface, sizes: &Fixed) -> Vec<Self> {
        let has = |kind, is_optional: &[bool]| {
            file.givens.iter().any(|given| given.kind == kind && is_optional.contains(&given.is_optional))
        };
        let (has_sets, plain) = (!free(file, true, sizes).is_empty() || has_terms(file), Self::PLAIN);
        let (has_optional, has_relations) =
            (has(PredicateKind::Relation, &[true]), has(PredicateKind::Relation, &[false]));
        let optional = Self { members: [2, 3], has_optional_relations: true, ..plain };
        let sparse = Self { members: [3, 3], density: Density::Sparse, draws: 8, ..plain };
        let kinds = [
            (true, plain),
            (has_sets, Self { members: [2, 2], ..plain }),
            (has_sets, Self { members: [3, 2], ..plain }),
            (has(PredicateKind::Function, &[true]), Self { has_states: true, ..plain }),
            (has_optional, optional),
            (has_optional || has_relations, Self { members: [2, 2], density: Density::Dense, draws: 2, ..optional }),
            (has_relations, sparse),
            (has_optional, Self { has_optional_relations: true, draws: 4, ..sparse }),
        ];
        kinds.into_iter().filter(|kind| kind.0).map(|kind| kind.1).collect()
    }

    /// Whether every structure of a class should be derived.
    pub fn forbids_nothing(self) -> bool {
        self.density == Density::Full
    }

    /// The inputs whose greatest size is `length`. Two sizes take every pair of values if `is_thorough`.
    pub fn inputs(self, file: &Interface, length: usize, sizes: &Fixed, is_thorough: bool) -> Vec<Draw> {
        let (lengths, sets) = (free(file, false, sizes), free(file, true, sizes));
        let mut even: Vec<_> =
            (0..file.size_names.len()).map(|slot| fixed(file, slot, sizes).unwrap_or(length)).collect();
        sets.iter().zip(self.members.iter().cycle()).for_each(|(&slot, &members)| even[slot] = members);
        let mut all = if lengths.is_empty() && length > 1 { Vec::new() } else { vec![even.clone()] };
        for &slot in lengths.iter().filter(|_| lengths.len() > 1) {
            for shorter in (if is_thorough { 0 } else { length - 1 }..length).rev() {
                all.push(even.clone());
                all.last_mut().into_iter().for_each(|sizes| sizes[slot] = shorter);
            }
        }
        let draws = |sizes: Vec<usize>| {
            let first = hash(0, "", &sizes.iter().map(|&size| size as u32).collect::<Vec<_>>());
            let is_even = sizes == even;
            (0..self.draws).map(move |draw| Draw { trial: self, sizes: sizes.clone(), is_even, seed: first ^ draw })
        };
        all.into_iter().flat_map(draws).collect()
    }

    /// Such as `Symbol = 3, sparse relations`; empty if the file has inputs of one kind only.
    pub fn describe(self, file: &Interface, sizes: &Fixed) -> String {
        let sets = free(file, true, sizes).into_iter().zip(self.members.iter().cycle());
        let mut traits: Vec<_> =
            sets.map(|(slot, members)| format!("{} = {members}", file.rules.sizes()[slot].name())).collect();
        let mut relations = file.givens.iter().filter(|given| given.kind == PredicateKind::Relation);
        if relations.clone().any(|given| self.has_optional_relations || !given.is_optional) {
            traits.push(format!("{:?} relations", self.density).to_lowercase());
        }
        if !self.has_optional_relations && relations.any(|given| given.is_optional) {
            traits.push("no optional relation".to_owned());
        }
        let terms = ["terms of one atom", "terms of any atoms", "deeper terms"][self.members[0] - 1];
        traits.extend(has_terms(file).then(|| terms.to_owned()));
        traits.extend(self.has_states.then(|| "states at random".to_owned()));
        traits.join(", ")
    }
}

/// One input of a trial.
#[derive(Clone, Debug)]
pub(super) struct Draw {
    pub trial: Trial,
    /// Those of the file that is verified.
    pub sizes: Vec<usize>,
    /// Whether every size that is free has the same value.
    pub is_even: bool,
    seed: u64,
}

impl Draw {
    /// Another file's sizes: by name, or else in the order declared.
    pub fn sizes_for(&self, ours: &Interface, other: &Interface, sizes: &Fixed) -> Vec<usize> {
        let unmatched = |file: &Interface, known: &Interface, of_sets| -> Vec<usize> {
            let is_of_kind = |&slot: &usize| file.rules.sizes()[slot].counts_set() == of_sets;
            let is_new = |&slot: &usize| !known.size_names.contains(&file.size_names[slot]);
            (0..file.size_names.len()).filter(is_of_kind).filter(is_new).collect()
        };
        let size = |slot: usize| {
            let is_set = other.rules.sizes()[slot].counts_set();
            let by_name = ours.size_names.iter().position(|name| *name == other.size_names[slot]);
            let place = unmatched(other, ours, is_set).iter().position(|&new| new == slot);
            let by_order = place.and_then(|place| unmatched(ours, other, is_set).get(place).copied());
            let own = fixed(other, slot, sizes).or(by_name.or(by_order).map(|slot| self.sizes[slot]));
            own.unwrap_or(if is_set { self.trial.members[0] } else { self.length(ours) })
        };
        (0..other.size_names.len()).map(size).collect()
    }

    /// The greatest size that counts no set.
    pub fn length(&self, ours: &Interface) -> usize {
        let lengths = ours.rules.sizes().iter().zip(&self.sizes).filter(|size| !size.0.counts_set());
        lengths.map(|size| *size.1).max().unwrap_or(1)
    }

    /// Makes up a file's relations and functions. An optional relation is left out if one of `all` lacks it.
    pub fn make_up<'a>(&self, file: &'a Interface, sizes: Vec<usize>, all: &[&Interface]) -> Result<MadeUp<'a>> {
        let mut made_up = MadeUp { file, sizes, relations: Vec::new(), functions: Vec::new() };
        for given in &file.givens {
            let mut theirs = all.iter().map(|other| other.named(&given.name));
            let is_needed = theirs.clone().flatten().any(|theirs| !theirs.is_optional);
            let is_shared = theirs.all(|theirs| theirs.is_some());
            if given.kind == PredicateKind::Relation && (is_needed || (is_shared && self.trial.has_optional_relations))
            {
                made_up.relations.push((given, self.relation(file, given, &made_up.sizes)?));
            } else if given.kind == PredicateKind::Function && given.is_optional && self.trial.has_states {
                let seed = self.seed;
                let state = move |own: &[u32]| Some((hash(seed, &given.name, &given.reordered(own)) >> 63) as u32);
                made_up.functions.push((given, Box::new(state)));
            }
        }
        Ok(made_up)
    }

    fn relation(&self, file: &Interface, given: &Given, sizes: &[usize]) -> Result<Relation> {
        let tuples = Tuples::new(file, given, sizes, self.trial.members[0])?;
        let share = match self.trial.density {
            Density::Full => 1.0,
            Density::Dense => 0.75,
            // This leaves a grammar a rule or two for each symbol.
            Density::Sparse => tuples.at_one_place(given).powf(-0.5).min(0.6),
        };
        let is_drawn = |tuple: &Arguments| {
            let part = file.part(Fact { predicate: given.id, arguments: tuple });
            ((hash(!self.seed, part.name, &part.arguments) >> 32) as f64) < share * 2f64.powi(32)
        };
        Ok(Relation::new(given.domains.len(), tuples.iter().filter(is_drawn).map(|tuple| (tuple, 0.0)))?)
    }
}

/// One file's input, but for the weights.
pub(super) struct MadeUp<'a> {
    pub file: &'a Interface,
    pub sizes: Vec<usize>,
    relations: Vec<(&'a Given, Relation)>,
    functions: Vec<(&'a Given, Box<dyn Function + 'a>)>,
}

impl MadeUp<'_> {
    fn own_name(&self, given: &Given) -> &str {
        self.file.rules.predicates()[given.id.index()].name()
    }

    /// Every part scores 0, and shows in derivations.
    pub fn input(&self) -> Input<'_> {
        let (rules, sizes) = (&self.file.rules, self.file.rules.sizes().iter().zip(&self.sizes));
        let input = sizes.fold(Input::new(rules), |input, (size, &value)| input.size(size.name(), value));
        let input = rules.scores().fold(input, |input, score| input.zero(score.name()));
        let input =
            self.relations.iter().fold(input, |input, (given, tuples)| input.relation(self.own_name(given), tuples));
        self.functions.iter().fold(input, |input, (given, function)| input.function(self.own_name(given), &**function))
    }

    /// Asks about the input with random scores, less `lowering`. One part in twenty is forbidden.
    pub fn with_scores<T>(&self, lowering: f64, ask: impl FnOnce(&Input<'_>) -> T) -> Result<T> {
        let weight = move |name: &str, index: &[u32]| {
            Some(noise(0, name, index)).filter(|&score| score > -1.8).unwrap_or(f64::NEG_INFINITY) - lowering
        };
        let scorers =
            self.file.rules.scores().map(|score| (score.name(), move |index: &[u32]| weight(score.name(), index)));
        let weighted = self.relations.iter().map(|(given, relation)| {
            let tuples = relation.tuples().map(|(tuple, _)| (tuple, weight(&given.name, tuple)));
            Ok((self.own_name(given), Relation::new(relation.arity(), tuples)?))
        });
        let (scorers, weighted) = (scorers.collect::<Vec<_>>(), weighted.collect::<Result<Vec<_>>>()?);
        let input =
            scorers.iter().fold(self.input(), |input, (name, scorer)| input.callback(name, scorer as &dyn Scorer));
        Ok(ask(&weighted.iter().fold(input, |input, (name, relation)| input.relation(name, relation))))
    }

    /// As a line that `infer` and `why-not` can be given, but for the scores.
    pub fn to_json(&self) -> Value {
        let sizes = self.file.rules.sizes().iter().zip(&self.sizes).map(|(size, &value)| (size.name(), value.into()));
        let rules = &self.file.rules;
        let value = |(domain, &value): (&Domain, &u32)| match domain.kind() {
            DomainKind::Term => rules.spell(domain, value).into(),
            _ => Value::from(value),
        };
        let tuples = |given: &Given, relation: &Relation| {
            let domains =
                || rules.predicates()[given.id.index()].parameters().iter().map(|parameter| parameter.domain());
            relation.tuples().map(|tuple| domains().zip(tuple.0).map(value).collect::<Value>()).collect()
        };
        let relations = self.relations.iter().map(|(given, relation)| (self.own_name(given), tuples(given, relation)));
        Value::Object(sizes.chain(relations).map(|(name, value)| (name.to_owned(), value)).collect())
    }
}
