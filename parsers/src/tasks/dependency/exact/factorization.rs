//! A rule file, as a dependency parser sees it: a length, arcs, perhaps labels, and any other parts.

use crate::dependency::arcs::{Table, heads_of};
use crate::dependency::features::Argument;
use crate::dependency::labels::Labels;
use crate::{Error, Result, files};
use semichart::{
    DomainKind, Engine, Input, OptionValue, Parameter, Predicate, PredicateId, PredicateKind, Relation, Rules,
};
use serde::{Deserialize, Serialize};

/// The set whose members are the treebank's labels.
const LABEL_SET: &str = "Label";

#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub(super) struct Factorization {
    pub rules: Rules,
    length: String,
    pub arc: PredicateId,
    /// The score or relation `label(head, dep, label)`, or `arc` if it has the label itself.
    pub label: Option<PredicateId>,
    /// The scores that have features of their own, beyond those of an arc and its label.
    pub parts: Vec<PredicateId>,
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

fn is_position(parameter: &Parameter) -> bool {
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
        let mut parts = Vec::new();
        for predicate in rules.predicates().iter().filter(|predicate| Some(predicate.id()) != label) {
            let (kind, name) = (predicate.kind(), predicate.name());
            if kind == PredicateKind::Score && !has_state(predicate) {
                parts.extend((name != "arc" || predicate.parameters().len() > 2).then_some(predicate.id()));
            } else if kind != PredicateKind::Item && !predicate.is_optional() {
                return Err(format!("a treebank cannot supply the {} `{name}`; make it optional", kind.keyword()));
            }
        }
        Ok(Self { rules: rules.clone(), length: length.name().to_owned(), arc: arc.id(), label, parts })
    }

    pub fn predicate(&self, id: PredicateId) -> &Predicate {
        &self.rules.predicates()[id.index()]
    }

    /// What each argument of a part is to a template.
    pub fn arguments(&self, id: PredicateId) -> Vec<Argument> {
        let kind = |parameter| if is_position(parameter) { Argument::Position } else { Argument::Value };
        self.predicate(id).parameters().iter().map(kind).collect()
    }

    /// Asks a question about the rule file with these arc scores, and every other score 0.
    ///
    /// An arc that is allowed can take `label` if `allows(head, dep, label)`.
    pub fn ask<T>(
        &self,
        arcs: &Table,
        labels: usize,
        allows: &dyn Fn(u32, u32, u32) -> bool,
        question: impl FnOnce(Input<'_>) -> Result<T, semichart::Error>,
    ) -> Result<T> {
        let n = arcs.n() as u32;
        let arc_score =
            |part: &[u32]| if part[0].max(part[1]) <= n { arcs.get(part[0], part[1]) } else { f64::NEG_INFINITY };
        let is_allowed = |part: &[u32]| arc_score(part).is_finite() && allows(part[0], part[1], part[2]);
        let label_score = |part: &[u32]| if is_allowed(part) { 0.0 } else { f64::NEG_INFINITY };
        let labelled_arc_score = |part: &[u32]| arc_score(part) + label_score(part);
        let relation;
        let mut input = Input::new(&self.rules).size(&self.length, arcs.n());
        input = self.parts.iter().fold(input, |input, &part| input.zero(self.predicate(part).name()));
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
                relation = Relation::new(3, tuples.filter(|tuple| is_allowed(tuple)).map(|tuple| (tuple, 0.0)))?;
                input.relation("label", &relation)
            }
        };
        Ok(question(input)?)
    }

    /// Whether these arcs make a tree that the rule file derives.
    pub fn derives(&self, engine: &mut Engine, arcs: &Table, labels: &Labels) -> Result<bool> {
        self.ask(arcs, labels.len(), &|_, _, label| label == 0, |input| engine.recognize(&input))
    }

    /// The heads of the best tree that the rule file derives, by arc scores alone.
    pub fn best_tree(&self, engine: &mut Engine, arcs: &Table, labels: &Labels) -> Result<Option<Vec<u32>>> {
        let best = self.ask(arcs, labels.len(), &|_, _, label| label == 0, |input| engine.best(&input))?;
        best.map(|best| self.tree_of(&best, arcs.n())).transpose()
    }

    /// The heads in a derivation, or an error if its arcs are no tree.
    pub fn tree_of(&self, derivation: &semichart::Derivation, n: usize) -> Result<Vec<u32>> {
        let mut heads = vec![None; n];
        let once = derivation.parts_of(self.arc).all(|arc| heads[arc[1] as usize - 1].replace(arc[0]).is_none());
        if !once || heads.contains(&None) || crate::dependency::treebank::tree::word_on_cycle(&heads).is_some() {
            let name = self.rules.name();
            return Err(Error::new(format_args!(
                "{name} derives arcs that are no tree; `semichart verify {name}` shows how"
            )));
        }
        Ok(heads_of(derivation, self.arc, n))
    }
}
