//! A rule file, as a dependency parser sees it: a length, arcs, perhaps labels, and any other parts.

use super::arcs::Table;
use super::features::Library;
use super::labels::Labels;
use crate::formats::conllu::tree::word_on_cycle;
use crate::learn::templates::{Argument, Extractor};
use crate::{Error, Result, files};
use semichart::beam::Beam;
use semichart::{
    DomainKind, Engine, Fact, Input, OptionValue, Parameter, Predicate, PredicateId, PredicateKind, Relation, Rules,
};
use serde::{Deserialize, Serialize};

/// The set whose members are the treebank's labels.
const LABEL_SET: &str = "Label";

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub(super) struct Factorization {
    pub rules: Rules,
    pub length: String,
    pub arc: PredicateId,
    /// The score or relation `label(head, dep, label)`, or `arc` if it has the label itself.
    pub label: Option<PredicateId>,
    /// The scores that have features of their own, beyond those of an arc and its label.
    pub parts: Vec<PredicateId>,
    /// The scores over states, which only callbacks can give.
    pub state_scores: Vec<PredicateId>,
}

#[derive(Serialize, Deserialize)]
struct Stored {
    name: String,
    text: String,
    settings: Vec<(String, String)>,
}

impl From<Factorization> for Stored {
    fn from(Factorization { rules, .. }: Factorization) -> Self {
        let setting = |(name, value): (&str, OptionValue)| (name.to_owned(), value.to_string());
        Self {
            name: rules.name().to_owned(),
            text: rules.text().to_owned(),
            settings: rules.options().map(setting).collect(),
        }
    }
}

impl TryFrom<Stored> for Factorization {
    type Error = Error;

    fn try_from(stored: Stored) -> Result<Self> {
        Self::new(files::parse_rules(&stored.name, &stored.text, &stored.settings)?)
    }
}

pub(super) fn is_position(parameter: &Parameter) -> bool {
    parameter.domain().kind() == DomainKind::Position
}

fn starts_with_arc(predicate: &Predicate) -> bool {
    predicate.parameters().get(..2).is_some_and(|ends| ends.iter().all(is_position))
}

fn has_state(predicate: &Predicate) -> bool {
    predicate.parameters().iter().any(|parameter| parameter.domain().kind() == DomainKind::State)
}

impl Factorization {
    /// The rule file with these options set.
    pub fn with_settings(rules: &Rules, settings: &[(String, String)]) -> Result<Self> {
        let own = rules.options().map(|(name, value)| (name.to_owned(), value.to_string()));
        let settings: Vec<_> = own.chain(settings.iter().cloned()).collect();
        Self::new(files::parse_rules(rules.name(), rules.text(), &settings)?)
    }

    /// A shipped rule file, for a model of the first format that does not hold its own.
    pub fn shipped(name: &str, multi_root: bool) -> Result<Self> {
        Self::new(files::load_rules(name, &[("multi_root".to_owned(), multi_root.to_string())])?)
    }

    fn new(rules: Rules) -> Result<Self> {
        Self::read(&rules).map_err(|cause| Error::new(format_args!("cannot be trained: {cause}")).in_file(rules.name()))
    }

    fn read(rules: &Rules) -> Result<Self, String> {
        let arc = rules.scores().find(|score| score.name() == "arc" && starts_with_arc(score) && !has_state(score));
        let arc = arc.ok_or("a dependency parser needs a score `arc(head, dep)` over positions")?;
        let (sets, lengths): (Vec<_>, Vec<_>) = rules.sizes().iter().partition(|size| size.counts_set());
        let [length] = lengths[..] else { return Err("it needs exactly one size, the number of words".to_owned()) };
        if let Some(name) = sets.iter().map(|set| set.name()).find(|&name| name != LABEL_SET) {
            return Err(format!(
                "list the members of the set `{name}`; only `{LABEL_SET}` is filled from the treebank"
            ));
        }
        let gives_labels = |predicate: &&Predicate| {
            let is_labelled = matches!(predicate.parameters(), [_, _, last] if last.domain().name() == LABEL_SET);
            !sets.is_empty() && is_labelled && starts_with_arc(predicate) && predicate.kind() != PredicateKind::Item
        };
        let label = rules.predicate("label").into_iter().chain([arc]).find(gives_labels).map(Predicate::id);
        if label.is_none() && !sets.is_empty() {
            return Err(format!(
                "with the set `{LABEL_SET}` it needs a relation `label(head, dep, label: {LABEL_SET})`"
            ));
        }
        let (mut parts, mut state_scores) = (Vec::new(), Vec::new());
        for predicate in rules.predicates().iter().filter(|predicate| Some(predicate.id()) != label) {
            let (kind, name) = (predicate.kind(), predicate.name());
            if kind == PredicateKind::Score && !has_state(predicate) {
                parts.extend((name != "arc" || predicate.parameters().len() > 2).then_some(predicate.id()));
            } else if kind == PredicateKind::Score {
                state_scores.push(predicate.id());
            } else if kind != PredicateKind::Item && !predicate.is_optional() {
                return Err(format!("a treebank cannot supply the {} `{name}`; make it optional", kind.keyword()));
            }
        }
        Ok(Self { rules: rules.clone(), length: length.name().to_owned(), arc: arc.id(), label, parts, state_scores })
    }

    pub fn predicate(&self, id: PredicateId) -> &Predicate {
        &self.rules.predicates()[id.index()]
    }

    /// What each argument of a part is to a template.
    pub fn arguments(&self, id: PredicateId) -> Vec<Argument> {
        let kind = |parameter| if is_position(parameter) { Argument::Position } else { Argument::Value };
        self.predicate(id).parameters().iter().map(kind).collect()
    }

    /// By predicate, the templates of each part that has any.
    pub fn extractors(&self, library: &Library) -> Result<Vec<Option<Extractor>>> {
        let mut extractors = vec![None; self.rules.predicates().len()];
        for &part in &self.parts {
            let extractor = library.extractor(self.predicate(part).name(), &self.arguments(part))?;
            extractors[part.index()] = Some(extractor).filter(|extractor| !extractor.is_empty());
        }
        Ok(extractors)
    }

    /// Whether one of the parts has this name.
    pub fn scores(&self, name: &str) -> bool {
        self.parts.iter().any(|&part| self.predicate(part).name() == name)
    }

    /// An input of `n` words, in which every score but `arc` and `label` is 0.
    pub fn input(&self, n: usize) -> Input<'_> {
        let needed = self.state_scores.iter().filter(|&&score| !self.predicate(score).is_optional());
        let input = Input::new(&self.rules).size(&self.length, n);
        self.parts.iter().chain(needed).fold(input, |input, &part| input.zero(self.predicate(part).name()))
    }

    /// Asks a question about the rule file with these arc scores, and every other score 0.
    ///
    /// If it has labels, there are `labels` of them, and `label(head, dep, label)` scores those of an arc that is allowed.
    pub fn ask<T>(
        &self,
        arcs: &Table,
        labels: usize,
        label: &dyn Fn(u32, u32, u32) -> f64,
        question: impl FnOnce(Input<'_>) -> Result<T>,
    ) -> Result<T> {
        let n = arcs.n() as u32;
        let arc_score =
            |part: &[u32]| if part[0].max(part[1]) <= n { arcs.get(part[0], part[1]) } else { f64::NEG_INFINITY };
        let label_score = |part: &[u32]| {
            if arc_score(part).is_finite() { label(part[0], part[1], part[2]) } else { f64::NEG_INFINITY }
        };
        let labelled_arc_score = |part: &[u32]| arc_score(part) + label_score(part);
        let relation;
        let mut input = self.input(arcs.n());
        if self.label.is_some() {
            input = input.size(LABEL_SET, labels);
        }
        let fits_table = input
            .shape(self.arc)
            .is_some_and(|shape| shape.len() == 2 && shape.iter().all(|&side| side <= n as usize + 1));
        input = if fits_table { input.array("arc", arcs.array()?) } else { input.callback("arc", &arc_score) };
        input = match self.label.map(|label| self.predicate(label)) {
            None => input,
            Some(label) if label.id() == self.arc => input.callback("arc", &labelled_arc_score),
            Some(label) if label.kind() == PredicateKind::Score => input.callback("label", &label_score),
            Some(_) => {
                let pairs = (0..=n)
                    .flat_map(|head| (1..=n).map(move |dep| [head, dep]))
                    .filter(|pair| arc_score(pair).is_finite());
                let tuples = pairs.flat_map(|[head, dep]| (0..labels as u32).map(move |label| [head, dep, label]));
                let scored = tuples.map(|tuple| (tuple, label_score(&tuple)));
                relation = Relation::new(3, scored.filter(|(_, score)| score.is_finite()))?;
                input.relation("label", &relation)
            }
        };
        question(input)
    }

    /// Fails, with the reason, unless a beam can search the rule file.
    pub fn check_beam(&self) -> Result<()> {
        let searched =
            self.ask(&Table::filled(1, 0.0), 1, &|_, _, _| 0.0, |input| Ok(Beam::new(1)?.search(&input).map(drop)?));
        searched.map_err(|error| Error::usage(format_args!("--beam: {error}")))
    }

    /// Asks a question about the trees over these arcs, each with one label.
    pub fn ask_unlabelled<T>(
        &self,
        arcs: &Table,
        labels: &Labels,
        question: impl FnOnce(&Input<'_>) -> Result<T, semichart::Error>,
    ) -> Result<T> {
        let only_first = |_, _, label| if label == 0 { 0.0 } else { f64::NEG_INFINITY };
        self.ask(arcs, labels.len(), &only_first, |input| Ok(question(&input)?))
    }

    /// The heads of the best tree that the rule file derives, by arc scores alone.
    pub fn best_tree(&self, engine: &mut Engine, arcs: &Table, labels: &Labels) -> Result<Option<Vec<u32>>> {
        let best = self.ask_unlabelled(arcs, labels, |input| engine.best(input))?;
        best.map(|best| self.tree_of(best.parts(), arcs.n())).transpose()
    }

    /// The heads in a derivation with these parts, or an error if its arcs are no tree.
    pub fn tree_of<'p>(&self, parts: impl Iterator<Item = Fact<'p>>, n: usize) -> Result<Vec<u32>> {
        let mut heads = vec![None; n];
        let mut arcs = parts.filter(|part| part.predicate == self.arc).map(|part| part.arguments);
        let once = arcs.all(|arc| {
            let head = heads.get_mut((arc[1] as usize).wrapping_sub(1)).filter(|_| arc[0] as usize <= n);
            head.is_some_and(|head| head.replace(arc[0]).is_none())
        });
        if !once || heads.contains(&None) || word_on_cycle(&heads).is_some() {
            let name = self.rules.name();
            return Err(Error::new(format_args!(
                "{name} derives arcs that are no tree; `semichart verify {name}` shows how"
            )));
        }
        Ok(heads.into_iter().flatten().collect())
    }
}
