//! One input, borrowed from its batch.

use super::schema::sized_input;
use super::{Batch, Schema};
use crate::{Error, Result};
use semichart::forest::Forest;
use semichart::{Fact, Input, Predicate, PredicateId, PredicateKind, Relation, Rules};
use serde_json::{Value, json};
use std::collections::HashMap;

/// Every row of these batches, numbered from `first`.
pub(crate) fn sentences<'a>(
    schema: &'a Schema,
    batches: &'a [Batch],
    first: usize,
) -> impl Iterator<Item = Sentence<'a>> {
    let rows = batches.iter().flat_map(|batch| (0..batch.len()).map(move |row| (batch, row)));
    rows.zip(first..).map(move |((batch, row), number)| Sentence { schema, batch, row, number })
}

/// One input: a row of a batch.
#[derive(Clone, Copy)]
pub(crate) struct Sentence<'a> {
    pub schema: &'a Schema,
    pub batch: &'a Batch,
    pub row: usize,
    /// Its place among all the inputs, from 1.
    pub number: usize,
}

impl<'a> Sentence<'a> {
    pub fn first(schema: &'a Schema, batch: &'a Batch) -> Self {
        Self { schema, batch, row: 0, number: 1 }
    }

    /// The rule file, with the names that this input gives to members and terms.
    pub fn rules(self) -> &'a Rules {
        self.batch.rules.as_ref().unwrap_or(&self.schema.rules)
    }

    /// A fact's arguments as an input would give them: terms and named members of open sets as text, the rest as numbers.
    pub fn arguments(self, fact: Fact<'_>) -> impl Iterator<Item = Value> {
        let rules = self.rules();
        let domains =
            rules.predicates()[fact.predicate.index()].parameters().iter().map(|parameter| parameter.domain());
        domains
            .zip(fact.arguments)
            .map(|(it, &value)| if rules.is_named(it) { json!(rules.spell(it, value)) } else { json!(value) })
    }

    pub fn sizes(self) -> &'a [usize] {
        let count = self.batch.capacity.len();
        &self.batch.sizes[self.row * count..][..count]
    }

    /// The sizes as `n = 3`.
    pub fn describe_sizes(self) -> String {
        self.schema.describe_sizes(self.sizes())
    }

    /// Empty unless a JSON line gave them.
    pub fn words(self) -> &'a [String] {
        &self.batch.words
    }

    /// The saved forest that stands in for scores.
    pub fn forest(self) -> Option<&'a Forest> {
        self.batch.forest.as_ref()
    }

    /// Borrows the batch's arrays as they lie.
    pub fn input(self) -> Result<Input<'a>> {
        if self.forest().is_some() {
            return Err(Error::new("this needs scores, and a saved forest holds only those that its derivations use"));
        }
        let name = |id: &PredicateId| self.schema.rules.predicates()[id.index()].name();
        let mut input =
            self.batch.zeros.iter().fold(sized_input(self.rules(), self.sizes()), |input, id| input.zero(name(id)));
        for (id, tensor) in &self.batch.arrays {
            input = input.array(name(id), tensor.view(self.batch.rows.map(|_| self.row))?);
        }
        Ok(self.batch.relations.iter().fold(input, |input, (id, relation)| input.relation(name(id), relation)))
    }

    /// The tuples of a relation that is given.
    pub fn relation(self, id: PredicateId) -> Option<&'a Relation> {
        self.batch.relations.iter().find(|relation| relation.0 == id).map(|relation| &*relation.1)
    }

    /// Each tuple of each relation, with its place in the list and its weight.
    pub fn tuples(self) -> HashMap<Fact<'a>, (usize, f64)> {
        let relations = self.batch.relations.iter();
        let entries = relations.flat_map(|&(predicate, ref relation)| {
            let tuples = relation.tuples().enumerate();
            tuples.map(move |(place, (arguments, weight))| (Fact { predicate, arguments }, (place, weight)))
        });
        entries.collect()
    }

    /// Looks up the score of any part that fits this sentence's sizes.
    pub fn scorer(self) -> impl Fn(Fact<'_>) -> f64 {
        let tuples = self.tuples();
        move |part| match self.batch.arrays.iter().find(|array| array.0 == part.predicate) {
            Some((_, tensor)) => {
                let row = self.batch.rows.map(|_| self.row);
                tensor.get(row.into_iter().chain(part.arguments.iter().map(|&argument| argument as usize)))
            }
            None if self.schema.rules.predicates()[part.predicate.index()].kind() == PredicateKind::Score => 0.0,
            None => tuples.get(&part).map_or(f64::NEG_INFINITY, |tuple| tuple.1),
        }
    }

    /// The shape of the marginals of each score and relation that is given; with the batch's padding if `padded`.
    pub fn shapes(self, padded: bool) -> Vec<(PredicateId, Vec<usize>)> {
        let input = sized_input(self.rules(), if padded { &self.batch.capacity } else { self.sizes() });
        let in_forest = |score: &&Predicate| {
            self.forest()
                .is_some_and(|forest| !score.is_optional() || forest.parts().any(|part| part.predicate == score.id()))
        };
        let scores = self.batch.arrays.iter().map(|array| array.0);
        let scores = scores.chain(self.schema.rules.scores().filter(in_forest).map(Predicate::id));
        let relations = self.batch.relations.iter().map(|(id, relation)| (*id, vec![relation.len()]));
        scores.filter_map(|id| Some((id, input.shape(id)?))).chain(relations).collect()
    }

    /// Names this sentence in an error.
    pub fn locate(self, error: Error) -> Error {
        let error = error.context(format_args!("sentence {}", self.number)).in_file(&self.batch.file);
        self.batch.line.into_iter().fold(error, Error::at_line)
    }
}
