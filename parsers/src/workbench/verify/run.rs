//! Goes through the inputs from the shortest, and makes every check on each.

use super::against::{Difference, Pair};
use super::ambiguity;
use super::classes::Shape;
use super::executors::{self, Agreement};
use super::intent::{Subject, Task};
use super::listing::Listing;
use super::report::{Check, Finding, Place, Report};
use super::scope::{self, Progress};
use super::structures::{Customs, Structures, is_telling};
use super::trials::{Draw, MadeUp, Trial};
use crate::workbench::interface::{Given, Interface};
use crate::{ErrorKind, Result};
use semichart::{Engine, Limits};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// A listing has room for this many entries, or for so many times the members of the class.
const ALWAYS_LISTED: usize = 5000;
const ENTRIES_FOR_A_MEMBER: usize = 4;

/// Against counts or another file, the plain inputs are listed further.
const PLAINLY_LISTED: usize = 300_000;

/// Any trial but the plain one ends at the length where a forest has more hyperedges than this.
const MOST_EDGES: usize = 30_000;

struct Run<'a> {
    task: &'a Task,
    engine: Engine,
    interrupt: &'a AtomicBool,
    report: Report,
    customs: Customs,
    /// Whether the file, and the one that it is held against, were seen to derive the same parts twice.
    has_repeats: [bool; 2],
    /// The first input on which the two differ in that alone.
    repeats: Option<(Place, Finding)>,
    has_met_the_chart: bool,
}

pub(super) fn run(task: &Task, max_length: usize, limits: Limits, interrupt: &Arc<AtomicBool>) -> Result<Report> {
    let (file, mut engine) = (&task.subjects[0].file, Engine::new());
    engine.set_limits(limits);
    engine.set_interrupt(Arc::clone(interrupt));
    let (report, customs) = (scope::empty_report(task, max_length), Customs::new(file));
    let mut run = Run {
        task,
        engine,
        interrupt,
        report,
        customs,
        has_repeats: [false; 2],
        repeats: None,
        has_met_the_chart: false,
    };
    let mut trials: Vec<_> = Trial::all(file, &task.sizes).into_iter().map(Progress::new).collect();
    for length in 1..=max_length {
        for (number, progress) in trials.iter_mut().enumerate().filter(|trial| !trial.1.has_ended) {
            match run.try_length(length, number == 0, progress) {
                Err(error) if error.kind() == ErrorKind::Limit && !run.report.passed() => progress.has_ended = true,
                Err(error) if error.kind() == ErrorKind::Limit => {
                    let kind = progress.trial.describe(file, &task.sizes);
                    let input = format!("n = {length}{}{kind}", if kind.is_empty() { "" } else { ", " });
                    return Err(error
                        .context(format_args!("it cannot be checked at {input}"))
                        .in_file(file.rules.name()));
                }
                outcome => outcome?,
            }
        }
    }
    run.settle_repeats();
    // It would take most of the time of a quick run.
    let is_worth_it = max_length > 3 && file.rules.complexity().time_degree <= 4;
    if run.report.passed() && run.has_met_the_chart && is_worth_it {
        run.try_a_long_input(trials[trials.len().min(2) - 1].trial)?;
    }
    scope::conclude(run.report, task, &trials, &run.customs, run.has_met_the_chart)
}

fn place(subject: &Subject, draw: &Draw, made_up: &MadeUp<'_>) -> Place {
    let sizes = subject.file.rules.sizes().iter().zip(&draw.sizes);
    let sizes: Vec<_> = sizes.map(|(size, value)| format!("{} = {value}", size.name())).collect();
    let (length, is_random) = (draw.length(&subject.file), !draw.trial.forbids_nothing());
    Place { length, multi_root: subject.multi_root, sizes: sizes.join(", "), input: made_up.to_json(), is_random }
}

impl<'a> Run<'a> {
    fn is_open(&self, check: Check) -> bool {
        self.report.holds(check) == Some(true)
    }

    fn try_length(&mut self, length: usize, is_plain: bool, progress: &mut Progress) -> Result<()> {
        let task = self.task;
        let draws = progress.trial.inputs(&task.subjects[0].file, length, &task.sizes, is_plain);
        for draw in &draws {
            task.subjects.iter().try_for_each(|subject| self.inspect(subject, draw, is_plain, progress))?;
        }
        draws.iter().take(1).for_each(|draw| progress.reach(draw.length(&task.subjects[0].file)));
        Ok(())
    }

    fn make_up(&self, file: &'a Interface, subject: &Subject, draw: &Draw) -> Result<MadeUp<'a>> {
        let all: Vec<_> = [&subject.file].into_iter().chain(&subject.model).chain(&subject.against).collect();
        draw.make_up(file, draw.sizes_for(&subject.file, file, &self.task.sizes), &all)
    }

    fn listing(&mut self, made_up: &MadeUp<'a>) -> Result<Listing<'a>> {
        Listing::new(made_up, &mut self.engine, self.interrupt)
    }

    fn check_interrupt(&self) -> Result<()> {
        if self.interrupt.load(Ordering::Relaxed) { Err(semichart::Error::Interrupted.into()) } else { Ok(()) }
    }

    fn inspect(&mut self, subject: &'a Subject, draw: &Draw, is_plain: bool, progress: &mut Progress) -> Result<()> {
        let (task, made_up) = (self.task, self.make_up(&subject.file, subject, draw)?);
        let definition = task.definition.as_ref();
        let class = definition.map_or(Ok(None), |known| known.at(&subject.file, &draw.sizes, subject.multi_root))?;
        let has_members = task.counts.is_empty() && subject.model.is_none();
        let members = match &class {
            Some(class) if has_members && draw.trial.forbids_nothing() && !progress.is_sampled => {
                class.members(&|| self.check_interrupt())?
            }
            _ => Some(Vec::new()),
        };
        let (has_too_many, members) = (members.is_none(), members.unwrap_or_default());
        let least_room = if is_plain && !has_members { PLAINLY_LISTED } else { ALWAYS_LISTED };
        let room = least_room.max(ENTRIES_FOR_A_MEMBER * members.len());

        let mut listing = self.listing(&made_up)?;
        let may_fit = self.has_repeats[0] || (is_plain && !members.is_empty()) || listing.has_at_most(room)?;
        let is_traced = |given: &Given| is_telling(given, definition, subject.model.is_some());
        listing.fill(room, may_fit && !progress.is_sampled, is_traced)?;
        self.has_repeats[0] |= listing.has_repeats();
        let mut model = None;
        if let Some(file) = &subject.model {
            model.insert(self.listing(&self.make_up(file, subject, draw)?)?).fill(
                room,
                !progress.is_sampled,
                |_| false,
            )?;
        }
        let is_whole = listing.is_whole && !has_too_many && model.as_ref().is_none_or(|model| model.is_whole);
        progress.record(&listing.forest, is_whole);
        progress.has_ended |= !is_plain && listing.forest.edge_count() > MOST_EDGES;

        let structures = Structures::new(&listing, definition.zip(class.as_deref()), model.as_ref());
        let place = || place(subject, draw, &made_up);
        self.hold_to_class(&structures, &members, place)?;
        let count = task.counts.get(draw.length(&subject.file).wrapping_sub(1));
        if let Some(&due) = count.filter(|_| is_plain && subject.is_counted && draw.is_even) {
            self.hold_to_count(&structures, due, place)?;
        }
        if let Some(file) = subject.against.as_ref().filter(|_| self.is_open(Check::SameScores)) {
            let theirs = self.listing(&self.make_up(file, subject, draw)?)?;
            self.hold_against(&structures, theirs, room, place)?;
        }
        self.hold_to_the_agenda(&made_up, listing.lowering().unwrap_or(0.0), place)
    }

    fn hold_to_class(
        &mut self,
        structures: &Structures<'_>,
        members: &[Shape],
        place: impl Fn() -> Place,
    ) -> Result<()> {
        for check in [Check::Unambiguous, Check::Sound, Check::PartsAsDefined, Check::Complete] {
            let finding = match check {
                _ if !self.is_open(check) => None,
                Check::Sound => structures.first_unsound(),
                Check::PartsAsDefined => structures.first_misscored(&mut self.customs),
                Check::Complete => structures.first_missing(members, &mut self.customs),
                _ => structures.first_ambiguous(&mut self.customs).or(ambiguity::free_cycle(structures.listing)?),
            };
            self.report.add(check, &place, finding);
        }
        if self.report.class.is_none() && structures.listing.has_traces() {
            self.report.note("derivations that use the same parts in different places count as different structures");
        }
        self.check_interrupt()
    }

    fn hold_to_count(&mut self, structures: &Structures<'_>, due: u64, place: impl Fn() -> Place) -> Result<()> {
        let found = match structures.listing.is_whole {
            true => Some(structures.count(&mut self.customs)),
            false => structures.listing.derivations()?.filter(|_| self.is_open(Check::Unambiguous)),
        };
        match found {
            None => self
                .report
                .leave_untried(format!("the count at {}: there are too many derivations to sort", place().sizes)),
            Some(found) if found != due => {
                let finding =
                    Finding::new(format!("the structures that are derived number {found}, and the count is {due}"));
                self.report.add(if found > due { Check::Sound } else { Check::Complete }, place, Some(finding));
            }
            Some(_) => {}
        }
        Ok(())
    }

    fn hold_against(
        &mut self,
        structures: &Structures<'_>,
        mut theirs: Listing<'_>,
        room: usize,
        place: impl Fn() -> Place,
    ) -> Result<()> {
        let ours = structures.listing;
        let Some(is_same) = Pair::new(ours, &theirs).weigh_the_same()? else {
            let finding =
                Finding::new("the sums of both files diverge, so it cannot be told whether they are the same");
            self.report.add(Check::SameScores, place, Some(finding));
            return Ok(());
        };
        if is_same {
            self.has_repeats[1] |= ours.has_repeats();
            return Ok(());
        }
        theirs.fill(room, ours.is_whole, |_| false)?;
        self.has_repeats[1] |= theirs.has_repeats();
        match Pair::new(ours, &theirs).difference(structures)? {
            Difference::Repeats(finding) if self.task.allows_ambiguity => {
                _ = self.repeats.get_or_insert_with(|| (place(), finding))
            }
            Difference::Repeats(finding) | Difference::Structure(finding) => {
                self.report.add(Check::SameScores, place, Some(finding))
            }
        }
        Ok(())
    }

    /// Allowed ambiguity excuses weights that differ from those of a file with none. Two ambiguous files must agree.
    fn settle_repeats(&mut self) {
        match self.repeats.take() {
            Some(_) if self.has_repeats[0] != self.has_repeats[1] => {
                self.report
                    .note("only one of the two files is ambiguous, so their best scores agree and their sums do not");
            }
            Some((place, finding)) => self.report.add(Check::SameScores, || place, Some(finding)),
            None => {}
        }
    }

    fn hold_to_the_agenda(&mut self, made_up: &MadeUp<'_>, lowering: f64, place: impl Fn() -> Place) -> Result<()> {
        let agreement = executors::agreement(made_up, lowering, &mut self.engine)?;
        self.has_met_the_chart |= !matches!(agreement, Agreement::Untried);
        if let Agreement::Different(finding) = agreement {
            self.report.add(Check::ExecutorsAgree, place, Some(finding));
        }
        Ok(())
    }

    fn try_a_long_input(&mut self, trial: Trial) -> Result<()> {
        for subject in &self.task.subjects {
            let Some(draw) = trial.inputs(&subject.file, executors::LONG, &self.task.sizes, false).into_iter().next()
            else {
                break;
            };
            match self.make_up(&subject.file, subject, &draw) {
                Err(error) if error.kind() == ErrorKind::Limit => {}
                made_up => made_up
                    .and_then(|made_up| self.hold_to_the_agenda(&made_up, 8.0, || place(subject, &draw, &made_up)))?,
            }
        }
        Ok(())
    }
}
