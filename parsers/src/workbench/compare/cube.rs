//! A higher-order file's scores, searched by cube pruning over Eisner's items (Zhang and McDonald 2012).

use crate::formats::scores::Sentence;
use crate::workbench::interface::{Given, Interface};
use crate::workbench::named_parts::{Grandparents, NamedPart, attaching, closing, is_named_part, under_grandparent};
use crate::workbench::verify::{TreeClass, Verifier};
use crate::{Error, Result, files};
use semichart::forest::{Edge, Forest, NonLocal};
use semichart::{Engine, Fact, Input, PredicateKind, Rules};
use smallvec::SmallVec;

/// Every kind of named part occurs in a tree of this many words.
const VERIFIED_LENGTH: usize = 5;

pub(super) struct Cube {
    first_order: Rules,
    grandparents: Grandparents,
    k: usize,
}

impl Cube {
    /// The search never runs the file's own rules, so it has to be known what they score.
    pub fn new(rules: &Rules, k: usize) -> Result<Self> {
        let is_known = |given: &Given| {
            let is_unlabelled = (0..given.domains.len()).all(|axis| given.is_position(axis));
            given.is_optional || given.kind == PredicateKind::Function || (is_named_part(given) && is_unlabelled)
        };
        let multi_root = rules.options().find(|option| option.0 == "multi_root");
        let first_order = files::load_rules("eisner", &[])?;
        let first_order =
            multi_root.map_or(Ok(first_order.clone()), |(name, value)| first_order.with_option(name, value))?;
        if rules.predicate("arc").is_some() && Interface::new(rules).givens.iter().all(is_known) {
            let report = Verifier::new().max_length(VERIFIED_LENGTH).class(TreeClass::Projective).verify(rules)?;
            if report.passed() {
                return Ok(Self { first_order, grandparents: report.grandparents, k });
            }
        }
        Err(Error::usage(
            "k needs a file that passes `verify`, and scores only arc, sib, tsib, grand, gsib, gtsib, inner and outer",
        ))
    }

    pub fn first_order(&self) -> &Rules {
        &self.first_order
    }

    /// The derivations of [`Self::first_order`] that the search keeps, with the sentence's scores.
    pub fn forest(&self, engine: &mut Engine, sentence: Sentence<'_>) -> Result<Forest> {
        let (rules, scorer) = (&sentence.schema.rules, sentence.scorer());
        let score = |(name, arguments): NamedPart| {
            rules.predicate(name).map_or(0.0, |score| scorer(Fact { predicate: score.id(), arguments: &arguments }))
        };
        let input = Input::new(&self.first_order).size("n", sentence.sizes()[0]).zero("arc");
        Ok(engine.cube_prune(&input, self.k, &mut Scoring { score, grandparents: self.grandparents })?.forest)
    }
}

/// A head's dependents on one side, from the nearest outward.
type Side = SmallVec<[u32; 4]>;

/// The side of the item's head; while an arc is open, also that of its dependent which faces the head.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Signature {
    side: Side,
    inner: Option<Side>,
}

struct Scoring<F> {
    score: F,
    grandparents: Grandparents,
}

impl<F: Fn(NamedPart) -> f64> NonLocal for Scoring<F> {
    type Signature = Signature;

    fn combine(&mut self, edge: Edge<'_>, _choice: usize, tails: &[&Signature]) -> (Signature, f64) {
        let under = |g, h, side: &Side| under_grandparent(g, h, side, self.grandparents).into_iter();
        match (edge.head().item().arguments, tails) {
            (&[h, m], [Signature { side: before, inner: None }, Signature { side: inner, .. }]) => {
                let side: Side = before.iter().copied().chain([m]).collect();
                let score = under(h, m, inner).chain(attaching(h, &side, inner)).map(&self.score).sum();
                (Signature { side, inner: Some(inner.clone()) }, score)
            }
            (&[h, _], [Signature { side, inner: Some(_) }, Signature { side: outer, .. }]) => {
                let m = side[side.len() - 1];
                let score = under(h, m, outer).chain([closing(h, m, outer)]).map(&self.score).sum();
                (Signature { side: side.clone(), inner: None }, score)
            }
            (_, [root]) => (Signature::default(), under(0, 0, &root.side).map(&self.score).sum()),
            _ => (Signature::default(), 0.0),
        }
    }
}
