//! A stage of the pipeline: templates and weights that score candidates, and a rule file that chooses among them.

mod labels;
mod trellis;

pub(super) use labels::{Candidate, Example, Label, Labels};

use crate::learn::templates::{Extractor, Templates};
use crate::learn::{Crf, Dropout, Exact, Observer, Optimizer, Run, Trainer, Weights};
use crate::{Result, model};
use semichart::Engine;
use serde::{Deserialize, Serialize};
use trellis::Trellis;

/// With this many places, twice the epochs still gain, and cost little.
const SMALL_TREEBANK: std::ops::Range<usize> = 2000..50_000;

/// How one stage is trained.
pub(super) struct Recipe {
    pub name: &'static str,
    pub templates: &'static str,
    pub epochs: usize,
    pub rate: f32,
    pub margin: f32,
    pub dropout: f32,
    /// The size of the table of weights, for each place in the training data.
    pub cells_per_place: usize,
}

/// A stage's templates, by the name of their part.
#[derive(Clone, Serialize, Deserialize)]
struct Parts {
    /// `coarse` and `fine`: rows, with a cell for each aspect of a label.
    rows: [Option<Extractor>; 2],
    /// Joined with a whole candidate.
    own: Option<Extractor>,
    /// Joined with two neighbouring labels. A stage without them chooses at each place alone.
    link: Option<Extractor>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Stage {
    parts: Parts,
    weights: Weights,
}

impl Stage {
    /// In each example, the candidates with no loss are right.
    pub fn train(
        run: &mut Run<impl Observer>,
        recipe: &Recipe,
        title: &str,
        labels: &Labels,
        examples: &[Example],
    ) -> Result<Self> {
        let file = Templates::parse(recipe.name, recipe.templates)?;
        let part =
            |name| file.parts.iter().find(|part| part.name == name).map(|part| Extractor::new(&file, part, |_| true));
        let parts = Parts { rows: [part("coarse"), part("fine")], own: part("own"), link: part("link") };
        let examples: Vec<_> = examples.iter().filter(|example| example.len() > 0).collect();
        let places: usize = examples.iter().map(|example| example.len()).sum();
        let (update, bits) =
            (Crf::new(recipe.rate, recipe.margin), Optimizer::bits_for(places * recipe.cells_per_place));
        let mut trainer = Trainer::new(Box::new(update), bits).with_dropout(recipe.dropout, run.seed());
        for epoch in 1..=recipe.epochs * if SMALL_TREEBANK.contains(&places) { 2 } else { 1 } {
            let stage = format!("{title}, epoch {epoch}");
            let tally = run.epoch(&stage, &mut trainer, examples.len(), |index, engine, lesson| {
                let mut trellis = Trellis::new(&parts, lesson.weights, lesson.dropout, labels, examples[index]);
                lesson.teach(engine, &mut Exact(&mut trellis))
            })?;
            if epoch == 1 {
                run.note_count(tally.refused.len(), format_args!("{title}: passages left out for passing a limit"))?;
            }
        }
        Ok(Self { parts, weights: trainer.finished() })
    }

    /// The label of the candidate that each place takes.
    pub fn choose(&self, engine: &mut Engine, labels: &Labels, example: &Example) -> Result<Vec<u32>> {
        if example.len() == 0 {
            return Ok(Vec::new());
        }
        let chosen = Trellis::new(&self.parts, &self.weights, Dropout::default(), labels, example).best(engine)?;
        chosen.ok_or_else(|| model::damaged("one of its stages has nothing to choose"))
    }

    /// Whether its templates need [`Labels`], as those of a stage that lists its own candidates must not.
    pub fn needs_labels(&self) -> bool {
        self.parts.link.is_some() || self.parts.rows.iter().any(Option::is_some)
    }
}
