//! Saving and opening. A stored forest carries its rule file, and is checked against it when it is opened.

use super::{Forest, ForestBuilder, is_score};
use crate::limits::Budget;
use crate::names::{Names, Renumbering};
use crate::{Error, Fact, OptionValue, PredicateId, PredicateKind, RuleId, Rules};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// The bytes are this, the version and a CRC-32 of the rest (both little-endian), and `Stored` in postcard.
const MAGIC: &[u8; 16] = b"semichart-forest";

/// A forest without names is written in version 1, which lacks the last two kinds of `Setting`.
const LATEST_VERSION: u32 = 2;

#[derive(Serialize, Deserialize)]
struct Stored {
    version: u32,
    name: String,
    text: String,
    options: Vec<(String, Setting)>,
    /// Each is a predicate and then its arguments. The goal is the last item.
    items: Vec<u32>,
    parts: Vec<u32>,
    /// `None` forbids, since JSON has no infinity.
    scores: Vec<Option<f64>>,
    /// Each is its head, its rule, its numbers of tails and of parts, and then those.
    edges: Vec<u32>,
    /// By edge; the rest are 0.
    non_local: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
enum Setting {
    Bool(bool),
    Integer(i64),
    /// The names in the open set that is named beside it.
    Members(Vec<String>),
    /// Each is a constructor and then its fields, in the order of their numbers.
    Terms(Vec<u32>),
}

impl Forest {
    /// A compact form with a version and a checksum. For any other format, `Forest` implements serde's traits.
    pub fn to_bytes(&self) -> Vec<u8> {
        let stored = Stored::new(self);
        let body = postcard::to_stdvec(&stored).expect("postcard can write any struct of numbers, strings and vectors");
        [&MAGIC[..], &stored.version.to_le_bytes(), &crc32fast::hash(&body).to_le_bytes(), &body].concat()
    }

    /// Opens what [`to_bytes`](Self::to_bytes) made. Nodes, edges and parts keep their numbers.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let cut_short = || Error::Format("the forest is cut short".into());
        let Some(rest) = bytes.strip_prefix(MAGIC) else {
            return Err(if MAGIC.starts_with(bytes) {
                cut_short()
            } else {
                Error::Format("this is not a forest".into())
            });
        };
        let (version, rest) = rest.split_first_chunk().ok_or_else(cut_short)?;
        check_version(u32::from_le_bytes(*version))?;
        let (checksum, body) = rest.split_first_chunk().ok_or_else(cut_short)?;
        if u32::from_le_bytes(*checksum) != crc32fast::hash(body) {
            return Err(damaged("its checksum does not match, so it was changed or cut short"));
        }
        postcard::from_bytes::<Stored>(body).map_err(damaged)?.open()
    }
}

impl Serialize for Forest {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Stored::new(self).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Forest {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Stored::deserialize(deserializer)?.open().map_err(de::Error::custom)
    }
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::Format(format!("the forest is damaged: {cause}"))
}

fn check_version(version: u32) -> Result<(), Error> {
    match version {
        1..=LATEST_VERSION => Ok(()),
        0 => Err(damaged("it has no format version")),
        _ => Err(Error::Format(format!(
            "the forest is in the later format {version}, and this release reads formats up to {LATEST_VERSION}"
        ))),
    }
}

fn names(rules: &Rules, names: &Names, terms: Vec<u32>) -> Vec<(String, Setting)> {
    let sets = rules.sizes().iter().map(|size| (size.name.clone(), names.members(&size.name)));
    let sets = sets.filter(|set| !set.1.is_empty()).map(|(set, members)| (set, Setting::Members(members)));
    sets.chain((!terms.is_empty()).then(|| (String::new(), Setting::Terms(terms)))).collect()
}

impl Stored {
    fn new(forest: &Forest) -> Self {
        let (mut edges, mut non_local) = (Vec::new(), Vec::new());
        for edge in forest.edges() {
            edges.extend([
                edge.head().index() as u32,
                edge.rule().0,
                edge.tails().len() as u32,
                edge.parts().len() as u32,
            ]);
            edges.extend(edge.tails().iter().chain(edge.parts()));
            if edge.non_local() != 0.0 {
                non_local.resize(edge.index(), 0.0);
                non_local.push(edge.non_local());
            }
        }
        let setting = |value| match value {
            OptionValue::Bool(value) => Setting::Bool(value),
            OptionValue::Integer(value) => Setting::Integer(value),
        };
        let options = forest.rules.options().map(|(name, value)| (name.to_owned(), setting(value)));
        let known = forest.rules.names().read();
        let mut terms = Renumbering::new(forest.rules.program(), &known);
        let (items, parts) = (terms.flatten(forest.items.iter()), terms.flatten(forest.parts()));
        let names = names(&forest.rules, &known, terms.finish());
        Self {
            version: if names.is_empty() { 1 } else { LATEST_VERSION },
            name: forest.rules.name().to_owned(),
            text: forest.rules.text().to_owned(),
            options: options.chain(names).collect(),
            items,
            parts,
            scores: forest.scores.iter().map(|&score| Some(score).filter(|score| score.is_finite())).collect(),
            edges,
            non_local,
        }
    }

    fn rules(&self) -> Result<Rules, Error> {
        let rules =
            self.options.iter().fold(Rules::parse(&self.name, &self.text), |rules, (name, setting)| match *setting {
                Setting::Bool(value) => rules?.with_option(name, OptionValue::Bool(value)),
                Setting::Integer(value) => rules?.with_option(name, OptionValue::Integer(value)),
                Setting::Members(_) | Setting::Terms(_) => rules,
            });
        let mut rules =
            rules.map_err(|error| damaged(format!("its rule file does not compile: {}", error.message())))?;
        for (name, setting) in &self.options {
            match setting {
                Setting::Members(members) => rules = rules.with_members(name, members).map_err(damaged)?,
                Setting::Terms(terms) => build_terms(&rules, terms).ok_or_else(|| damaged("a term is malformed"))?,
                Setting::Bool(_) | Setting::Integer(_) => {}
            }
        }
        Ok(rules)
    }

    fn open(self) -> Result<Forest, Error> {
        check_version(self.version)?;
        let rules = self.rules()?;
        let items =
            read_facts(&rules, &self.items, &[PredicateKind::Item]).ok_or_else(|| damaged("an item is malformed"))?;
        let parts = read_facts(&rules, &self.parts, &[PredicateKind::Score, PredicateKind::Relation]);
        let parts =
            parts.filter(|parts| parts.len() == self.scores.len()).ok_or_else(|| damaged("a part is malformed"))?;
        if items.last().is_some_and(|item| item.predicate != PredicateId::GOAL) {
            return Err(damaged("its last item is not the goal"));
        }
        if !items.iter().chain(&parts).all(|&fact| rules.names().read().has_terms_of(rules.program(), fact)) {
            return Err(damaged("it lacks a term that it uses"));
        }
        if !self.non_local.iter().all(|&score| is_score(score.abs())) {
            return Err(damaged("a non-local score is not finite"));
        }
        let mut builder = ForestBuilder::new(&rules, &Budget::default());
        let goal = items.iter().fold(None, |_, &item| Some(builder.add_item(item)));
        for (&part, score) in parts.iter().zip(&self.scores) {
            builder.add_part(part, score.unwrap_or(f64::NEG_INFINITY));
        }
        let (mut rest, mut non_local) = (&self.edges[..], self.non_local.iter());
        while !rest.is_empty() {
            let edge = StoredEdge::read(&mut rest).filter(|edge| edge.fits(&rules, &items, &parts) == Some(true));
            let edge = edge.ok_or_else(|| damaged("a hyperedge does not fit its rule"))?;
            builder.add_edge(edge.head, edge.rule, edge.tails, edge.parts);
            builder.set_non_local(non_local.next().copied().unwrap_or(0.0));
        }
        let forest = builder.finish(goal).map_err(damaged)?;
        if forest.node_count() != items.len() || forest.parts.len() != parts.len() {
            return Err(damaged("it holds an item or a part that no derivation uses"));
        }
        Ok(forest)
    }
}

fn read_facts<'a>(rules: &Rules, mut numbers: &'a [u32], kinds: &[PredicateKind]) -> Option<Vec<Fact<'a>>> {
    let mut facts = Vec::new();
    while let Some(&id) = numbers.split_off_first() {
        let predicate = rules.predicates().get(id as usize).filter(|predicate| kinds.contains(&predicate.kind))?;
        facts.push(Fact { predicate: predicate.id, arguments: numbers.split_off(..predicate.parameters.len())? });
    }
    Some(facts)
}

fn build_terms(rules: &Rules, numbers: &[u32]) -> Option<()> {
    let terms = read_facts(rules, numbers, &[PredicateKind::Constructor])?;
    terms.iter().try_for_each(|term| rules.build_term(term.predicate, term.arguments).ok().map(drop))
}

struct StoredEdge<'a> {
    head: u32,
    rule: RuleId,
    tails: &'a [u32],
    parts: &'a [u32],
}

impl<'a> StoredEdge<'a> {
    fn read(numbers: &mut &'a [u32]) -> Option<Self> {
        let &[head, rule, tails, parts] = numbers.split_off(..4)? else { return None };
        let (tails, parts) = (numbers.split_off(..tails as usize)?, numbers.split_off(..parts as usize)?);
        Some(Self { head, rule: RuleId(rule), tails, parts })
    }

    /// `None` if a number is out of range. An optional score may be missing from the parts.
    fn fits(&self, rules: &Rules, items: &[Fact<'_>], parts: &[Fact<'_>]) -> Option<bool> {
        let rule = rules.rules().get(self.rule.index())?;
        let body = rule.body.iter().filter(|operand| !operand.given).map(|operand| operand.atom.predicate);
        let predicates = |numbers: &[u32], facts: &[Fact<'_>]| -> Option<Vec<PredicateId>> {
            numbers.iter().map(|&number| Some(facts.get(number as usize)?.predicate)).collect()
        };
        let mut unmatched = body.clone();
        Some(
            items.get(self.head as usize)?.predicate == rule.head.predicate
                && body.filter(|&predicate| rules.program().is_item(predicate)).eq(predicates(self.tails, items)?)
                && predicates(self.parts, parts)?.iter().all(|&part| unmatched.any(|written| written == part)),
        )
    }
}
