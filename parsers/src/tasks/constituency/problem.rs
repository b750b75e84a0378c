//! One sentence as the input of one rule file, and the way from its derivations back to trees.

use super::encoding::Table;
use super::prepared::{Leaf, LookedUp};
use super::rule_file::{RuleFile, Sizes};
use crate::formats::brackets::{Tree, TreeBuilder};
use crate::learn::{Mask, Pruning};
use crate::{Error, Result};
use hashbrown::HashSet;
use semichart::{ArrayMut, Derivation, Engine, Input, Relation, Scorer, Step};

/// A tree with its score.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Parse {
    /// The tree, in the grammar's own rules, or in the treebank's own labels.
    pub tree: Tree,
    /// The log of the product of its rules' weights, plus its span scores and its path's score. With a latent grammar,
    /// the log of the product of its anchored rules' marginals, averaged over the grammars.
    pub score: f64,
    /// A treebank grammar has no tree for the sentence, so this one, and its score, are a coarser grammar's.
    pub is_fallback: bool,
}

pub(super) type NamedScorer<'a> = (&'static str, Box<dyn Scorer + 'a>);

pub(super) struct Problem<'a> {
    pub sentence: &'a LookedUp<'a>,
    pub file: &'a RuleFile,
    /// The grammar's relations.
    pub shared: &'a [Table],
    /// The sentence's relations. The first is `word`, with a tuple for each leaf.
    pub own: Vec<Table>,
    pub choices: usize,
    pub scorers: Vec<NamedScorer<'a>>,
}

impl<'a> LookedUp<'a> {
    /// The sentence under the grammar's own rules, without any finer model.
    pub(super) fn plain(&'a self) -> Result<Problem<'a>> {
        let (arcs, silences) = (&self.lattice.arcs, &self.lattice.silences);
        let parallel = arcs.chunk_by(|a, b| (a.from, a.to) == (b.from, b.to));
        let ranks: Vec<u32> = parallel.flat_map(|arcs| 0..arcs.len() as u32).collect();
        let choices = ranks.iter().map(|&rank| rank as usize + 1).fold(silences.len().max(1), usize::max);
        let start = self.prepared.grammar.start;
        let silence = Relation::new(2, (0..).zip(silences).map(|(path, &score)| ([start, path], score)))?;
        let own = vec![
            self.words(self.file, |_, leaf| ranks[leaf.arc as usize])?,
            Table { name: "silence", relation: silence, rules: vec![None; silences.len()] },
        ];
        Ok(Problem {
            sentence: self,
            file: self.file,
            shared: &self.prepared.encoding.tables,
            own,
            choices,
            scorers: Vec::new(),
        })
    }

    /// The relation `word`. In a file for lattices, `last` gives each leaf's last argument.
    pub(super) fn words(&self, file: &RuleFile, last: impl Fn(u32, &Leaf) -> u32) -> Result<Table> {
        let arity = if file.takes_lattices { 4 } else { 2 };
        let tuples = (0..).zip(&self.leaves).map(|(index, leaf)| {
            let arc = &self.lattice.arcs[leaf.arc as usize];
            let tuple =
                smallvec::SmallVec::<[u32; 4]>::from(&[leaf.symbol, arc.from, arc.to, last(index, leaf)][..arity]);
            (tuple, arc.score + self.prepared.grammar.score(leaf.rule))
        });
        let rules = self.leaves.iter().map(|leaf| leaf.rule).collect();
        Ok(Table { name: "word", relation: Relation::new(arity, tuples)?, rules })
    }

    /// The caller's score for a symbol between two positions.
    pub(super) fn span_score(&self, symbol: u32, from: u32, to: u32) -> f64 {
        let states = self.lattice.states();
        let scored = self.span_scores.zip(self.prepared.label(symbol));
        scored.map_or(0.0, |(scores, label)| scores(label, states[from as usize], states[to as usize]))
    }

    /// A derivation in the grammar's own rules: helpers and refinements leave no trace.
    /// `read` gives the symbol that a step derives, and the leaf that it uses.
    pub(super) fn parse(
        &self,
        derivation: &Derivation,
        read: impl Fn(Step<'_>) -> (Option<u32>, Option<usize>),
    ) -> Parse {
        let (mut builder, mut tops) = (TreeBuilder::default(), Vec::<Tree>::new());
        // `None` closes a phrase.
        let mut pending = vec![Some(derivation.root())];
        while let Some(task) = pending.pop() {
            let Some(step) = task else {
                tops.extend(builder.close());
                continue;
            };
            let (symbol, leaf) = read(step);
            if let Some(label) = symbol.and_then(|symbol| self.prepared.label(symbol)) {
                builder.open(label);
                pending.push(None);
            }
            leaf.inspect(|&leaf| builder.word(&self.lattice.arcs[self.leaves[leaf].arc as usize].word));
            pending.extend(step.children().rev().map(Some));
        }
        // Only a user's file can derive the goal from no phrase.
        let tree = tops.into_iter().next().unwrap_or_else(|| {
            let mut empty = TreeBuilder::default();
            empty.open("");
            empty.close().expect("one phrase is open")
        });
        Parse { tree, score: derivation.score(), is_fallback: false }
    }
}

impl Problem<'_> {
    fn tables(&self) -> impl Iterator<Item = &Table> {
        let is_wanted = |table: &&Table| !table.relation.is_empty() || self.file.predicate(table.name).is_ok();
        self.shared.iter().chain(&self.own).filter(is_wanted)
    }

    pub fn ask<T, E: Into<Error>>(&self, question: impl FnOnce(Input<'_>) -> Result<T, E>) -> Result<T> {
        let Self { sentence, choices, .. } = *self;
        let (encoding, end) = (&sentence.prepared.encoding, sentence.lattice.end());
        let input = self.file.input(&Sizes { end, symbols: encoding.symbols, dots: encoding.dots, choices });
        let mut input = self.tables().fold(input, |input, table| input.relation(table.name, &table.relation));
        let span = |span: &[u32]| sentence.span_score(span[0], span[1], span[2]);
        if sentence.span_scores.is_some() {
            input = input.callback("span", &span);
        }
        let input = self.scorers.iter().fold(input, |input, (name, scorer)| input.callback(name, &**scorer));
        question(input).map_err(|error| sentence.prepared.grammar.with_names(error.into()))
    }

    /// Up to `k` different trees, the best first.
    pub fn trees(&self, engine: &mut Engine, k: usize) -> Result<Vec<Parse>> {
        if k == 1 {
            return Ok(self.ask(|input| engine.best(&input))?.iter().map(|best| self.parse(best)).collect());
        }
        // Derivations that differ only in a treebank grammar's refinements, or in a lattice's path, give the same tree.
        let may_repeat = self.sentence.prepared.grammar.from_treebank || !self.sentence.lattice.is_sentence;
        distinct_trees(k, may_repeat, |asked| {
            Ok(self.ask(|input| engine.k_best(&input, asked))?.iter().map(|found| self.parse(found)).collect())
        })
    }

    pub fn parse(&self, derivation: &Derivation) -> Parse {
        let (leaves, words) = (&self.sentence.leaves, &self.own[0].relation);
        self.sentence.parse(derivation, |step| {
            let symbol =
                Some(step.item()).filter(|item| item.predicate == self.file.phrase).map(|item| item.arguments[0]);
            let word = step.parts().find(|part| part.predicate == self.file.word);
            let leaf = word.and_then(|word| {
                let first = leaves
                    .partition_point(|leaf| self.sentence.lattice.arcs[leaf.arc as usize].from < word.arguments[1]);
                Some(first + words.tuples().skip(first).position(|(tuple, _)| tuple == word.arguments)?)
            });
            (symbol, leaf)
        })
    }

    /// The phrases that survive, as `(symbol, from, to)`.
    pub fn spans(&self, engine: &mut Engine, pruning: Pruning) -> Result<Mask> {
        self.file.predicate("span")?;
        self.ask(|input| {
            let input = if self.sentence.span_scores.is_some() { input } else { input.zero("span") };
            pruning.mask(engine, &input, "span")
        })
    }

    pub fn expected_counts(&self, engine: &mut Engine) -> Result<(f64, Vec<(u32, f64)>)> {
        let mut cells: Vec<_> = self.tables().map(|table| vec![0.0; table.rules.len()]).collect();
        let log_z = self.ask(|input| {
            let mut targets = Vec::new();
            for (table, cells) in self.tables().zip(&mut cells) {
                targets.push((self.file.predicate(table.name)?, ArrayMut::new(cells, &[table.relation.len()])?));
            }
            Ok::<_, Error>(engine.marginals_into(&input, &mut targets)?)
        })?;
        let counts = self.tables().zip(cells).flat_map(|(table, cells)| table.rules.iter().zip(cells));
        Ok((log_z, counts.filter_map(|(&rule, count)| Some((rule?, count)).filter(|_| count > 0.0)).collect()))
    }
}

/// Asks `list` for ever more trees, until `k` of them differ or there are no more.
pub(super) fn distinct_trees(
    k: usize,
    may_repeat: bool,
    mut list: impl FnMut(usize) -> Result<Vec<Parse>>,
) -> Result<Vec<Parse>> {
    let mut asked = k;
    loop {
        let (mut parses, mut seen) = (list(asked)?, HashSet::new());
        let is_all = parses.len() < asked;
        parses.retain(|parse| !may_repeat || seen.insert(parse.tree.clone()));
        if is_all || parses.len() >= k {
            parses.truncate(k);
            return Ok(parses);
        }
        asked = asked.saturating_mul(4);
    }
}
