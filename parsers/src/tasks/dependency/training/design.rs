//! What `--parser` and the other options ask for. A name such as `cube` is only a shipped rule file and some defaults.

use crate::dependency::factorization::Factorization;
use crate::dependency::options::{BeamSettings, Reranking, Search, TrainOptions, Transitions, Update, require};
use crate::dependency::{factored, transition};
use crate::learn::{Algorithm, Templates};
use crate::{Error, Result, files};
use semichart::Rules;
use std::path::Path;

const CUBE_K: usize = 5;
const BEAM: usize = 12;
const VOTE_BEAM: usize = 8;

/// The kind of parser to train.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Design {
    /// Any rule file that has a score `arc(head, dep)`. It is searched exactly, unless the options give a k or a beam.
    Rules(Rules),
    /// First-order scores over all trees, crossing arcs included.
    Mst,
    /// Cube pruning with higher-order features (Zhang and McDonald 2012).
    Cube,
    /// Shift-reduce with a beam (Huang and Sagae 2010).
    ShiftReduce,
    /// Shift-reduce, then reranking of its forests (Hayashi, Kondo and Matsumoto 2013).
    Rerank,
    /// Cube pruning, and shift-reduce from each end of the sentence, combined by minimum risk. The most accurate.
    Vote,
}

/// The models to train.
pub(super) enum Plan {
    Factored(factored::Recipe),
    ShiftReduce(transition::Recipe),
    Rerank(transition::Recipe),
    Vote(factored::Recipe, Vec<transition::Recipe>),
}

impl Design {
    /// The name of the parser to pick when nothing speaks for another.
    pub const DEFAULT: &str = "vote";

    /// What `--parser` means by a name or a path. The templates in `my.templates` beside `my.rules` join `options`.
    pub fn named(name: &str, options: &mut TrainOptions) -> Result<Self> {
        let mut named = [Self::Mst, Self::Cube, Self::ShiftReduce, Self::Rerank, Self::Vote].into_iter();
        if let Some(design) = named.find(|design| design.name() == name) {
            return Ok(design);
        }
        let rules = files::load_rules(name, &[])?;
        let beside = Path::new(name).with_extension("templates");
        if semichart_grammars::rules(name).is_none() && beside.is_file() {
            options.templates.push(Templates::load(beside)?);
        }
        Ok(Self::Rules(rules))
    }

    pub(super) fn name(&self) -> &str {
        match self {
            Self::Rules(rules) => rules.name(),
            Self::Mst => "mst",
            Self::Cube => "cube",
            Self::ShiftReduce => "shift-reduce",
            Self::Rerank => "rerank",
            Self::Vote => "vote",
        }
    }

    pub(super) fn plan(&self, options: &TrainOptions) -> Result<Plan> {
        let (search, own) = (options.search, &options.transition);
        let shipped = |name: &str| Factorization::with_settings(&files::load_rules(name, &[])?, &options.settings);
        let with_k = Search { k: search.k.or(Some(CUBE_K)), ..search };
        let plan = match self {
            Self::Mst => Plan::Factored(factored_recipe(None, search, options)),
            Self::Cube => {
                require(search.beam.is_none(), "cube has no beam; the width of its search is --k")?;
                Plan::Factored(factored_recipe(Some(shipped("eisner")?), with_k, options))
            }
            Self::Rules(rules) => {
                let rules = Factorization::with_settings(rules, &options.settings)?;
                let reranks = own.has_reranker_settings() || search.k.is_some();
                match search.beam.filter(|_| transition::names_callbacks(&rules)) {
                    Some(width) if reranks => Plan::Rerank(transition_recipe(rules, width, options)),
                    Some(width) => Plan::ShiftReduce(transition_recipe(rules, width, options)),
                    None => Plan::Factored(factored_recipe(Some(rules), search, options)),
                }
            }
            Self::ShiftReduce | Self::Rerank => {
                let cause = "--learner is for rule files and mst; give it with --parser arc-standard-scan --beam 12";
                require(options.learner.is_none(), cause)?;
                let recipe =
                    transition_recipe(shipped(own.transitions.unwrap_or_default().rule_file())?, BEAM, options);
                if matches!(self, Self::Rerank) { Plan::Rerank(recipe) } else { Plan::ShiftReduce(recipe) }
            }
            Self::Vote => {
                let cube = factored_recipe(Some(shipped("subtree-edges")?), Search { beam: None, ..with_k }, options);
                let mut forward = transition_recipe(shipped(Transitions::Scan.rule_file())?, VOTE_BEAM, options);
                forward.violation = own.update.unwrap_or(Update::MaxViolation).into();
                Plan::Vote(cube, vec![forward.clone(), transition::Recipe { is_mirrored: true, ..forward }])
            }
        };
        let picks_transitions = matches!(self, Self::ShiftReduce | Self::Rerank);
        let has_beam = search.beam.is_some() || !matches!(plan, Plan::Factored(_));
        require(
            (picks_transitions || own.transitions.is_none()) && (has_beam || own.update.is_none()),
            "--transitions and --update are for shift-reduce and rerank; --update also goes with --beam",
        )?;
        plan.check(options).map(|()| plan)
    }
}

fn factored_recipe(rules: Option<Factorization>, search: Search, options: &TrainOptions) -> factored::Recipe {
    let default = if search.k.is_some() || search.beam.is_some() { Algorithm::Mira } else { Algorithm::Crf };
    factored::Recipe { rules, search, learner: options.learner.unwrap_or(default) }
}

fn transition_recipe(rules: Factorization, width: usize, options: &TrainOptions) -> transition::Recipe {
    transition::Recipe {
        rules,
        beam: BeamSettings { width, merging: true }.changed_by(options.search),
        learner: options.learner.unwrap_or(Algorithm::Perceptron),
        violation: options.transition.update.unwrap_or_default().into(),
        is_mirrored: false,
    }
}

impl Plan {
    /// The rule file whose trees are the targets; `None` for `mst`.
    pub fn rules(&self) -> Option<&Factorization> {
        match self {
            Self::Factored(recipe) | Self::Vote(recipe, _) => recipe.rules.as_ref(),
            Self::ShiftReduce(recipe) | Self::Rerank(recipe) => Some(&recipe.rules),
        }
    }

    /// Fails on an option that would be ignored.
    fn check(&self, options: &TrainOptions) -> Result<()> {
        let (own, has_rescorer) = (&options.transition, options.rescorer.is_some());
        let cause = "--folds, --reranking, --no-guide and --compare-rerankers are for rerank";
        require(matches!(self, Self::Rerank(_)) || !own.has_reranker_settings(), cause)?;
        let picks_labels = match self {
            Self::Factored(recipe) => {
                recipe.search.k.is_some() || self.rules().is_some_and(|rules| rules.label.is_some())
            }
            _ => matches!(self, Self::Vote(..)),
        };
        let cause = "--label-choices is for cube pruning, and for rule files with labels";
        require(picks_labels || options.cube.label_choices.is_none(), cause)?;
        match self {
            Self::Factored(recipe) => recipe.check(),
            Self::ShiftReduce(recipe) => recipe.check(options.search, false, has_rescorer),
            Self::Rerank(recipe) => recipe.check(options.search, own.reranking != Some(Reranking::Local), has_rescorer),
            Self::Vote(_, recipes) => {
                recipes.iter().try_for_each(|recipe| recipe.check(options.search, true, has_rescorer))
            }
        }
    }
}

/// The value of `--set multi_root`, which is the one option of `mst`.
pub(super) fn multi_root(options: &TrainOptions) -> Result<bool> {
    options.settings.iter().try_fold(false, |_, (name, value)| match (name.as_str(), value.parse()) {
        ("multi_root", Ok(multi_root)) => Ok(multi_root),
        _ => Err(Error::usage("mst has one option, multi_root=true or false")),
    })
}
