//! From a design to a trained parser: the targets, the epochs, and the choice of the best one.

mod design;
mod epochs;
mod event;
mod targets;

pub use design::Design;
pub use event::Event;

pub(crate) use event::Listener;

use super::arcs::TreeClass;
use super::options::TrainOptions;
use super::parser::Parser;
use super::session::Session;
use super::{factored, transition, vote};
use crate::Result;
use crate::formats::conllu::Sentence;
use design::Plan;
use epochs::fit;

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
        let (plan, listener) = (design.plan(options)?, Listener::new(observer));
        let mut audience = &listener;
        let session = &mut Session::new(design.name(), train, dev, options, &mut audience)?;
        prepare(session, &plan)?;
        match plan {
            Plan::Factored(recipe) => fit(&mut factored::Training::new(session, recipe)?, session, &listener),
            Plan::ShiftReduce(recipe) => fit(&mut transition::Training::new(session, recipe)?, session, &listener),
            Plan::Vote(cube, others) => fit(&mut vote::Training::new(session, cube, others)?, session, &listener),
            Plan::Rerank(recipe) => {
                let mut training = transition::RerankerTraining::new(session, recipe)?;
                let parser = fit(&mut training, session, &listener)?;
                // The others come last, so that asking for them does not change the model.
                options.transition.compare_rerankers.then(|| training.compare(session)).transpose()?;
                Ok(parser)
            }
        }
    }
}

/// Sets the targets, and says what will become of each of the rule file's scores.
fn prepare(session: &mut Session<'_>, plan: &Plan) -> Result<()> {
    let scores = plan.rules().into_iter().flat_map(|rules| rules.rules.scores());
    session.library.check_names(&Vec::from_iter(scores.map(|score| score.name())))?;
    let Some(rules) = plan.rules() else {
        return targets::aim_at_class(
            session,
            TreeClass { crossing: true, multi_root: design::multi_root(session.options)? },
        );
    };
    targets::aim_at_rules(session, rules)?;
    for &part in &rules.parts {
        let name = rules.predicate(part).name();
        if !session.library.describes(name, &rules.arguments(part)) {
            session.run.note(format_args!("`{name}` has no templates, so it gets the default ones"))?;
        }
    }
    let Plan::Factored(_) = plan else {
        let stays = session.options.without.iter().find(|group| ["distance", "contextual"].contains(&group.as_str()));
        return stays.map_or(Ok(()), |group| {
            session.run.note(format_args!(
                "warning: the features of shift-reduce actions are no templates, so `{group}` stays on in them"
            ))
        });
    };
    if !rules.state_scores.is_empty() {
        let names: Vec<_> = rules.state_scores.iter().map(|&score| rules.predicate(score).name()).collect();
        let advice = if transition::names_callbacks(rules) { "--beam trains them" } else { "no callback fits them" };
        session.run.note(format_args!("warning: the scores over states ({}) stay 0; {advice}", names.join(", ")))?;
    }
    targets::keep_derivable(session, rules)
}
