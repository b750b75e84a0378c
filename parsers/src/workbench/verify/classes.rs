//! Classes of dependency trees, with all their members of one length.

use super::Verifier;
use crate::{Error, Result};
use semichart::{Engine, Input, Rules};
use std::collections::HashSet;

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

pub(super) fn is_on_cycle(heads: &[u32], word: u32) -> bool {
    ancestors(heads, word).skip(1).any(|ancestor| ancestor == word)
}

/// The trees of one length that a file should derive.
pub(super) struct Class<'a> {
    verifier: &'a Verifier,
    words: usize,
    multi_root: bool,
    allowed_arcs: Option<HashSet<Ends>>,
}

impl<'a> Class<'a> {
    pub fn new(verifier: &'a Verifier, rules: &Rules, words: usize, multi_root: bool) -> Result<Self> {
        let allowed_arcs = verifier.arc_guard.as_ref().map(|guard| arcs_passing(guard, rules, words)).transpose()?;
        Ok(Self { verifier, words, multi_root, allowed_arcs })
    }

    fn allows_arc(&self, head: u32, word: u32) -> bool {
        self.allowed_arcs.as_ref().is_none_or(|arcs| arcs.contains(&(head, word)))
    }

    /// Why a tree is not a member, if it is not.
    pub fn objection(&self, heads: &[u32]) -> Option<&'static str> {
        if !self.multi_root && heads.iter().filter(|&&head| head == 0).count() > 1 {
            Some("the root has several dependents, and one was expected")
        } else if !self.verifier.class.contains(heads) {
            Some("its arcs cross in a way that the class does not allow")
        } else if !heads.iter().zip(1..).all(|(&head, word)| self.allows_arc(head, word)) {
            Some("one of its arcs fails the guard on arcs")
        } else {
            self.verifier.filter.as_ref().is_some_and(|passes| !passes(heads)).then_some("it fails the test of trees")
        }
    }

    pub fn members(&self) -> Result<Vec<Vec<u32>>> {
        let mut members = Vec::new();
        self.extend(&mut Vec::new(), &mut members)?;
        Ok(members)
    }

    /// It recurses once for each word, and there are few.
    fn extend(&self, heads: &mut Vec<u32>, members: &mut Vec<Vec<u32>>) -> Result<()> {
        if heads.len() == self.words {
            members.extend(self.objection(heads).is_none().then(|| heads.clone()));
            return self.verifier.check_interrupt();
        }
        for head in 0..=self.words as u32 {
            heads.push(head);
            // Arcs that cross go on crossing, so most lists of heads can be dropped early.
            let may_belong = self.verifier.class == TreeClass::GapOne || self.verifier.class.contains(heads);
            if may_belong && !is_on_cycle(heads, heads.len() as u32) {
                self.extend(heads, members)?;
            }
            heads.pop();
        }
        Ok(())
    }
}

/// The guard is run as a rule file of its own.
fn arcs_passing(guard: &str, rules: &Rules, words: usize) -> Result<HashSet<Ends>> {
    let options: String = rules.options().map(|(name, value)| format!("option {name} = {value}. ")).collect();
    let text =
        format!("size n. range Node = 0..n. score arc(h: Node, m: Node). {options}goal :- arc(h, m)\nif {guard}\n.");
    let invalid =
        |error: semichart::Diagnostic| Error::usage(format_args!("in the guard on arcs, {}", error.message()));
    let passing = Rules::parse("the guard on arcs", &text).map_err(invalid)?;
    let forest = Engine::new().forest(&Input::new(&passing).size("n", words).zero("arc"))?;
    Ok(forest.parts().map(|arc| (arc.arguments[0], arc.arguments[1])).collect())
}
