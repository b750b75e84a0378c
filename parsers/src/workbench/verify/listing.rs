//! All the derivations of one input, with nothing forbidden.

use super::classes::is_on_cycle;
use crate::Result;
use crate::formats::scores::{Batch, Schema, Sentence};
use crate::workbench::inference::arc_score;
use semichart::forest::Forest;
use semichart::inspect::axis_lengths;
use semichart::{Derivation, DomainKind, Engine, Predicate, Rules};

/// A file with more derivations than this many for each tree is wrong already, and only its first are listed.
const DERIVATIONS_FOR_A_TREE: usize = 4;
const ALWAYS_LISTED: usize = 5000;
/// Each derivation of a cycle can be longer than the last.
const LISTED_ON_CYCLES: usize = 100;

pub(super) struct Listing<'a> {
    pub rules: &'a Rules,
    pub forest: Forest,
    pub entries: Vec<Entry>,
    /// Whether `entries` are all the derivations.
    pub is_whole: bool,
}

pub(super) struct Entry {
    pub derivation: Derivation,
    /// The tree, or why the arcs make none. `None` if the file has no arcs.
    pub heads: Option<Result<Vec<u32>, String>>,
}

impl Entry {
    pub fn tree(&self) -> Option<&[u32]> {
        self.heads.as_ref()?.as_deref().ok()
    }
}

/// The number of words at this length, if the file has arcs.
pub(super) fn words(schema: &Schema, length: usize) -> Option<usize> {
    let axes = axis_lengths(&schema.rules, arc_score(&schema.rules)?, &schema.sizes_at(length, 1))?;
    Some(axes[1].saturating_sub(1))
}

impl<'a> Listing<'a> {
    pub fn new(schema: &'a Schema, length: usize, trees: usize, mut engine: Engine) -> Result<Self> {
        let rules = &schema.rules;
        let batch = Batch::made_up(schema, schema.sizes_at(length, 1), engine.limits().memory, |_, _| 0.0)?;
        let is_over_states =
            |score: &&Predicate| score.parameters().iter().any(|used| used.domain().kind() == DomainKind::State);
        let shown = rules.scores().filter(|score| !is_over_states(score));
        let input = shown.fold(Sentence::first(schema, &batch).input()?, |input, score| input.zero(score.name()));
        let forest = engine.forest(&input)?;

        // With a cost on every part, the smallest derivations come first, and a cycle with a part on it converges.
        let costs = vec![-1.0; forest.parts().len()];
        let most =
            if forest.is_cyclic() { LISTED_ON_CYCLES } else { ALWAYS_LISTED.max(DERIVATIONS_FOR_A_TREE * trees) };
        let derivations = match forest.k_best(&costs, most) {
            Err(semichart::Error::Diverges { .. }) => Vec::new(),
            listed => listed?,
        };
        let is_whole = derivations.len() < most && !forest.is_cyclic();
        let words = words(schema, length);
        let entry = |derivation| Entry { heads: words.map(|words| heads(rules, &derivation, words)), derivation };
        Ok(Self { rules, forest, entries: derivations.into_iter().map(entry).collect(), is_whole })
    }

    /// Whether some derivation has no arcs but this tree's.
    pub fn derives_within(&self, heads: &[u32]) -> Result<bool> {
        let arc = arc_score(self.rules);
        let mask = self.forest.parts().map(|part| {
            let is_foreign = || heads.get((part.arguments[1] as usize).wrapping_sub(1)) != Some(&part.arguments[0]);
            if Some(part.predicate) == arc && is_foreign() { f64::NEG_INFINITY } else { 0.0 }
        });
        Ok(!self.forest.count(&mask.collect::<Vec<_>>())?.is_zero())
    }
}

fn heads(rules: &Rules, derivation: &Derivation, words: usize) -> Result<Vec<u32>, String> {
    let mut heads = vec![None; words];
    for arc in arc_score(rules).into_iter().flat_map(|arc| derivation.parts_of(arc)) {
        let (head, word) = (arc[0], arc[1]);
        let place = heads.get_mut((word as usize).wrapping_sub(1)).filter(|_| head as usize <= words);
        match place.ok_or_else(|| format!("arc({head}, {word}) does not lead to a word"))?.replace(head) {
            Some(other) if other == head => return Err(format!("arc({head}, {word}) is scored twice")),
            Some(other) => return Err(format!("word {word} has two heads, {other} and {head}")),
            None => {}
        }
    }
    let known = heads.into_iter().zip(1..).map(|(head, word)| head.ok_or_else(|| format!("word {word} has no head")));
    let heads = known.collect::<Result<Vec<_>, _>>()?;
    match (1..=words as u32).find(|&word| is_on_cycle(&heads, word)) {
        Some(word) => Err(format!("word {word} is its own ancestor")),
        None => Ok(heads),
    }
}
