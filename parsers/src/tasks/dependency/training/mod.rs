//! What the training of every kind of parser shares: data, epochs, progress, and the choice of the best epoch.

mod epochs;
mod session;

pub use session::Event;

pub(crate) use epochs::{Learner, within_limits};
pub(crate) use session::{Example, Session};

use super::{Parser, Sentence, Templates, TrainOptions, cube, exact, transition};
use crate::{Result, files};
use semichart::Rules;
use std::path::Path;

/// The kind of parser to train.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Design {
    /// Exact search with any rule file that has a score `arc(head, dep)`.
    Rules(Rules),
    /// First-order scores over all trees, crossing arcs included.
    Mst,
    /// Cube pruning with higher-order features (Zhang and McDonald 2012).
    Cube,
    /// Shift-reduce with a beam (Huang and Sagae 2010).
    ShiftReduce,
    /// Shift-reduce, then reranking of its forests (Hayashi, Kondo and Matsumoto 2013).
    Rerank,
}

impl Design {
    /// What `--parser` means by a name or a path. The templates in `my.templates` beside `my.rules` join `options`.
    pub fn named(name: &str, options: &mut TrainOptions) -> Result<Self> {
        Ok(match name {
            "mst" => Self::Mst,
            "cube" => Self::Cube,
            "shift-reduce" => Self::ShiftReduce,
            "rerank" => Self::Rerank,
            _ => {
                let rules = files::load_rules(name, &[])?;
                let beside = Path::new(name).with_extension("templates");
                if semichart_grammars::rules(name).is_none() && beside.is_file() {
                    options.templates.push(Templates::load(beside)?);
                }
                Self::Rules(rules)
            }
        })
    }

    fn name(&self) -> &str {
        match self {
            Self::Rules(rules) => rules.name(),
            Self::Mst => "mst",
            Self::Cube => "cube",
            Self::ShiftReduce => "shift-reduce",
            Self::Rerank => "rerank",
        }
    }
}

impl Parser {
    /// Trains a parser, and returns it as it was after the epoch that did best on `dev`.
    ///
    /// Without `dev`, some training sentences are held out. `observer` hears of the progress, and an error from it
    /// ends the training. Some steps use the threads of the current rayon pool; the result does not depend on them.
    pub fn train(
        design: &Design,
        train: &[Sentence],
        dev: Option<&[Sentence]>,
        options: &TrainOptions,
        observer: &mut dyn FnMut(Event<'_>) -> Result<()>,
    ) -> Result<Self> {
        options.check()?;
        if !matches!(design, Design::Cube) {
            options.cube.check_unused()?;
        }
        if !matches!(design, Design::ShiftReduce | Design::Rerank) {
            options.transition.check_unused()?;
        }
        let mut session = Session::new(design.name(), train, dev, options, observer)?;
        let scores = match design {
            Design::Rules(rules) => rules.scores().map(|score| score.name()).collect(),
            _ => Vec::new(),
        };
        session.library.check_names(&scores)?;
        match design {
            Design::Rules(rules) => exact::train(&mut session, Some(rules)),
            Design::Mst => exact::train(&mut session, None),
            Design::Cube => cube::train(&mut session),
            Design::ShiftReduce => transition::train_shift_reduce(&mut session),
            Design::Rerank => transition::train_rerank(&mut session),
        }
    }
}
