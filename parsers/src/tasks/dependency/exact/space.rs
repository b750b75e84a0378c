//! The trees that a set of arcs can form, and the questions that parsing and learning ask of them.

use super::Structure;
use super::factorization::Factorization;
use super::scoring::{ArcScores, Fold, Scorer};
use crate::Result;
use crate::dependency::arcs::{Arcs, Table};
use crate::dependency::decoding::Tree;
use crate::dependency::learning::Weights;
use hashbrown::HashMap;
use semichart::forest::Forest;
use semichart::{Derivation, Engine, Fact, Input, PredicateId};
use std::cell::RefCell;

/// On the chart, a part with a smaller marginal is not listed.
const LEAST_MARGINAL: f64 = 1e-5;

/// The forest of these arcs, if the search should run on one rather than on the chart.
///
/// A forest pays when there are few arcs and parts above them, as it lists the only parts that need a score.
pub(super) fn forest(
    structure: &Structure,
    engine: &mut Engine,
    arcs: &Arcs,
    scores: &ArcScores,
    is_sparse: bool,
) -> Result<Option<Forest>> {
    let Some(rules) = &structure.factorization else { return Ok(None) };
    let arc_has_parts = rules.parts.contains(&rules.arc);
    if rules.label.is_none() && !arc_has_parts && (rules.parts.is_empty() || !is_sparse) {
        return Ok(None);
    }
    let allows =
        |head, dep, label: u32| arcs.index(head, dep).is_some_and(|arc| scores.row(arc)[label as usize].is_finite());
    rules.ask(&arcs.table(|_, _, _| 0.0), scores.width, &allows, |input| engine.forest(&input)).map(Some)
}

/// Arc scores, ready for search.
pub(super) struct Totals<'a> {
    scores: &'a ArcScores,
    /// With the labels folded in, unless they are arguments in the rule file.
    arcs: Vec<f64>,
    fold: Fold,
}

/// How often each arc, label and part is used, in one derivation or on average.
pub(super) struct Uses {
    pub arcs: Vec<f64>,
    /// Laid out as [`ArcScores::labels`]. Empty unless labels are arguments in the rule file.
    pub labels: Vec<f32>,
    /// By the numbers of [`Parts`]; those past its end are 0.
    pub parts: Vec<f64>,
}

/// The arc, and the cell of a label, that a part stands for.
#[derive(Clone, Copy)]
struct Link {
    arc: Option<u32>,
    label: Option<u32>,
}

enum Search<'a> {
    Spanning {
        multi_root: bool,
    },
    /// Parts are scored through callbacks, and numbered as they turn up in answers.
    Chart {
        rules: &'a Factorization,
        met: Vec<(PredicateId, Vec<u32>)>,
        numbers: HashMap<(PredicateId, Vec<u32>), usize>,
    },
    Forest {
        rules: &'a Factorization,
        forest: &'a Forest,
        own_scores: Vec<f64>,
    },
}

pub(super) struct Space<'a, 's> {
    arcs: &'a Arcs,
    search: Search<'a>,
    /// For each part of a forest.
    links: Vec<Link>,
    scorer: RefCell<&'a mut Scorer<'s>>,
    weights: &'a Weights,
    labels_are_arguments: bool,
}

/// The parts that a space has numbered, once it is done with the weights.
pub(super) enum Parts<'a> {
    Listed(Vec<(PredicateId, Vec<u32>)>),
    Of(&'a Forest),
}

impl Parts<'_> {
    pub fn get(&self, number: usize) -> Fact<'_> {
        match self {
            Self::Listed(parts) => Fact { predicate: parts[number].0, arguments: &parts[number].1 },
            Self::Of(forest) => forest.part(number),
        }
    }
}

impl<'a, 's> Space<'a, 's> {
    pub fn new(
        structure: &'a Structure,
        arcs: &'a Arcs,
        forest: Option<&'a Forest>,
        scorer: &'a mut Scorer<'s>,
        weights: &'a Weights,
    ) -> Self {
        let mut links = Vec::new();
        let search = match (&structure.factorization, forest) {
            (None, _) => Search::Spanning { multi_root: structure.class.multi_root },
            (Some(rules), None) => Search::Chart { rules, met: Vec::new(), numbers: HashMap::new() },
            (Some(rules), Some(forest)) => {
                links.extend(forest.parts().map(|part| link(rules, arcs, scorer.width(), part)));
                Search::Forest { rules, forest, own_scores: scorer.parts(weights, forest) }
            }
        };
        let labels_are_arguments = structure.factorization.as_ref().is_some_and(|rules| rules.label.is_some());
        Self { arcs, search, links, scorer: RefCell::new(scorer), weights, labels_are_arguments }
    }

    pub fn into_parts<'f>(self, forest: Option<&'f Forest>) -> Parts<'f> {
        match (self.search, forest) {
            (Search::Chart { met, .. }, _) => Parts::Listed(met),
            (_, forest) => forest.map_or(Parts::Listed(Vec::new()), Parts::Of),
        }
    }

    pub fn totals<'t>(&self, scores: &'t ArcScores, fold: Fold) -> Totals<'t> {
        let mut arcs = scores.arcs.clone();
        if !self.labels_are_arguments {
            let allowed = arcs.iter_mut().enumerate().filter(|(_, score)| score.is_finite());
            allowed.for_each(|(arc, score)| *score += f64::from(fold.total(scores.row(arc))));
        }
        Totals { scores, arcs, fold }
    }

    fn table(&self, totals: &Totals<'_>, scale: f64) -> Table {
        self.arcs.table(|arc, _, _| scale * totals.arcs[arc])
    }

    fn forest_scores(&self, own_scores: &[f64], totals: &Totals<'_>, scale: f64) -> Vec<f64> {
        let score = |(link, own): (&Link, &f64)| {
            let label = link.label.map_or(0.0, |cell| totals.scores.labels[cell as usize].into());
            scale * (own + link.arc.map_or(0.0, |arc| totals.arcs[arc as usize]) + label)
        };
        self.links.iter().zip(own_scores).map(score).collect()
    }

    fn on_chart<T>(
        &self,
        rules: &Factorization,
        totals: &Totals<'_>,
        scale: f64,
        question: impl FnOnce(&Input<'_>) -> Result<T, semichart::Error>,
    ) -> Result<T> {
        let callback = |&predicate: &PredicateId| {
            move |arguments: &[u32]| scale * self.scorer.borrow_mut().part(self.weights, Fact { predicate, arguments })
        };
        let callbacks: Vec<_> = rules.parts.iter().map(callback).collect();
        rules.ask(&self.table(totals, scale), 0, &|_, _, _| true, |input| {
            let named = rules.parts.iter().map(|&part| rules.predicate(part).name()).zip(&callbacks);
            question(&named.fold(input, |input, (name, callback)| input.callback(name, callback)))
        })
    }

    /// The best trees, best first.
    pub fn k_best(&self, engine: &mut Engine, totals: &Totals<'_>, k: usize) -> Result<Vec<Tree>> {
        let labelled =
            |heads: Vec<u32>, score| Tree { labels: totals.scores.best_labels(self.arcs, &heads), heads, score };
        let (rules, derivations) = match &self.search {
            Search::Spanning { multi_root } => {
                let trees = self.table(totals, 1.0).spanning_trees(*multi_root)?.k_best(k);
                return Ok(trees.into_iter().map(|tree| labelled(tree.heads, tree.score)).collect());
            }
            Search::Chart { rules, .. } if k == 1 => {
                (rules, Vec::from_iter(self.on_chart(rules, totals, 1.0, |input| engine.best(input))?))
            }
            Search::Chart { rules, .. } => (rules, self.on_chart(rules, totals, 1.0, |input| engine.k_best(input, k))?),
            Search::Forest { rules, forest, own_scores } => {
                let scores = self.forest_scores(own_scores, totals, 1.0);
                (rules, if k == 1 { Vec::from_iter(forest.best(&scores)?) } else { forest.k_best(&scores, k)? })
            }
        };
        let tree = |derivation: &Derivation| {
            let mut tree = labelled(rules.tree_of(derivation, self.arcs.n())?, derivation.score());
            let labels = rules.label.into_iter().flat_map(|label| derivation.parts_of(label));
            labels.for_each(|part| tree.labels[part[1] as usize - 1] = part[2] as u16);
            Ok(tree)
        };
        derivations.iter().map(tree).collect()
    }

    pub fn count(&self, engine: &mut Engine, totals: &Totals<'_>) -> Result<String> {
        Ok(match &self.search {
            Search::Spanning { multi_root } => {
                self.table(totals, 1.0).spanning_trees(*multi_root)?.count()?.to_string()
            }
            Search::Chart { rules, .. } => self.on_chart(rules, totals, 1.0, |input| engine.count(input))?.to_string(),
            Search::Forest { forest, own_scores, .. } => {
                forest.count(&self.forest_scores(own_scores, totals, 1.0))?.to_string()
            }
        })
    }

    /// The forest with the model's scores; `None` for `mst`, which has none.
    pub fn scored_forest(&self, engine: &mut Engine, totals: &Totals<'_>) -> Result<Option<Forest>> {
        match &self.search {
            Search::Spanning { .. } => Ok(None),
            Search::Chart { rules, .. } => self.on_chart(rules, totals, 1.0, |input| engine.forest(input)).map(Some),
            Search::Forest { forest, own_scores, .. } => {
                let mut forest = Forest::clone(forest);
                forest.set_scores(&self.forest_scores(own_scores, totals, 1.0))?;
                Ok(Some(forest))
            }
        }
    }

    fn no_uses(&self, totals: &Totals<'_>) -> Uses {
        let labels = if self.labels_are_arguments { vec![0.0; totals.scores.labels.len()] } else { Vec::new() };
        Uses { arcs: vec![0.0; self.arcs.len()], labels, parts: vec![0.0; self.links.len()] }
    }

    fn use_forest_part(&self, uses: &mut Uses, part: usize, amount: f64) {
        uses.parts[part] += amount;
        self.links[part].arc.into_iter().for_each(|arc| uses.arcs[arc as usize] += amount);
        self.links[part].label.into_iter().for_each(|cell| uses.labels[cell as usize] += amount as f32);
    }

    fn use_chart_part(&mut self, uses: &mut Uses, part: Fact<'_>, amount: f64) {
        let Search::Chart { rules, met, numbers } = &mut self.search else { return };
        if part.predicate == rules.arc {
            self.arcs.index(part.arguments[0], part.arguments[1]).into_iter().for_each(|arc| uses.arcs[arc] += amount);
        } else if amount > LEAST_MARGINAL {
            let number = *numbers.entry((part.predicate, part.arguments.to_vec())).or_insert_with_key(|key| {
                met.push(key.clone());
                met.len() - 1
            });
            uses.parts.resize(met.len(), 0.0);
            uses.parts[number] += amount;
        }
    }

    /// The best derivation's score and what it uses; minus infinity if there is none.
    pub fn best(&mut self, engine: &mut Engine, totals: &Totals<'_>) -> Result<(f64, Uses)> {
        let mut uses = self.no_uses(totals);
        let score = match &self.search {
            Search::Spanning { multi_root } => {
                self.table(totals, 1.0).spanning_trees(*multi_root)?.best().map(|tree| {
                    tree.heads
                        .iter()
                        .zip(1..)
                        .filter_map(|(&head, dep)| self.arcs.index(head, dep))
                        .for_each(|arc| uses.arcs[arc] = 1.0);
                    tree.score
                })
            }
            Search::Chart { rules, .. } => self.on_chart(rules, totals, 1.0, |input| engine.best(input))?.map(|best| {
                best.parts().for_each(|part| self.use_chart_part(&mut uses, part, 1.0));
                best.score()
            }),
            Search::Forest { forest, own_scores, .. } => {
                forest.best_parts(&self.forest_scores(own_scores, totals, 1.0))?.map(|(score, parts)| {
                    parts.into_iter().for_each(|part| self.use_forest_part(&mut uses, part as usize, 1.0));
                    score
                })
            }
        };
        Ok((score.unwrap_or(f64::NEG_INFINITY), uses))
    }

    /// Log Z and the marginals, with every score multiplied by `scale`.
    pub fn expected(&mut self, engine: &mut Engine, totals: &Totals<'_>, scale: f64) -> Result<(f64, Uses)> {
        let mut uses = self.no_uses(totals);
        let log_z = match &self.search {
            Search::Spanning { multi_root } => {
                let (log_z, table) = self.table(totals, scale).spanning_trees(*multi_root)?.marginals();
                let side = self.arcs.n() + 1;
                uses.arcs = self.arcs.iter().map(|(head, dep)| table[head as usize * side + dep as usize]).collect();
                log_z
            }
            Search::Chart { rules, .. } => {
                let marginals = self.on_chart(rules, totals, scale, |input| engine.marginals(input))?;
                marginals.iter().for_each(|(part, marginal)| self.use_chart_part(&mut uses, part, marginal));
                marginals.log_z()
            }
            Search::Forest { forest, own_scores, .. } => {
                let (log_z, marginals) = forest.marginals(&self.forest_scores(own_scores, totals, scale))?;
                marginals
                    .into_iter()
                    .enumerate()
                    .for_each(|(part, marginal)| self.use_forest_part(&mut uses, part, marginal));
                log_z
            }
        };
        Ok((log_z, uses))
    }
}

impl Totals<'_> {
    /// Adds `sign` times the uses of one arc's labels to `shares`.
    pub fn add_label_uses(&self, uses: &Uses, arc: usize, sign: f32, shares: &mut [f32]) {
        if !uses.labels.is_empty() {
            shares
                .iter_mut()
                .zip(&uses.labels[arc * self.scores.width..])
                .for_each(|(share, used)| *share += sign * used);
        } else if uses.arcs[arc] > 0.0 {
            self.fold.share_out(self.scores.row(arc), sign * uses.arcs[arc] as f32, shares);
        }
    }
}

fn link(rules: &Factorization, arcs: &Arcs, width: usize, part: Fact<'_>) -> Link {
    let arc = || arcs.index(part.arguments[0], part.arguments[1]);
    let label = (Some(part.predicate) == rules.label).then(|| Some((arc()? * width) as u32 + part.arguments[2]));
    Link { arc: (part.predicate == rules.arc).then(arc).flatten().map(|arc| arc as u32), label: label.flatten() }
}
