//! Named arrays, fitted to a rule file's sizes, scores and relations.

use super::names::{Numbered, member_count, renumbered};
use super::schema::{LENGTHS, Schema, sized_input};
use super::tensor::{Cells, Tensor, index_at, whole_number};
use crate::{Error, ErrorKind, Result};
use semichart::forest::Forest;
use semichart::inspect::{axis_lengths, least_sizes};
use semichart::{Predicate, PredicateId, PredicateKind, Relation, Rules};
use std::sync::Arc;

/// Inputs that share padded arrays. A JSON line, or a saved forest, is a batch of one.
#[derive(Clone, Default)]
pub(crate) struct Batch {
    pub(super) file: String,
    pub(super) line: Option<usize>,
    pub(super) words: Vec<String>,
    pub(super) forest: Option<Forest>,
    /// With the names of its members and terms, if it can have any.
    pub(super) rules: Option<Rules>,
    /// The length of the arrays' first axis, if that is a batch axis.
    pub(super) rows: Option<usize>,
    /// The sizes that the arrays have room for.
    pub(super) capacity: Vec<usize>,
    /// Each row's sizes, one row after another.
    pub(super) sizes: Vec<usize>,
    pub(super) arrays: Vec<(PredicateId, Arc<Tensor>)>,
    pub(super) relations: Vec<(PredicateId, Arc<Relation>)>,
    /// The scores that are 0 everywhere, and have no array.
    pub(super) zeros: Vec<PredicateId>,
    /// Slips that do not stop the run.
    pub warnings: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Layout {
    /// One input, with arrays of just its size.
    Exact,
    /// Arrays that may have a batch axis and padding.
    Padded,
}

type Named = Vec<(String, Option<Tensor>)>;

fn take(named: &mut Named, name: &str) -> Result<Option<Tensor>> {
    let mut found = named.extract_if(.., |entry| entry.0 == name).collect::<Vec<_>>();
    if found.len() > 1 {
        return Err(Error::new(format_args!("`{name}` is given twice")));
    }
    Ok(found.pop().and_then(|entry| entry.1))
}

/// An unknown name that is one slip away from `name`.
fn misspelling<'a>(schema: &Schema, named: &'a Named, name: &str) -> Option<&'a String> {
    let mut unknown = named.iter().map(|entry| &entry.0).filter(|key| !schema.wants(key));
    unknown.find(|key| strsim::damerau_levenshtein(&key.to_lowercase(), &name.to_lowercase()) <= 1)
}

/// Each row is a tuple, and may end in its log weight.
fn relation(predicate: &Predicate, tensor: &Tensor) -> Result<Relation> {
    let (name, arity) = (predicate.name(), predicate.parameters().len());
    let (rows, is_weighted) = match tensor.shape[..] {
        [0] => (0, false),
        [rows, columns] if columns > 0 && (arity..=arity + 1).contains(&columns) => (rows, columns > arity),
        _ => {
            let shape = &tensor.shape;
            let needed = format!("a list of tuples, each with {arity} arguments and perhaps a log weight");
            return Err(Error::new(format_args!("`{name}` has shape {shape:?}, and needs to be {needed}")));
        }
    };
    let tuple = |row| {
        let arguments = (0..arity).map(|column| Ok(whole_number(tensor.get([row, column]), name)? as u32));
        Ok((arguments.collect::<Result<Vec<_>>>()?, if is_weighted { tensor.get([row, arity]) } else { 0.0 }))
    };
    let tuples = (0..rows).map(tuple).collect::<Result<Vec<_>>>()?;
    Relation::new(arity, tuples).map_err(|error| Error::from(error).context(format_args!("`{name}`")))
}

/// One more than the greatest value of each argument.
fn extents(relation: &Relation) -> Vec<usize> {
    let extent = |axis: usize| relation.tuples().map(|tuple| tuple.0[axis] as usize + 1).max().unwrap_or(0);
    (0..relation.arity()).map(extent).collect()
}

impl Batch {
    pub(super) fn fit(schema: &Schema, mut named: Named, mut spelt: Numbered, layout: Layout) -> Result<Self> {
        let mut batch = Self::default();
        for predicate in schema.weighted() {
            let (id, name) = (predicate.id(), predicate.name());
            let table = spelt.relations.extract_if(.., |table| table.0 == id).next();
            let tensor = take(&mut named, name)?;
            spelt.check_numbers(tensor.iter().filter(|tensor| tensor.shape != [0]).map(|_| id))?;
            match (tensor, table) {
                (Some(_), Some(_)) => return Err(Error::new(format_args!("`{name}` is given twice"))),
                (Some(tensor), _) if predicate.kind() == PredicateKind::Score => batch.arrays.push((id, tensor.into())),
                (Some(tensor), _) => batch.relations.push((id, relation(predicate, &tensor)?.into())),
                (None, Some(table)) => batch.relations.push(table),
                (None, None) => batch.do_without(schema, predicate, &named)?,
            }
        }
        batch.rules = spelt.rules;
        batch.find_rows(schema, layout)?;
        let given = batch.given_sizes(schema, &mut named)?;
        if layout == Layout::Padded && given.iter().all(Option::is_none) {
            let near = [LENGTHS, "lens"].into_iter().find_map(|name| misspelling(schema, &named, name));
            let warning =
                |near| format!("`{LENGTHS}` is not given, so nothing is padding; is `{near}` meant to be it?");
            batch.warnings.extend(near.map(warning));
        }
        batch.find_capacity(schema, &given, layout)?;
        batch.check_shapes(schema)?;
        batch.list_sizes(schema, &given)?;
        Ok(batch)
    }

    /// A saved forest, at the least sizes that hold all its items and parts.
    pub(super) fn of_forest(schema: &Schema, mut forest: Forest) -> Result<Self> {
        if forest.rules().text() != schema.rules.text() && !is_earlier_edition(forest.rules(), &schema.rules) {
            let (saved, asked) = (forest.rules().name(), schema.rules.name());
            return Err(Error::new(format_args!(
                "the forest was made by a rule file named {saved}, whose text is not that of {asked}"
            )));
        }
        let facts = forest.nodes().map(|node| node.item()).chain(forest.parts());
        let shapes =
            facts.map(|fact| (fact.predicate, fact.arguments.iter().map(|&at| at as usize + 1).collect::<Vec<_>>()));
        let sizes = least_sizes(&schema.rules, shapes).into_iter().zip(&schema.default_sizes);
        let named = schema.rules.sizes().iter().map(|size| member_count(forest.rules(), size.name()));
        let sizes: Vec<_> =
            sizes.zip(named).map(|((least, default), named)| least.max(*default).max(named).unwrap_or(0)).collect();
        let mut relations = Vec::new();
        for listed in schema.weighted().filter(|predicate| predicate.kind() == PredicateKind::Relation) {
            let parts = forest.parts().zip(forest.scores()).filter(|part| part.0.predicate == listed.id());
            let tuples = parts.map(|(part, &score)| (part.arguments, score));
            relations.push((listed.id(), Relation::new(listed.parameters().len(), tuples)?.into()));
        }
        forest.set_limits(schema.limits);
        let rules = Some(forest.rules().clone());
        Ok(Self { capacity: sizes.clone(), sizes, relations, rules, forest: Some(forest), ..Self::default() })
    }

    /// The same inputs with the numbers that `rules` gives to names; `None` if they have no names.
    pub fn numbered_by(&self, rules: &Rules) -> Result<Option<Self>> {
        let Some(own) = self.rules.as_ref().filter(|_| self.forest.is_none()) else { return Ok(None) };
        let rules = &rules.with_own_names();
        let predicate = |id: &PredicateId| &own.predicates()[id.index()];
        let mut axes = self.arrays.iter().flat_map(|array| predicate(&array.0).parameters()).map(|axis| axis.domain());
        if let Some(set) = axes.find(|set| own.is_named(set) && own.members(set) != rules.members(set)) {
            return Err(Error::new(format_args!("the two inputs must list the members of `{}` alike", set.name())));
        }
        let relations =
            self.relations.iter().map(|(id, old)| Ok((*id, renumbered(old, predicate(id), own, rules)?.into())));
        Ok(Some(Self { relations: relations.collect::<Result<_>>()?, rules: Some(rules.clone()), ..self.clone() }))
    }

    /// One input whose weights are `weight(name, index)`, with every tuple in each relation.
    ///
    /// A score over states or terms has no array, and is 0. A relation over them is left out.
    pub fn made_up(
        schema: &Schema,
        sizes: Vec<usize>,
        has_optional: bool,
        memory: usize,
        weight: impl Fn(&str, &[u32]) -> f64,
    ) -> Result<Self> {
        let mut batch = Self { file: schema.rules.name().to_owned(), ..Self::default() };
        let mut shapes = Vec::new();
        for predicate in schema.weighted().filter(|predicate| has_optional || !predicate.is_optional()) {
            let (name, is_score) = (predicate.name(), predicate.kind() == PredicateKind::Score);
            let Some(shape) = axis_lengths(&schema.rules, predicate.id(), &sizes) else {
                batch.zeros.extend(is_score.then(|| predicate.id()));
                continue;
            };
            let bytes_each = if is_score { 8.0 } else { 128.0 };
            if shape.iter().map(|&length| length as f64).product::<f64>() * bytes_each > memory as f64 {
                let cause =
                    format!("`{name}` would have shape {shape:?}, which is past the limit (--max-memory raises it)");
                return Err(Error::of_kind(ErrorKind::Limit, cause));
            }
            shapes.push((predicate, shape));
        }
        for (predicate, shape) in shapes {
            let (name, is_score) = (predicate.name(), predicate.kind() == PredicateKind::Score);
            let cells = (0..shape.iter().product()).map(|offset| index_at(&shape, offset));
            if is_score {
                let cells = Cells::F64(cells.map(|index| weight(name, &index)).collect::<Vec<_>>().into());
                batch.arrays.push((predicate.id(), Tensor::new(shape, cells, false).into()));
            } else {
                let tuples = cells.map(|index| (index.clone(), weight(name, &index)));
                batch.relations.push((predicate.id(), Relation::new(shape.len(), tuples)?.into()));
            }
        }
        Ok(Self { capacity: sizes.clone(), sizes, ..batch })
    }

    pub fn add_relation(&mut self, id: PredicateId, relation: Relation) {
        self.relations.push((id, relation.into()));
    }

    fn do_without(&mut self, schema: &Schema, predicate: &Predicate, named: &Named) -> Result<()> {
        let name = predicate.name();
        let near = misspelling(schema, named, name);
        let hint = near.map(|near| format!("; is `{near}` meant to be it?")).unwrap_or_default();
        let message = format!("the {} `{name}` is not given{hint}", predicate.kind().keyword());
        if !predicate.is_optional() {
            return Err(Error::new(message));
        }
        self.warnings.extend(near.map(|_| message));
        Ok(())
    }

    fn find_rows(&mut self, schema: &Schema, layout: Layout) -> Result<()> {
        let arity = |id: &PredicateId| schema.rules.predicates()[id.index()].parameters().len();
        let first = self.arrays.first().filter(|_| layout == Layout::Padded);
        self.rows = first.filter(|(id, tensor)| tensor.shape.len() > arity(id)).map(|(_, tensor)| tensor.shape[0]);
        for (id, tensor) in &self.arrays {
            if tensor.shape.len() != arity(id) + usize::from(self.rows.is_some()) {
                let (declared, shape) = (&schema.rules.predicates()[id.index()], &tensor.shape);
                let batch = if layout == Layout::Padded { " after the batch axis" } else { "" };
                let name = declared.name();
                let cause =
                    format!("`{name}` has shape {shape:?}, and `{declared}` needs one axis for each argument{batch}");
                return Err(Error::new(cause));
            }
        }
        Ok(())
    }

    /// For each size, its value in each row, if an array or a default gives it.
    fn given_sizes(&self, schema: &Schema, named: &mut Named) -> Result<Vec<Option<Vec<usize>>>> {
        let (sizes, rows) = (schema.rules.sizes(), self.len());
        let own = sizes.iter().map(|size| take(named, size.name())).collect::<Result<Vec<_>>>()?;
        let lengths = take(named, LENGTHS)?;
        let columns: Vec<_> = (0..sizes.len()).filter(|&slot| !sizes[slot].counts_set()).collect();
        let values = |name: &str, tensor: &Tensor, column: usize, width: usize| {
            let fits =
                tensor.shape == [rows, width] || (width == 1 && (tensor.shape.is_empty() || tensor.shape == [rows]));
            if !fits {
                let needed = if width == 1 { vec![rows] } else { vec![rows, width] };
                return Err(Error::new(format_args!("`{name}` has shape {:?}, and needs {needed:?}", tensor.shape)));
            }
            (0..rows).map(|row| whole_number(tensor.get([row, column]), name)).collect()
        };
        let given = |slot: usize| match (&own[slot], &lengths, columns.binary_search(&slot)) {
            (Some(own), ..) => values(sizes[slot].name(), own, 0, 1).map(Some),
            (None, Some(lengths), Ok(column)) => values(LENGTHS, lengths, column, columns.len()).map(Some),
            _ => {
                let named = self.rules.as_ref().and_then(|rules| member_count(rules, sizes[slot].name()));
                Ok(named.or(schema.default_sizes[slot]).map(|value| vec![value; rows]))
            }
        };
        (0..sizes.len()).map(given).collect()
    }

    fn find_capacity(&mut self, schema: &Schema, given: &[Option<Vec<usize>>], layout: Layout) -> Result<()> {
        let skipped = usize::from(self.rows.is_some());
        let of_arrays =
            least_sizes(&schema.rules, self.arrays.iter().map(|(id, tensor)| (*id, &tensor.shape[skipped..])));
        let of_tuples = || least_sizes(&schema.rules, self.relations.iter().map(|(id, tuples)| (*id, extents(tuples))));
        for (slot, size) in schema.rules.sizes().iter().enumerate() {
            let stated = given[slot].as_ref().map(|values| values.iter().copied().max().unwrap_or(0));
            let found = if layout == Layout::Exact { stated.or(of_arrays[slot]) } else { of_arrays[slot].or(stated) };
            // Tuples show how large a set must be, but a sentence may be longer than any position that they mention.
            let found = found.or_else(|| of_tuples()[slot].filter(|_| size.counts_set()));
            let name = size.name();
            let missing =
                || Error::new(format_args!("`{name}` is not given, and no array shows it; add it, or --size {name}=N"));
            self.capacity.push(found.ok_or_else(missing)?);
        }
        Ok(())
    }

    fn check_shapes(&self, schema: &Schema) -> Result<()> {
        let input = sized_input(&schema.rules, &self.capacity);
        for (id, tensor) in &self.arrays {
            // A score over states has no shape, which the engine explains.
            let Some(axes) = input.shape(*id) else { continue };
            let needed: Vec<_> = self.rows.into_iter().chain(axes).collect();
            if tensor.shape != needed {
                let (name, sizes) =
                    (schema.rules.predicates()[id.index()].name(), schema.describe_sizes(&self.capacity));
                return Err(Error::new(format_args!(
                    "`{name}` has shape {:?}, and needs {needed:?} for {sizes}",
                    tensor.shape
                )));
            }
        }
        Ok(())
    }

    fn list_sizes(&mut self, schema: &Schema, given: &[Option<Vec<usize>>]) -> Result<()> {
        for row in 0..self.len() {
            for ((size, given), &room) in schema.rules.sizes().iter().zip(given).zip(&self.capacity) {
                let (name, value) = (size.name(), given.as_ref().map_or(room, |values| values[row]));
                if value > room {
                    let cause = format!("its length is {name} = {value}, and the arrays have room for {room}");
                    return Err(Error::new(cause).context(format_args!("sentence {}", row + 1)));
                }
                self.sizes.push(value);
            }
        }
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.rows.unwrap_or(1)
    }

    /// Whether it came from NumPy arrays that have no batch axis.
    pub fn is_lone_array(&self) -> bool {
        self.rows.is_none() && self.line.is_none() && self.forest.is_none()
    }

    pub(super) fn bytes(&self) -> usize {
        self.arrays.iter().map(|array| array.1.bytes()).chain(self.forest.as_ref().map(Forest::bytes)).sum()
    }
}

/// Whether a forest's own rules are a built-in file as it once shipped, with the same inputs and items.
fn is_earlier_edition(saved: &Rules, asked: &Rules) -> bool {
    let [saved_names, asked_names] =
        [saved, asked].map(|rules| rules.predicates().iter().map(|known| (known.name(), known.parameters().len())));
    saved.name() == asked.name()
        && semichart_grammars::rules(asked.name()) == Some(asked.text())
        && saved_names.eq(asked_names)
}
