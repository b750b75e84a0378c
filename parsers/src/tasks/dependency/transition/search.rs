//! Runs a shift-reduce model on a sentence, through the engine's beam search.

use super::constraints::Constraints;
use super::scoring::{Guidance, Memo, Model, Scorer};
use super::tokens::Tokens;
use crate::Result;
use crate::dependency::options::BeamSettings;
use crate::formats::conllu::tree::word_on_cycle;
use semichart::Engine;
use semichart::beam::{Beam, OnFall, Search};
use semichart::forest::Forest;
use std::cell::RefCell;

/// The scratch memory of one thread.
#[derive(Debug, Default)]
pub(super) struct Searcher {
    /// One for the search that keeps to known heads, which is read beside the other.
    pub beams: [Beam; 2],
    pub memo: Memo,
}

thread_local! {
    static SEARCHER: RefCell<Searcher> = RefCell::default();
}

/// Calls `search` with this thread's scratch memory, set to these settings and to the engine's limits.
pub(super) fn with_searcher<T>(
    settings: BeamSettings,
    engine: &mut Engine,
    search: impl FnOnce(&mut Searcher, &mut Engine) -> Result<T>,
) -> Result<T> {
    SEARCHER.with_borrow_mut(|searcher| {
        for beam in &mut searcher.beams {
            settings.apply(beam, engine)?;
            beam.set_caching(false);
        }
        search(searcher, engine)
    })
}

/// A tree with its score.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Scored {
    pub score: f64,
    pub heads: Vec<u32>,
    /// Whether the beam died, so that the score is that of a part of the tree.
    pub is_patched: bool,
}

impl Model<'_> {
    fn search<'s>(self, searcher: &'s mut Searcher, tokens: &Tokens, known: &[Option<u32>]) -> Result<Search<'s>> {
        let constraints = known.iter().any(Option::is_some).then(|| Constraints::new(known));
        let guidance = constraints.as_ref().map_or(Guidance::Free, Guidance::Within);
        let scorer = Scorer::new(self, tokens, &mut searcher.memo);
        Ok(scorer.with_input(guidance, |input| searcher.beams[1].search(input))?)
    }

    /// The best tree that has the `known` heads, which may be none at all.
    pub fn best(self, searcher: &mut Searcher, tokens: &Tokens, known: &[Option<u32>]) -> Result<Scored> {
        self.best_of(&self.search(searcher, tokens, known)?, tokens.n(), known)
    }

    /// The best tree and the packed forest, which is empty if the beam died. The states stay in the searcher.
    pub fn forest(self, searcher: &mut Searcher, tokens: &Tokens, known: &[Option<u32>]) -> Result<(Scored, Forest)> {
        let search = self.search(searcher, tokens, known)?;
        Ok((self.best_of(&search, tokens.n(), known)?, search.forest()?))
    }

    /// The same from a free search, but that the gold tree is kept in the beam, and so in the forest.
    pub fn forest_with_gold(
        self,
        searcher: &mut Searcher,
        tokens: &Tokens,
        gold: &Constraints,
    ) -> Result<(Scored, Forest)> {
        let Searcher { beams: [guided, beam], memo } = searcher;
        let scorer = Scorer::new(self, tokens, memo);
        let gold = scorer.with_input(Guidance::Within(gold), |input| guided.search(input))?.best();
        let search = scorer.with_input(Guidance::Free, |input| match &gold {
            Some(gold) => beam.follow(input, gold, OnFall::Keep),
            None => beam.search(input),
        })?;
        let forest = search.forest()?;
        // The guide features must not see a tree that only the gold derivation's rescue brought in.
        let free = if search.fell_off().is_some() {
            scorer.with_input(Guidance::Free, |input| beam.search(input))?
        } else {
            search
        };
        Ok((self.best_of(&free, tokens.n(), &[])?, forest))
    }

    /// A beam that died gives the arcs of its last state, completed to a tree.
    fn best_of(self, search: &Search<'_>, n: usize, known: &[Option<u32>]) -> Result<Scored> {
        if let Some(best) = search.best() {
            let heads = self.system.definition.rules.tree_of(best.parts(), n)?;
            return Ok(Scored { score: best.score(), heads, is_patched: false });
        }
        let (score, parts) = search.prefixes().next_back().map(|last| (last.score(), last.parts())).unwrap_or_default();
        Ok(Scored { score, is_patched: true, heads: complete(known, &self.system.known_heads(n, parts)) })
    }
}

/// The `known` heads, then those `found` that make no cycle, and then the root's first dependent as the head of the rest.
fn complete(known: &[Option<u32>], found: &[Option<u32>]) -> Vec<u32> {
    let mut heads: Vec<_> = (0..found.len()).map(|index| known.get(index).copied().flatten()).collect();
    for (index, &head) in found.iter().enumerate() {
        if heads[index].is_none() && head != Some(0) {
            heads[index] = head;
            heads[index] = head.filter(|_| word_on_cycle(&heads).is_none());
        }
    }
    let find = |wanted| heads.iter().position(|&head| head == wanted);
    let top = find(Some(0)).or_else(|| find(None)).unwrap_or(0) as u32 + 1;
    heads.iter().zip(1..).map(|(head, word)| head.unwrap_or(if word == top { 0 } else { top })).collect()
}
