//! Finds the trees that a parser can give, and makes each example's target the nearest of them.

use crate::dependency::arcs::{Arcs, TreeClass, likeness};
use crate::dependency::factorization::Factorization;
use crate::dependency::session::{Example, Session};
use crate::formats::conllu::tree::has_crossing;
use crate::learn::within_limits;
use crate::{Error, ErrorKind, Result};
use semichart::{Engine, Input, OptionValue};
use std::sync::Arc;

/// The short trees that are tried, to see whether a rule file derives crossing arcs, or a tree twice.
const PROBES: usize = 50;
const PROBED_WORDS: std::ops::RangeInclusive<usize> = 4..=12;

type Heads = Vec<Option<u32>>;

/// Gives each example new target heads. It drops those that have none, or are past a limit.
fn retarget(
    session: &mut Session<'_>,
    mut target: impl FnMut(&Example<'_>, &mut Engine) -> Result<Option<Heads>>,
) -> Result<()> {
    let (mut kept, mut dropped) = (Vec::new(), Vec::new());
    for mut example in Arc::unwrap_or_clone(std::mem::take(&mut session.examples)) {
        match target(&example, &mut session.run.engine).map_err(|error| example.sentence.blame(error)) {
            Ok(Some(heads)) => {
                for (label, head) in example.labels.iter_mut().zip(&heads) {
                    *label = label.filter(|&label| head.is_some_and(|head| session.labels.allows(head, label)));
                }
                kept.push(Example { heads, ..example });
            }
            Ok(None) => dropped.push(example.sentence.blame(Error::new("the rules derive no tree"))),
            Err(error) if error.kind() == ErrorKind::Limit => dropped.push(error),
            Err(error) => return Err(error),
        }
    }
    if kept.is_empty() {
        let limit = dropped.into_iter().find(|error| error.kind() == ErrorKind::Limit);
        let name = &session.name;
        return Err(
            limit.unwrap_or_else(|| Error::new(format_args!("{name} derives no tree for any training sentence")))
        );
    }
    session.examples = Arc::new(kept);
    session.report("training sentences left out for having no derivation within the limits", &dropped)
}

/// Declares the class of the parser's trees.
pub(super) fn aim_at_class(session: &mut Session<'_>, class: TreeClass) -> Result<()> {
    session.class = class;
    retarget(session, |example, engine| class.nearest(engine, &example.gold).map(Some))?;
    let count = |test: fn(&[Option<u32>]) -> bool| session.examples.iter().filter(|one| test(&one.gold)).count();
    let (crossing, forests) = (count(has_crossing), count(|heads| heads.iter().filter(|&&h| h == Some(0)).count() > 1));
    if !class.crossing {
        session.run.note_count(crossing, "non-projective training trees, projectivized")?;
    }
    if !class.multi_root {
        let what = "training trees with several roots, given one (--set multi_root=true keeps them)";
        session.run.note_count(forests, what)?;
    }
    Ok(())
}

/// Asks a question about the derivations that have these heads; `None` past a limit.
fn probe<T>(
    session: &mut Session<'_>,
    rules: &Factorization,
    heads: &[Option<u32>],
    question: impl FnOnce(&mut Engine, &Input<'_>) -> Result<T, semichart::Error>,
) -> Result<Option<T>> {
    let mask = Arcs::all(heads.len(), heads).table(|_, _, _| 0.0);
    within_limits(rules.ask_unlabelled(&mask, &session.labels, |input| question(&mut session.run.engine, input)))
}

/// Finds the rule file's class of trees, and warns if it is ambiguous.
pub(super) fn aim_at_rules(session: &mut Session<'_>, rules: &Factorization) -> Result<()> {
    let examples = Arc::clone(&session.examples);
    let mut derives =
        |heads: &[Option<u32>]| Ok::<_, Error>(probe(session, rules, heads, Engine::recognize)? == Some(true));
    let mut crossing: Vec<_> = examples.iter().map(|one| &one.gold).filter(|gold| has_crossing(gold)).collect();
    crossing.sort_by_key(|gold| gold.len());
    let crossing =
        crossing.iter().take(PROBES).try_fold(false, |found, gold| Ok::<_, Error>(found || derives(gold)?))?;
    let multi_root = rules.rules.options().any(|option| option == ("multi_root", OptionValue::Bool(true)));
    let class = TreeClass { crossing, multi_root: multi_root || derives(&[Some(0), Some(0)])? };
    drop(examples);
    aim_at_class(session, class)?;
    warn_of_ambiguity(session, rules)
}

fn warn_of_ambiguity(session: &mut Session<'_>, rules: &Factorization) -> Result<()> {
    let examples = Arc::clone(&session.examples);
    let whole = examples.iter().filter(|one| PROBED_WORDS.contains(&one.heads.len()) && !one.heads.contains(&None));
    for Example { heads, .. } in whole.take(PROBES) {
        let count = probe(session, rules, heads, Engine::count)?;
        if let Some(count) = count.filter(|count| count.to_u64().is_none_or(|count| count > 1)) {
            return session.run.note(format_args!(
                "warning: {} is ambiguous, with {count} derivations of a tree of {} words; a tree's score is that of \
                 its best derivation, and its probability is the sum over them",
                rules.rules.name(),
                heads.len()
            ));
        }
    }
    Ok(())
}

/// Replaces each target that the rule file does not derive by the nearest that it does.
pub(super) fn keep_derivable(session: &mut Session<'_>, rules: &Factorization) -> Result<()> {
    let (labels, mut changed) = (session.labels.clone(), 0);
    retarget(session, |Example { heads, gold, .. }, engine| {
        let mask = Arcs::all(heads.len(), heads).table(|_, _, _| 0.0);
        if rules.ask_unlabelled(&mask, &labels, |input| engine.recognize(input))? {
            return Ok(Some(heads.clone()));
        }
        let nearest = rules.best_tree(engine, &likeness(gold), &labels)?;
        changed += usize::from(nearest.is_some());
        Ok(nearest.map(|heads| gold.iter().zip(heads).map(|(known, head)| known.and(Some(head))).collect()))
    })?;
    session.run.note_count(changed, "training trees that the rules do not derive, replaced by the nearest that they do")
}
