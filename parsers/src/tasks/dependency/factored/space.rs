//! The trees that a set of arcs can form, and the questions that parsing and learning ask of them.

use super::scoring::{ArcScores, Scorer};
use super::totals::Totals;
use super::uses::Uses;
use crate::dependency::arcs::{Arcs, Table};
use crate::dependency::decoding::Tree;
use crate::dependency::factorization::Factorization;
use crate::learn::Fold;
use crate::{Error, Result};
use semichart::forest::Forest;
use semichart::{Derivation, Engine, Fact, Input, PredicateId};
use std::borrow::Cow;
use std::cell::RefCell;
use std::rc::Rc;

/// A part with a smaller marginal is not noted, and an arc with a smaller one has no labels noted.
const LEAST_PART: f64 = 1e-5;
const LEAST_LABELLED: f64 = 0.005;

/// The arc, and the cell of a label, that a part stands for.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub arc: Option<u32>,
    pub label: Option<u32>,
}

/// A forest, with a link and the score of its own features for each part.
struct Listed<'a> {
    forest: Cow<'a, Forest>,
    links: Vec<Link>,
    own_scores: Vec<f64>,
}

/// Without a rule file it holds all spanning trees. Without a forest, the engine scores parts through callbacks.
pub(super) struct Space<'a> {
    pub arcs: &'a Arcs,
    pub scorer: RefCell<Scorer<'a>>,
    pub rules: Option<&'a Factorization>,
    multi_root: bool,
    width: usize,
    listed: Option<Listed<'a>>,
}

impl<'a> Space<'a> {
    pub fn new(scorer: Scorer<'a>, arcs: &'a Arcs, multi_root: bool) -> Self {
        let (rules, width) = (scorer.rules, scorer.reading.labels.len());
        Self { arcs, scorer: RefCell::new(scorer), rules, multi_root, width, listed: None }
    }

    /// Whether the search should run on a forest, which lists the only parts that need a score.
    pub fn pays_to_list(&self, is_pruned: bool) -> bool {
        self.rules.is_some_and(|rules| {
            rules.label.is_some() || rules.parts.contains(&rules.arc) || is_pruned && !rules.parts.is_empty()
        })
    }

    pub fn rules(&self) -> Result<&'a Factorization> {
        self.rules.ok_or_else(|| Error::usage("mst has no rule file, and so no forest"))
    }

    /// The score of a label on an arc; minus infinity if either is forbidden.
    fn label_score(&self, scores: &ArcScores, head: u32, dep: u32, label: u32) -> f64 {
        self.arcs.index(head, dep).map_or(f64::NEG_INFINITY, |arc| scores.row(arc)[label as usize].into())
    }

    /// The forest of all the arcs, and of the labels that are not forbidden. Its scores mean nothing.
    pub fn bare_forest(&self, engine: &mut Engine, scores: &ArcScores) -> Result<Forest> {
        let (mask, label) =
            (self.arcs.table(|_, _, _| 0.0), |head, dep, label| self.label_score(scores, head, dep, label));
        self.rules()?.ask(&mask, self.width, &label, |input| Ok(engine.forest(&input)?))
    }

    /// Narrows the search to a forest, and scores its parts.
    pub fn list(&mut self, forest: Cow<'a, Forest>) {
        let links = forest.parts().map(|part| self.link(part)).collect();
        self.listed = Some(Listed { own_scores: self.scorer.get_mut().parts(&forest), links, forest });
    }

    pub fn forest(&self) -> Option<&Forest> {
        self.listed.as_ref().map(|listed| &*listed.forest)
    }

    /// By part of the forest.
    pub fn links(&self) -> &[Link] {
        self.listed.as_ref().map_or(&[], |listed| &listed.links)
    }

    #[inline]
    pub fn link(&self, part: Fact<'_>) -> Link {
        let (is_arc, is_label) = self
            .rules
            .map_or((false, false), |rules| (part.predicate == rules.arc, Some(part.predicate) == rules.label));
        let arc = (is_arc || is_label).then(|| self.arcs.index(part.arguments[0], part.arguments[1])).flatten();
        let label = arc.filter(|_| is_label).map(|arc| (arc * self.width) as u32 + part.arguments[2]);
        Link { arc: arc.filter(|_| is_arc).map(|arc| arc as u32), label }
    }

    /// The labels are folded into their arcs, unless there is no fold or they are arguments in the rule file.
    pub fn totals(&self, scores: ArcScores, fold: Option<Fold>) -> Totals {
        let (mut arcs, fold) =
            (scores.arcs.clone(), fold.filter(|_| self.rules.is_none_or(|rules| rules.label.is_none())));
        if let Some(fold) = fold {
            let allowed = arcs.iter_mut().enumerate().filter(|(_, score)| score.is_finite());
            allowed.for_each(|(arc, score)| *score += f64::from(fold.total(scores.row(arc))));
        }
        Totals { scores: Rc::new(scores), arcs, fold }
    }

    fn table(&self, totals: &Totals, scale: f64) -> Table {
        self.arcs.table(|arc, _, _| scale * totals.arcs[arc])
    }

    #[inline]
    fn linked_score(totals: &Totals, link: Link, own: f64) -> f64 {
        let label = link.label.map_or(0.0, |cell| totals.scores.labels[cell as usize].into());
        own + link.arc.map_or(0.0, |arc| totals.arcs[arc as usize]) + label
    }

    /// The score of any part of a derivation.
    pub fn score(&self, totals: &Totals, part: Fact<'_>) -> f64 {
        Self::linked_score(totals, self.link(part), self.scorer.borrow_mut().part(part))
    }

    /// The score of each part of the forest.
    pub fn forest_scores(&self, totals: &Totals, scale: f64) -> Vec<f64> {
        let parts = self.listed.iter().flat_map(|listed| listed.links.iter().zip(&listed.own_scores));
        parts.map(|(&link, &own)| scale * Self::linked_score(totals, link, own)).collect()
    }

    /// Asks a question of the rule file with the model's scores, each multiplied by `scale`.
    pub fn with_input<T>(&self, totals: &Totals, scale: f64, ask: impl FnOnce(&Input<'_>) -> Result<T>) -> Result<T> {
        let rules = self.rules()?;
        let callback = |predicate: PredicateId| {
            move |arguments: &[u32]| match predicate != rules.arc
                || self.arcs.index(arguments[0], arguments[1]).is_some()
            {
                true => scale * self.score(totals, Fact { predicate, arguments }),
                false => f64::NEG_INFINITY,
            }
        };
        let callbacks: Vec<_> =
            rules.parts.iter().map(|&part| (rules.predicate(part).name(), callback(part))).collect();
        let label = |head, dep, label| scale * self.label_score(&totals.scores, head, dep, label);
        rules.ask(&self.table(totals, scale), self.width, &label, |input| {
            ask(&callbacks.iter().fold(input, |input, (name, callback)| input.callback(name, callback)))
        })
    }

    /// The trees of the `k` best derivations, best first.
    pub fn k_best(&self, engine: &mut Engine, totals: &Totals, k: usize) -> Result<Vec<Tree>> {
        let labelled = |heads: Vec<u32>, score| {
            let labels = totals.scores.best_labels(self.arcs, &heads);
            Tree::new(heads, labels, score)
        };
        let Some(rules) = self.rules else {
            let trees = self.table(totals, 1.0).spanning_trees(engine, self.multi_root)?.k_best(k)?;
            return Ok(trees.into_iter().map(|tree| labelled(tree.heads, tree.score)).collect());
        };
        let derivations = match self.forest() {
            Some(forest) if k == 1 => Vec::from_iter(forest.best(&self.forest_scores(totals, 1.0))?),
            Some(forest) => forest.k_best(&self.forest_scores(totals, 1.0), k)?,
            None if k == 1 => Vec::from_iter(self.with_input(totals, 1.0, |input| Ok(engine.best(input)?))?),
            None => self.with_input(totals, 1.0, |input| Ok(engine.k_best(input, k)?))?,
        };
        let tree = |derivation: &Derivation| {
            let mut tree = labelled(rules.tree_of(derivation.parts(), self.arcs.n())?, derivation.score());
            let labels = rules.label.into_iter().flat_map(|label| derivation.parts_of(label));
            labels.for_each(|part| tree.labels[part[1] as usize - 1] = part[2] as u16);
            Ok(tree)
        };
        derivations.iter().map(tree).collect()
    }

    pub fn log_z(&self, engine: &mut Engine, totals: &Totals, scale: f64) -> Result<f64> {
        match (self.rules, self.forest()) {
            (None, _) => Ok(self.table(totals, scale).spanning_trees(engine, self.multi_root)?.marginals()?.0),
            (_, Some(forest)) => Ok(forest.log_z(&self.forest_scores(totals, scale))?),
            (_, None) => self.with_input(totals, scale, |input| Ok(engine.log_z(input)?)),
        }
    }

    pub fn count(&self, engine: &mut Engine, totals: &Totals) -> Result<String> {
        Ok(match (self.rules, self.forest()) {
            (None, _) => self.table(totals, 1.0).spanning_trees(engine, self.multi_root)?.count()?.to_string(),
            (_, Some(forest)) => forest.count(&self.forest_scores(totals, 1.0))?.to_string(),
            (_, None) => self.with_input(totals, 1.0, |input| Ok(engine.count(input)?))?.to_string(),
        })
    }

    /// The forest with the model's scores.
    pub fn scored_forest(&self, engine: &mut Engine, totals: &Totals) -> Result<Forest> {
        let Some(mut forest) = self.forest().cloned() else {
            return self.with_input(totals, 1.0, |input| Ok(engine.forest(input)?));
        };
        forest.set_scores(&self.forest_scores(totals, 1.0))?;
        Ok(forest)
    }

    fn use_link(&self, uses: &mut Uses, totals: &Totals, link: Link, amount: f64) {
        if let Some(arc) = link.arc.map(|arc| arc as usize) {
            uses.arcs[arc] += amount;
            if let Some(fold) = totals.fold.filter(|_| !uses.labels.is_empty() && amount.abs() > LEAST_LABELLED) {
                fold.share_out(
                    totals.scores.row(arc),
                    amount as f32,
                    &mut uses.labels[arc * self.width..][..self.width],
                );
            }
        }
        if let Some(cell) = link.label.and_then(|cell| uses.labels.get_mut(cell as usize)) {
            *cell += amount as f32;
        }
    }

    /// Notes the use of a part that need not be the forest's.
    pub fn use_part(&self, uses: &mut Uses, totals: &Totals, part: Fact<'_>, amount: f64) {
        self.use_link(uses, totals, self.link(part), amount);
        if amount.abs() > LEAST_PART && self.rules.is_some_and(|rules| rules.parts.contains(&part.predicate)) {
            *uses.unlisted.entry((part.predicate, part.arguments.into())).or_default() += amount;
        }
    }

    /// The best score or log Z, with every score multiplied by `scale`. It adds `sign` times the uses to `uses`.
    pub fn find(
        &self,
        engine: &mut Engine,
        totals: &Totals,
        (fold, scale): (Fold, f64),
        sign: f64,
        uses: &mut Uses,
    ) -> Result<f64> {
        let arc_alone = |arc: usize| Link { arc: Some(arc as u32), label: None };
        let mut use_table = |amount: &dyn Fn(u32, u32) -> f64| {
            let arcs = self.arcs.iter().enumerate();
            arcs.for_each(|(arc, (head, dep))| self.use_link(uses, totals, arc_alone(arc), sign * amount(head, dep)));
        };
        let side = self.arcs.n() + 1;
        let Some(rules) = self.rules else {
            let trees = self.table(totals, scale).spanning_trees(engine, self.multi_root)?;
            if fold == Fold::Sum {
                let (log_z, cells) = trees.marginals()?;
                use_table(&|head, dep| cells[head as usize * side + dep as usize]);
                return Ok(log_z);
            }
            let Some(best) = trees.best()? else { return Ok(f64::NEG_INFINITY) };
            use_table(&|head, dep| f64::from(best.heads[dep as usize - 1] == head));
            return Ok(best.score);
        };
        let fits_table = |input: &Input<'_>| input.shape(rules.arc).is_some_and(|shape| shape == [side; 2]);
        match (self.forest(), fold) {
            (Some(forest), _) => self.find_in_forest(forest, totals, (fold, scale), sign, uses),
            (None, Fold::Sum) if rules.parts.is_empty() && fits_table(&rules.input(side - 1)) => {
                let mut marginals = Table::filled(side - 1, 0.0);
                let log_z = self.with_input(totals, scale, |input| {
                    Ok(engine.marginals_into(input, &mut [(rules.arc, marginals.array_mut()?)])?)
                })?;
                use_table(&|head, dep| marginals.get(head, dep));
                Ok(log_z)
            }
            (None, Fold::Sum) => {
                let marginals = self.with_input(totals, scale, |input| Ok(engine.marginals(input)?))?;
                marginals.iter().for_each(|(part, marginal)| self.use_part(uses, totals, part, sign * marginal));
                Ok(marginals.log_z())
            }
            (None, Fold::Best) => {
                let best = self.with_input(totals, scale, |input| Ok(engine.best(input)?))?;
                best.iter().flat_map(Derivation::parts).for_each(|part| self.use_part(uses, totals, part, sign));
                Ok(best.map_or(f64::NEG_INFINITY, |best| best.score()))
            }
        }
    }

    fn find_in_forest(
        &self,
        forest: &Forest,
        totals: &Totals,
        (fold, scale): (Fold, f64),
        sign: f64,
        uses: &mut Uses,
    ) -> Result<f64> {
        let (scores, links) = (self.forest_scores(totals, scale), self.links());
        let mut use_part = |part: usize, amount: f64| {
            uses.listed[part] += sign * amount;
            self.use_link(uses, totals, links[part], sign * amount);
        };
        if fold == Fold::Sum {
            let (log_z, marginals) = forest.marginals(&scores)?;
            marginals.into_iter().enumerate().for_each(|(part, marginal)| use_part(part, marginal));
            return Ok(log_z);
        }
        let (score, parts) = forest.best_parts(&scores)?.unwrap_or((f64::NEG_INFINITY, Vec::new()));
        parts.into_iter().for_each(|part| use_part(part as usize, 1.0));
        Ok(score)
    }
}
