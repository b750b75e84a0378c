//! Which examples are trained on, and what is said of the others.

use crate::learn::model::Recipe;
use crate::learn::{Observer, Run};
use crate::structured::predictor::Style;
use crate::structured::{Example, Options, Task};
use crate::{Error, Result};
use semichart::Rules;
use std::collections::BTreeMap;

/// Without a dev set, one example in this many is held out; of a large set, about `MOST_HELD_OUT` are.
const HOLD_OUT_EVERY: usize = 20;
const MOST_HELD_OUT: usize = 1000;

/// Of the examples that are left out for one reason, this many are shown.
const SHOWN: usize = 5;

impl Style {
    /// The attributes and the wrapper are those that most examples have.
    pub(super) fn of(rules: &Rules, task: Task, examples: &[Example], options: &Options) -> Self {
        let sizes: Vec<_> = Recipe::lengths_of(rules).skip(1).map(|size| size.name().to_owned()).collect();
        let is_answer = |name: &str| name == if task == Task::Heads { "heads" } else { "tags" } && task != Task::Parts;
        let mut found = BTreeMap::<&String, (usize, bool)>::new();
        for tokens in examples.iter().map(Example::tokens) {
            for (name, values) in tokens.attributes.iter().filter(|list| list.1.len() == tokens.words.len()) {
                let (count, is_filled) = found.entry(name).or_default();
                (*count, *is_filled) = (*count + 1, *is_filled || values.iter().any(|value| value != "_"));
            }
        }
        found.retain(|name, (count, _)| 2 * *count > examples.len() && !sizes.contains(name) && !is_answer(name));
        let fields = found.keys().filter(|name| name.starts_with("column")).count();
        let attributes = found.into_iter().filter(|(_, found)| found.1).map(|(name, _)| name.clone()).collect();
        let mut wrappers: Vec<_> = examples.iter().map(|example| &example.wrapper).collect();
        wrappers.sort_unstable();
        Self {
            attributes,
            sizes,
            fields,
            column: options.column.clone(),
            words_have_spaces: examples.iter().flat_map(|example| &example.tokens.words).any(|word| word.contains(' ')),
            wrapper: wrappers.get(wrappers.len() / 2).and_then(|&wrapper| wrapper.clone()),
        }
    }
}

/// Counts some faults, and shows the first few.
pub(super) fn show(run: &mut Run<impl Observer>, faults: &[Error], what: &str) -> Result<()> {
    run.note_count(faults.len(), format_args!("warning: {what}"))?;
    faults.iter().take(SHOWN).try_for_each(|fault| run.note(format_args!("  {fault}")))
}

/// Tells of the examples that are left out, and fails if they are all that there are.
pub(super) fn report(run: &mut Run<impl Observer>, faults: Vec<Error>, all: usize, purpose: &str) -> Result<()> {
    match faults.first() {
        Some(first) if faults.len() == all => {
            Err(first.clone().context(format_args!("no {purpose} sentence can be used")))
        }
        None if all == 0 => Err(Error::new(format_args!("the {purpose} data has no sentence"))),
        _ => show(run, &faults, &format!("{purpose} sentences left out")),
    }
}

pub(super) fn usable<'a>(
    run: &mut Run<impl Observer>,
    examples: &'a [Example],
    purpose: &str,
    style: &Style,
    max_length: usize,
    needs_answers: bool,
) -> Result<Vec<&'a Example>> {
    let (mut usable, mut faults) = (Vec::new(), Vec::new());
    for (example, number) in examples.iter().zip(1..) {
        let checked =
            style.check(example, max_length).and_then(|()| match needs_answers && example.annotation.is_empty() {
                true => Err(Error::new("nothing is observed of it; --learner em learns from words alone")),
                false => Ok(()),
            });
        match checked {
            Ok(()) => usable.push(example),
            Err(error) if example.line().is_none() => faults.push(error.context(format_args!("sentence {number}"))),
            Err(error) => faults.push(example.blame(error)),
        }
    }
    report(run, faults, examples.len(), purpose).map(|()| usable)
}

pub(super) fn hold_out<'a>(
    run: &mut Run<impl Observer>,
    all: Vec<&'a Example>,
) -> Result<(Vec<&'a Example>, Vec<&'a Example>)> {
    if all.len() < HOLD_OUT_EVERY {
        run.note("there is no dev set and too little to hold out, so the training sentences serve as dev")?;
        return Ok((all.clone(), all));
    }
    let (every, mut numbers) = (HOLD_OUT_EVERY.max(all.len() / MOST_HELD_OUT), 1..);
    let (train, dev): (Vec<_>, Vec<_>) =
        all.into_iter().partition(|_| numbers.next().is_some_and(|at| at % every != 0));
    run.note_count(dev.len(), "training sentences held out as dev")?;
    Ok((train, dev))
}
