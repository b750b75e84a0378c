//! `--out`: one `.npy` file for each score, written row by row.

use crate::Result;
use crate::files::Draft;
use crate::formats::scores::{self, Batch, Schema};
use crate::workbench::inference::{Request, Shapes};
use std::path::Path;

pub(super) struct MarginalFiles(Vec<Draft>);

impl MarginalFiles {
    /// The arrays have a batch axis unless the one input had none.
    pub fn create(folder: &Path, schema: &Schema, batches: &[Batch], shapes: &Shapes) -> Result<Self> {
        let rows = match batches {
            [lone] if lone.is_lone_array() => None,
            _ => Some(batches.iter().map(Batch::len).sum()),
        };
        let create = |(predicate, shape): (semichart::PredicateId, &[usize])| {
            let name = schema.rules.predicates()[predicate.index()].name();
            let mut draft = Draft::create(&folder.join(format!("{name}.npy")))?;
            draft.write(|file| Ok(scores::write_header(file, &[rows.as_slice(), shape].concat())?))?;
            Ok(draft)
        };
        shapes.iter().map(create).collect::<Result<_>>().map(Self)
    }

    pub fn add(&mut self, request: &Request<'_>, cells: &[f64]) -> Result<()> {
        let mut arrays = self.0.iter_mut().zip(request.shapes.split(request.sentence, cells));
        arrays.try_for_each(|(draft, marginals)| draft.write(|file| Ok(scores::write_cells(file, marginals.cells)?)))
    }

    pub fn finish(self) -> Result<()> {
        self.0.into_iter().try_for_each(Draft::finish)
    }
}
