//! A trained parser of any kind.

use super::arcs::{Arcs, TreeClass};
use super::decoding::{Decoded, Job, Posterior, Tree};
use super::features::{Lexicon, Words};
use super::labels::Labels;
use super::refinement::Refiner;
use super::{ParseOptions, Sentence, cube, exact, transition};
use crate::model::{self, ModelKind};
use crate::{Error, ErrorKind, Result};
use semichart::Engine;
use semichart::forest::Forest;
use serde::{Deserialize, Serialize};
use std::path::Path;

/// Raise it with any change to what is stored, or to how features are hashed.
const FORMAT: u32 = 1;

/// The trees from which a posterior is estimated, for a decoder that gives none.
const LISTED_TREES: usize = 32;

/// The part of a parser that finds trees.
#[derive(Serialize, Deserialize)]
pub(crate) enum Decoder {
    Exact(Box<exact::Model>),
    Cube(Box<cube::Model>),
    Transition(Box<transition::Model>),
}

impl Decoder {
    pub fn decode(&self, engine: &mut Engine, job: &Job<'_>) -> Result<Decoded> {
        match self {
            Self::Exact(model) => model.decode(engine, job),
            Self::Cube(model) => model.decode(engine, job),
            Self::Transition(model) => model.decode(engine, job),
        }
    }

    fn check(&self, options: &ParseOptions) -> Result<()> {
        match self {
            Self::Exact(_) => exact::check_search(options.search),
            Self::Cube(model) => model.check(options),
            Self::Transition(model) => model.check(options),
        }
    }
}

/// A trained dependency parser. It is self-contained, and threads can share it.
#[derive(Serialize, Deserialize)]
pub struct Parser {
    pub(super) name: String,
    pub(super) lexicon: Lexicon,
    pub(super) labels: Labels,
    pub(super) class: TreeClass,
    pub(super) decoder: Decoder,
    pub(super) refiner: Refiner,
    /// What scores are divided by to make probabilities; none until training has ended.
    pub(super) temperature: Option<f64>,
}

/// One tree for a sentence.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Parse {
    /// The head of each word; 0 is the root.
    pub heads: Vec<u32>,
    /// The label of each word's arc.
    pub labels: Vec<String>,
    /// The model's score for the tree as it was decoded, before any rearranging and relabelling.
    pub score: f64,
    /// If asked for, the probability that each word has the head that was decoded.
    pub confidences: Option<Vec<f64>>,
    /// If asked for, the probability of the tree that was decoded.
    pub probability: Option<f64>,
}

impl Parse {
    /// Sets HEAD and DEPREL; with confidences, also `Confidence` in MISC and the comment `tree_probability`.
    pub fn annotate(&self, sentence: &mut Sentence) {
        let arcs = self.heads.iter().zip(&self.labels).take(sentence.words().len());
        for (index, (&head, label)) in arcs.enumerate() {
            sentence.attach(index, Some((head, label)));
            if let Some(confidence) = self.confidences.as_ref().and_then(|all| all.get(index)) {
                sentence.set_misc(index, "Confidence", format_args!("{confidence:.4}"));
            }
        }
        if let Some(probability) = self.probability {
            sentence.set_comment("tree_probability", format_args!("{probability:.6}"));
        }
    }
}

/// All that a parser says about a sentence.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Analysis {
    /// At least one tree, best first.
    pub trees: Vec<Parse>,
    /// Log Z, if it was asked for.
    pub log_z: Option<f64>,
    /// The number of derivations in decimal, if it was asked for.
    pub count: Option<String>,
    /// The packed forest, if it was asked for and the parser has one.
    pub forest: Option<Forest>,
    /// Whether the rule file derives no tree for this sentence, so that the tree rests on the arc scores alone.
    pub is_fallback: bool,
}

impl Parser {
    /// Opens a model file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let parser: Self = model::load(path.as_ref(), ModelKind::Dependency, FORMAT)?;
        parser.checked().map_err(|error| error.in_file(path))
    }

    /// Opens the bytes of a model file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        model::decode::<Self>(bytes, ModelKind::Dependency, FORMAT)?.checked()
    }

    fn checked(self) -> Result<Self> {
        let sound = self.labels.are_sound() && self.temperature.is_none_or(|value| (1e-6..1e9).contains(&value));
        if sound { Ok(self) } else { Err(model::damaged("its labels or its calibration make no sense")) }
    }

    /// Writes a model file, whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        model::save(path.as_ref(), ModelKind::Dependency, FORMAT, self)
    }

    /// The bytes of a model file.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        model::encode(ModelKind::Dependency, FORMAT, self)
    }

    /// What it was trained as, such as `model1` or `my.rules`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The columns, such as `XPOS`, that training had and these sentences lack. Accuracy falls without them.
    pub fn missing_columns(&self, sentences: &[Sentence]) -> Vec<&'static str> {
        self.lexicon.missing_columns(sentences)
    }

    /// Whether confidences were calibrated, which happens when training ends without interruption.
    pub fn is_calibrated(&self) -> bool {
        self.temperature.is_some()
    }

    /// Fails if this parser cannot work with these options, whatever the sentence.
    pub fn check(&self, options: &ParseOptions) -> Result<()> {
        options.check()?;
        self.decoder.check(options)
    }

    /// Parses one sentence. The engine, one for each thread, holds scratch memory, limits and any interrupt flag.
    pub fn parse(&self, engine: &mut Engine, sentence: &Sentence, options: &ParseOptions) -> Result<Analysis> {
        self.check(options)?;
        self.analyze(engine, sentence, options).map_err(|error| sentence.blame(error))
    }

    fn analyze(&self, engine: &mut Engine, sentence: &Sentence, options: &ParseOptions) -> Result<Analysis> {
        let (n, most) = (sentence.words().len(), options.max_length);
        if n > most {
            let cause = format!("the sentence has {n} words, and the limit is {most} (--max-length raises it)");
            return Err(Error::of_kind(ErrorKind::Limit, cause));
        }
        if n == 0 {
            return Ok(Analysis { trees: vec![Parse::default()], ..Analysis::default() });
        }
        let words = self.lexicon.words(sentence);
        let kept = Some(sentence.heads()).filter(|heads| options.keep_heads && heads.iter().any(Option::is_some));
        let given = kept.as_ref().map(|heads| self.class.nearest(engine, heads)).transpose()?.unwrap_or_default();
        let temperature = options.confidence.then(|| self.temperature.unwrap_or(1.0));
        let job = Job { sentence, words: &words, labels: &self.labels, given: &given, options, temperature };
        let decoded = self.decode(engine, &job)?;
        let finished = self.finish(&words, &decoded.trees, kept.as_deref())?;
        let trees = decoded.trees.iter().zip(finished).map(|(raw, tree)| self.describe(&job, &decoded, raw, tree));
        let trees = trees.collect();
        let Decoded { log_z, count, forest, is_fallback, .. } = decoded;
        Ok(Analysis { trees, log_z, count, forest, is_fallback })
    }

    /// The decoder's answer, with a posterior if the job has a temperature.
    pub(super) fn decode(&self, engine: &mut Engine, job: &Job<'_>) -> Result<Decoded> {
        let mut decoded = self.decoder.decode(engine, job)?;
        if let (Some(temperature), None) = (job.temperature, &decoded.posterior) {
            let options = ParseOptions { k_best: job.options.k_best.max(LISTED_TREES), ..job.options.clone() };
            let listed = self.decoder.decode(engine, &Job { options: &options, ..*job })?;
            decoded.posterior = Some(Posterior::of_list(&listed.trees, temperature));
        }
        Ok(decoded)
    }

    /// Refines each tree, unless that would repeat an earlier one.
    fn finish(&self, words: &Words, trees: &[Tree], kept: Option<&[Option<u32>]>) -> Result<Vec<Tree>> {
        let mut seen = hashbrown::HashSet::new();
        let finish = |raw: &Tree| {
            let mut tree = raw.clone();
            self.refiner.rearrange(words, &mut tree.heads);
            if let Some(kept) = kept {
                self.restore(kept, &mut tree.heads)?;
            }
            self.refiner.relabel(words, &self.labels, &mut tree, raw);
            let is_new = trees.len() == 1 || seen.insert((tree.heads.clone(), tree.labels.clone()));
            let keeps = |kept: &[Option<u32>]| has_heads(&raw.heads, kept);
            if !is_new && kept.is_none_or(keeps) {
                tree = raw.clone();
                if tree.labels.is_empty() {
                    self.refiner.relabel(words, &self.labels, &mut tree, raw);
                }
            }
            Ok(tree)
        };
        trees.iter().map(finish).collect()
    }

    /// Puts back the kept heads that the parser could not derive, and changes the fewest others.
    fn restore(&self, kept: &[Option<u32>], heads: &mut Vec<u32>) -> Result<()> {
        if !has_heads(heads, kept) {
            let likeness = |_, head: u32, dep: u32| match heads[dep as usize - 1] {
                decoded if decoded == head => 1.0,
                _ => 0.5 / f64::from(1 + head.abs_diff(dep)),
            };
            let multi_root = self.class.multi_root || kept.iter().filter(|&&head| head == Some(0)).count() > 1;
            let best = Arcs::all(heads.len(), kept).table(likeness).spanning_trees(multi_root)?.best();
            *heads = best.ok_or_else(|| Error::new("no tree has the given heads"))?.heads;
        }
        Ok(())
    }

    fn describe(&self, job: &Job<'_>, decoded: &Decoded, raw: &Tree, tree: Tree) -> Parse {
        let label = |(word, &label): (&super::Word, &u16)| {
            let kept = word.label().filter(|_| job.options.keep_heads && word.head().is_some());
            kept.unwrap_or(self.labels.name(label)).to_owned()
        };
        let labels = job.sentence.words().iter().zip(&tree.labels).map(label).collect();
        let mut parse = Parse { heads: tree.heads, labels, score: raw.score, ..Parse::default() };
        if let (Some(posterior), Some(temperature)) = (&decoded.posterior, job.temperature)
            && !decoded.is_fallback
        {
            let arcs = raw.heads.iter().zip(1..);
            parse.confidences =
                Some(arcs.map(|(&head, dep)| posterior.marginals.get(head, dep).clamp(0.0, 1.0)).collect());
            parse.probability = Some((raw.score / temperature - posterior.log_z).exp().min(1.0));
        }
        parse
    }
}

fn has_heads(heads: &[u32], kept: &[Option<u32>]) -> bool {
    kept.iter().zip(heads).all(|(kept, &head)| kept.is_none_or(|kept| kept == head))
}
