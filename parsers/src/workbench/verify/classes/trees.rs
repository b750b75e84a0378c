//! Classes of dependency trees, with all their members of one length.

use super::guard::Passing;
use super::{Class, Definition, Shape};
use crate::Result;
use crate::workbench::interface::{Interface, Part};
use crate::workbench::named_parts::{Grandparents, parts_of};
use crate::workbench::verify::report::Finding;
use semichart::inspect::values_of;
use std::sync::Arc;

/// At the next length there are a hundred million trees to sort into classes.
const MOST_WORDS: usize = 8;

/// A test of a list of heads.
pub(in crate::workbench::verify) type Filter = Arc<dyn Fn(&[u32]) -> bool + Send + Sync>;

/// A family of dependency trees.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum TreeClass {
    /// No arcs cross, those from the root included
    Projective,
    /// No arcs between words cross
    Planar,
    /// All the arcs that cross any one arc share an end
    OneEndpointCrossing,
    /// Well nested, and each word's descendants have at most one gap
    GapOne,
    /// Every tree
    All,
}

type Ends = (u32, u32);

fn cross(a: Ends, b: Ends) -> bool {
    (a.0 < b.0 && b.0 < a.1 && a.1 < b.1) || (b.0 < a.0 && a.0 < b.1 && b.1 < a.1)
}

impl TreeClass {
    pub(super) fn noun(self) -> &'static str {
        match self {
            Self::Projective => "projective tree",
            Self::Planar => "planar tree",
            Self::OneEndpointCrossing => "1-endpoint-crossing tree",
            Self::GapOne => "well-nested tree of gap degree 1",
            Self::All => "tree",
        }
    }

    fn contains(self, heads: &[u32]) -> bool {
        let arcs = || heads.iter().zip(1..).map(|(&head, word)| (head.min(word), head.max(word)));
        let crossing = |arc| arcs().filter(move |&other| cross(arc, other));
        let share_an_end = |arc| {
            let is_shared = |end| crossing(arc).all(|other| other.0 == end || other.1 == end);
            crossing(arc).next().is_none_or(|first| is_shared(first.0) || is_shared(first.1))
        };
        match self {
            Self::Projective => arcs().all(|arc| crossing(arc).next().is_none()),
            Self::Planar => arcs().all(|arc| crossing(arc).all(|other| arc.0 == 0 || other.0 == 0)),
            Self::OneEndpointCrossing => arcs().all(share_an_end),
            Self::GapOne => is_well_nested_with_one_gap(heads),
            Self::All => true,
        }
    }
}

fn is_well_nested_with_one_gap(heads: &[u32]) -> bool {
    let mut yields = vec![0u32; heads.len() + 1];
    for word in 1..=heads.len() {
        ancestors(heads, word as u32).for_each(|ancestor| yields[ancestor as usize] |= 1 << word);
    }
    let interleave = |a: u32, b: u32| {
        let mut owners: Vec<_> = (0..u32::BITS).filter(|bit| (a | b) >> bit & 1 == 1).map(|bit| a >> bit & 1).collect();
        owners.dedup();
        owners.len() > 3
    };
    let blocks = |words: u32| (words & !(words << 1)).count_ones();
    yields.iter().all(|&a| blocks(a) <= 2 && yields.iter().all(|&b| a & b != 0 || !interleave(a, b)))
}

/// The word, its head, and so on up to the root, or to a word with no head in `heads`. A cycle is cut off.
fn ancestors(heads: &[u32], word: u32) -> impl Iterator<Item = u32> {
    let head = |word: &u32| heads.get((*word as usize).wrapping_sub(1)).copied();
    std::iter::successors(Some(word), head).take(heads.len() + 2)
}

fn is_on_cycle(heads: &[u32], word: u32) -> bool {
    ancestors(heads, word).skip(1).any(|ancestor| ancestor == word)
}

/// A shape is the head of each word.
pub(super) struct Trees<'a> {
    definition: &'a Definition,
    words: usize,
    multi_root: bool,
    arcs: Passing,
}

impl<'a> Trees<'a> {
    pub fn new(
        definition: &'a Definition,
        file: &Interface,
        sizes: &[usize],
        multi_root: bool,
    ) -> Result<Option<Self>> {
        let Some(dependents) = values_of(&definition.convention.score.domains[1], sizes) else { return Ok(None) };
        let words = dependents.end.saturating_sub(1) as usize;
        let arcs = Passing::new(definition.guard.as_deref(), "arcs", ["h", "m"], &file.rules, words)?;
        Ok(Some(Self { definition, words, multi_root, arcs }))
    }

    /// It recurses once for each word, and there are few.
    fn extend(&self, heads: &mut Vec<u32>, members: &mut Vec<Shape>, check: &dyn Fn() -> Result<()>) -> Result<()> {
        if heads.len() == self.words {
            members.extend(self.objection(heads).is_none().then(|| heads.clone()));
            return check();
        }
        let class = self.definition.trees;
        for head in u32::from(!self.multi_root && heads.contains(&0))..=self.words as u32 {
            heads.push(head);
            // Arcs that cross go on crossing, so most lists of heads can be dropped early.
            let may_belong = class == TreeClass::GapOne || class.contains(heads);
            if may_belong && !is_on_cycle(heads, heads.len() as u32) {
                self.extend(heads, members, check)?;
            }
            heads.pop();
        }
        Ok(())
    }
}

impl Class for Trees<'_> {
    fn read(&self, parts: &[&Part<'_>]) -> Result<Shape, String> {
        let mut heads = vec![None; self.words];
        for arc in self.definition.convention.among(parts) {
            let (head, word) = (arc[0], arc[1]);
            let place = heads.get_mut((word as usize).wrapping_sub(1)).filter(|_| head as usize <= self.words);
            match place.ok_or_else(|| format!("arc({head}, {word}) does not lead to a word"))?.replace(head) {
                Some(other) if other == head => return Err(format!("arc({head}, {word}) is scored twice")),
                Some(other) => return Err(format!("word {word} has two heads, {other} and {head}")),
                None => {}
            }
        }
        let known =
            heads.into_iter().zip(1..).map(|(head, word)| head.ok_or_else(|| format!("word {word} has no head")));
        let heads = known.collect::<Result<Vec<_>, _>>()?;
        match (1..=self.words as u32).find(|&word| is_on_cycle(&heads, word)) {
            Some(word) => Err(format!("word {word} is its own ancestor")),
            None => Ok(heads),
        }
    }

    fn objection(&self, heads: &[u32]) -> Option<&'static str> {
        if !self.multi_root && heads.iter().filter(|&&head| head == 0).count() > 1 {
            Some("the root has several dependents, and one was expected")
        } else if !self.definition.trees.contains(heads) {
            Some("its arcs cross in a way that the class does not allow")
        } else if !heads.iter().zip(1..).all(|(&head, word)| self.arcs.allows([head, word])) {
            Some("one of its arcs fails the guard on arcs")
        } else {
            self.definition.filter.as_ref().is_some_and(|passes| !passes(heads)).then_some("it fails the test of trees")
        }
    }

    fn members(&self, check_interrupt: &dyn Fn() -> Result<()>) -> Result<Option<Vec<Shape>>> {
        if self.words > MOST_WORDS {
            return Ok(None);
        }
        let mut members = Vec::new();
        self.extend(&mut Vec::new(), &mut members, check_interrupt)?;
        Ok(Some(members))
    }

    fn parts(&self, heads: &[u32], grandparents: Grandparents) -> Vec<Part<'static>> {
        parts_of(heads, grandparents).into_iter().map(|(name, arguments)| Part { name, arguments }).collect()
    }

    fn show(&self, heads: &[u32], finding: Finding) -> Finding {
        finding.with_tree(heads)
    }
}
