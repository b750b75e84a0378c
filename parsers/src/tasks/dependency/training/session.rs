//! The state of one training run.

use crate::dependency::arcs::TreeClass;
use crate::dependency::decoding::Tree;
use crate::dependency::features::{Dropout, Lexicon, Library, Words};
use crate::dependency::labels::Labels;
use crate::dependency::treebank::tree::has_crossing;
use crate::dependency::{Parser, Sentence, TrainOptions};
use crate::{Error, ErrorKind, Result};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use semichart::Engine;
use std::fmt::Display;
use std::sync::Arc;
use std::sync::atomic::Ordering;

/// Without a dev set, one sentence in this many is held out; in a large treebank, about `MOST_HELD_OUT` are.
const HOLD_OUT_EVERY: usize = 20;
const MOST_HELD_OUT: usize = 1000;

/// What training tells its observer.
#[non_exhaustive]
pub enum Event<'a> {
    /// Something for a person to read, such as the number of crossing trees.
    Note(&'a str),
    /// Sent every few sentences.
    #[non_exhaustive]
    Progress {
        /// Such as `epoch 3`.
        stage: &'a str,
        /// Sentences done in this stage.
        done: usize,
        /// Sentences in this stage.
        total: usize,
    },
    /// An epoch has ended.
    #[non_exhaustive]
    Epoch {
        /// From 1.
        epoch: usize,
        /// On dev, by CoNLL 2018.
        uas: f64,
        /// Likewise.
        las: f64,
        /// The parser, if it is the best so far; save it to survive an interruption.
        best: Option<&'a Parser>,
    },
}

/// A sentence with at least one known head.
#[derive(Clone)]
pub(crate) struct Example<'a> {
    pub sentence: &'a Sentence,
    pub words: Words,
    /// As in the treebank.
    pub gold: Vec<Option<u32>>,
    /// The target: the nearest heads that the parser can give. `None` where the head is unknown.
    pub heads: Vec<Option<u32>>,
    /// `None` where the label is unknown, or not allowed on the target arc.
    pub labels: Vec<Option<u16>>,
}

impl Example<'_> {
    /// The target as a whole tree, if every head is known. An unknown label becomes the first that is allowed.
    pub fn tree(&self, labels: &Labels) -> Option<Tree> {
        let heads: Vec<u32> = self.heads.iter().copied().collect::<Option<_>>()?;
        let first = |head| (0..labels.len() as u16).find(|&label| labels.allows(head, label));
        let labels = self.labels.iter().zip(&heads).map(|(label, &head)| label.or_else(|| first(head)));
        Some(Tree { labels: labels.collect::<Option<_>>()?, heads, score: 0.0 })
    }
}

pub(crate) struct Session<'a> {
    pub options: &'a TrainOptions,
    pub labels: Labels,
    pub library: Library,
    pub dev: Arc<Vec<Example<'a>>>,
    pub(super) name: String,
    pub(super) lexicon: Lexicon,
    pub(super) observer: &'a mut dyn FnMut(Event<'_>) -> Result<()>,
    examples: Arc<Vec<Example<'a>>>,
    class: TreeClass,
    random: Pcg64Mcg,
    engine: Engine,
}

impl<'a> Session<'a> {
    pub(super) fn new(
        name: &str,
        train: &'a [Sentence],
        dev: Option<&'a [Sentence]>,
        options: &'a TrainOptions,
        observer: &'a mut dyn FnMut(Event<'_>) -> Result<()>,
    ) -> Result<Self> {
        let mut session = Self {
            options,
            labels: Labels::new(train)?,
            library: Library::new(&options.templates, &options.without)?,
            dev: Arc::default(),
            name: name.to_owned(),
            lexicon: Lexicon::new(train),
            observer,
            examples: Arc::default(),
            class: TreeClass { crossing: true, multi_root: true },
            random: Pcg64Mcg::seed_from_u64(options.seed),
            engine: options.engine(),
        };
        let examples = session.usable(train, "training")?;
        let (examples, dev) = match dev {
            Some(dev) => (examples, session.usable(dev, "dev")?),
            None => session.hold_out(examples)?,
        };
        (session.examples, session.dev) = (Arc::new(examples), Arc::new(dev));
        let (count, words, labels) = (session.examples.len(), session.words(), session.labels.len());
        session.note(format_args!("training {name} on {count} sentences, {words} words, {labels} labels"))?;
        let partial = session.examples.iter().filter(|example| example.gold.contains(&None)).count();
        session.note_count(partial, "training sentences with unknown heads, taken as partial annotation")?;
        Ok(session)
    }

    fn usable(&mut self, sentences: &'a [Sentence], purpose: &str) -> Result<Vec<Example<'a>>> {
        let most = self.options.max_length;
        let (short, long): (Vec<_>, Vec<_>) = sentences.iter().partition(|sentence| sentence.words().len() <= most);
        self.note_count(long.len(), format_args!("{purpose} sentences left out for passing --max-length {most}"))?;
        let annotated = short.iter().filter(|sentence| sentence.words().iter().any(|word| word.head().is_some()));
        let example = |&sentence: &&'a Sentence| {
            let labels = sentence.words().iter().map(|word| word.head().and(self.labels.of(word))).collect();
            Example {
                sentence,
                words: self.lexicon.words(sentence),
                gold: sentence.heads(),
                heads: sentence.heads(),
                labels,
            }
        };
        let examples: Vec<_> = annotated.map(example).collect();
        if examples.is_empty() {
            return Err(Error::new(format_args!("the {purpose} data has no sentence with a known HEAD")));
        }
        self.note_count(
            short.len() - examples.len(),
            format_args!("{purpose} sentences left out for having no heads"),
        )?;
        Ok(examples)
    }

    fn hold_out(&mut self, all: Vec<Example<'a>>) -> Result<(Vec<Example<'a>>, Vec<Example<'a>>)> {
        if all.len() < HOLD_OUT_EVERY {
            self.note("there is no dev set and too little to hold out, so the training sentences serve as dev")?;
            return Ok((all.clone(), all));
        }
        let (every, mut number) = (HOLD_OUT_EVERY.max(all.len() / MOST_HELD_OUT), 0);
        let (train, dev): (Vec<_>, Vec<_>) = all.into_iter().partition(|_| {
            number += 1;
            number % every != 0
        });
        self.note_count(dev.len(), "training sentences held out as dev")?;
        Ok((train, dev))
    }

    /// The value of `--set multi_root`, for a parser that has no other option.
    pub fn multi_root(&self) -> Result<bool> {
        self.options.settings.iter().try_fold(false, |_, (name, value)| match (name.as_str(), value.parse()) {
            ("multi_root", Ok(multi_root)) => Ok(multi_root),
            _ => Err(Error::usage(format_args!("{} has one option, multi_root=true or false", self.name))),
        })
    }

    /// Declares the trees that the parser gives, and makes each target the nearest such tree. Call it first.
    pub fn aim_at(&mut self, class: TreeClass) -> Result<()> {
        self.class = class;
        self.retarget(|example, engine| class.nearest(engine, &example.gold).map(Some))?;
        let count = |test: fn(&[Option<u32>]) -> bool| self.examples.iter().filter(|one| test(&one.gold)).count();
        let (crossing, forests) =
            (count(has_crossing), count(|heads| heads.iter().filter(|&&h| h == Some(0)).count() > 1));
        if !class.crossing {
            self.note_count(crossing, "non-projective training trees, projectivized")?;
        }
        if !class.multi_root {
            self.note_count(
                forests,
                "training trees with several roots, given one (--set multi_root=true keeps them)",
            )?;
        }
        Ok(())
    }

    /// Gives each example new target heads, or drops it for `None`.
    pub fn retarget(
        &mut self,
        mut target: impl FnMut(&Example<'_>, &mut Engine) -> Result<Option<Vec<Option<u32>>>>,
    ) -> Result<()> {
        for mut example in std::mem::take(Arc::make_mut(&mut self.examples)) {
            let found = target(&example, &mut self.engine).map_err(|error| example.sentence.blame(error))?;
            let Some(heads) = found else { continue };
            for (label, head) in example.labels.iter_mut().zip(&heads) {
                *label = label.filter(|&label| head.is_some_and(|head| self.labels.allows(head, label)));
            }
            example.heads = heads;
            Arc::make_mut(&mut self.examples).push(example);
        }
        if self.examples.is_empty() {
            return Err(Error::new(format_args!("{} derives no tree for any training sentence", self.name)));
        }
        Ok(())
    }

    /// The training examples. The handle does not borrow the session.
    pub fn examples(&self) -> Arc<Vec<Example<'a>>> {
        Arc::clone(&self.examples)
    }

    /// The words in all the training examples.
    pub fn words(&self) -> usize {
        self.examples.iter().map(|example| example.words.n()).sum()
    }

    pub fn class(&self) -> TreeClass {
        self.class
    }

    /// A source of each example's dropout, at the share that the options set.
    pub fn dropouts(&mut self) -> impl FnMut() -> Dropout + use<> {
        let (share, mut random) = (self.options.dropout, Pcg64Mcg::seed_from_u64(self.random.random()));
        move || Dropout::new(share, random.random())
    }

    pub fn note(&mut self, text: impl Display) -> Result<()> {
        (self.observer)(Event::Note(&text.to_string()))
    }

    /// Notes `what: count`, unless the count is 0.
    pub fn note_count(&mut self, count: usize, what: impl Display) -> Result<()> {
        if count == 0 { Ok(()) } else { self.note(format_args!("{what}: {count}")) }
    }

    /// Visits `0..total` in a new random order, reporting progress and heeding the interrupt.
    pub fn pass(
        &mut self,
        stage: &str,
        total: usize,
        mut visit: impl FnMut(usize, &mut Engine) -> Result<()>,
    ) -> Result<()> {
        let mut order: Vec<usize> = (0..total).collect();
        order.shuffle(&mut self.random);
        for (index, done) in order.into_iter().zip(1..) {
            if self.options.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
                return Err(Error::of_kind(ErrorKind::Interrupted, "interrupted"));
            }
            visit(index, &mut self.engine)?;
            if done % 64 == 0 || done == total {
                (self.observer)(Event::Progress { stage, done, total })?;
            }
        }
        Ok(())
    }
}
