//! Parses a sentence: decodes it, refines its trees, and describes them.

use super::analysis::{Analysis, Parse};
use super::decoder::Decoder;
use crate::dependency::arcs::{Arcs, TreeClass};
use crate::dependency::decoding::{Decoded, Job, Tree};
use crate::dependency::features::{Lexicon, View};
use crate::dependency::labels::Labels;
use crate::dependency::options::ParseOptions;
use crate::dependency::refinement::Refiner;
use crate::formats::conllu::{Sentence, Word};
use crate::learn::templates::Words;
use crate::{Error, ErrorKind, Result};
use semichart::Engine;

/// Refining can make two trees one. To find k that stay distinct, at most this many times k are decoded.
const MOST_LISTED: usize = 4;

/// A trained dependency parser. It is self-contained, and threads can share it.
pub struct Parser {
    pub(crate) name: String,
    pub(crate) lexicon: Lexicon,
    pub(crate) view: View,
    pub(crate) labels: Labels,
    pub(crate) class: TreeClass,
    pub(crate) decoder: Decoder,
    pub(crate) refiner: Refiner,
    /// What scores are divided by to make probabilities; none until training has ended.
    pub(crate) temperature: Option<f64>,
}

impl Parser {
    /// What it was trained as, such as `model1` or `my.rules`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The columns, such as `XPOS`, that training had and these sentences lack. Accuracy falls without them.
    pub fn missing_columns(&self, sentences: &[Sentence]) -> Vec<&'static str> {
        let lacks_classes = self.view.has_classes && !View::has_classes(sentences);
        self.lexicon.missing_columns(sentences).into_iter().chain(lacks_classes.then_some("Class in MISC")).collect()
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
        let words = self.view.words(&self.lexicon, sentence);
        let kept = Some(sentence.heads()).filter(|heads| options.keep_heads && heads.iter().any(Option::is_some));
        let given = kept.as_ref().map(|heads| self.class.nearest(engine, heads)).transpose()?.unwrap_or_default();
        let temperature = options.confidence.then(|| self.temperature.unwrap_or(1.0));
        let job = Job { sentence, words: &words, labels: &self.labels, given: &given, options, temperature };
        let mut decoded = self.decoder.decode(engine, &job)?;
        let mut finished = self.finish(engine, &words, &decoded.trees, kept.as_deref())?;
        let mut asked = options.k_best;
        while finished.len() < options.k_best && decoded.trees.len() == asked && asked < MOST_LISTED * options.k_best {
            asked *= 2;
            decoded.trees = self
                .decoder
                .decode(engine, &Job { options: &ParseOptions { k_best: asked, ..options.clone() }, ..job })?
                .trees;
            finished = self.finish(engine, &words, &decoded.trees, kept.as_deref())?;
        }
        let finished = finished.into_iter().take(options.k_best);
        let trees = finished.map(|(raw, tree)| self.describe(&job, &decoded, &decoded.trees[raw], tree)).collect();
        let Decoded { log_z, count, forest, is_fallback, .. } = decoded;
        Ok(Analysis { trees, log_z, count, forest, is_fallback })
    }

    /// Refines each tree as far as it can without repeating an earlier one. Each comes with its place among `trees`.
    fn finish(
        &self,
        engine: &Engine,
        words: &Words,
        trees: &[Tree],
        kept: Option<&[Option<u32>]>,
    ) -> Result<Vec<(usize, Tree)>> {
        let (mut finished, mut seen) = (Vec::new(), hashbrown::HashSet::new());
        let mut is_new = |tree: &Tree| trees.len() == 1 || seen.insert((tree.heads.clone(), tree.labels.clone()));
        for (place, raw) in trees.iter().enumerate() {
            let relabelled = |mut tree: Tree| {
                self.refiner.relabel(words, &self.labels, &mut tree, raw, self.decoder.trust());
                tree
            };
            let mut tree = raw.clone();
            self.refiner.rearrange(words, &mut tree.heads);
            kept.map_or(Ok(()), |kept| self.restore(engine, kept, &mut tree.heads))?;
            let relabels_first = !self.decoder.lists_labellings();
            let plainer = [relabels_first, !relabels_first]
                .into_iter()
                .filter(|_| kept.is_none_or(|kept| has_heads(&raw.heads, kept)));
            let plainer = plainer.map(|relabels| if relabels { relabelled(raw.clone()) } else { raw.clone() });
            finished
                .extend(std::iter::once(relabelled(tree)).chain(plainer).find(&mut is_new).map(|tree| (place, tree)));
        }
        Ok(finished)
    }

    /// Puts back the kept heads that the parser could not derive, and changes the fewest others.
    fn restore(&self, engine: &Engine, kept: &[Option<u32>], heads: &mut Vec<u32>) -> Result<()> {
        if !has_heads(heads, kept) {
            let likeness = |_, head: u32, dep: u32| match heads[dep as usize - 1] {
                decoded if decoded == head => 1.0,
                _ => 0.5 / f64::from(1 + head.abs_diff(dep)),
            };
            let multi_root = self.class.multi_root || kept.iter().filter(|&&head| head == Some(0)).count() > 1;
            let best = Arcs::all(heads.len(), kept).table(likeness).spanning_trees(engine, multi_root)?.best()?;
            *heads = best.ok_or_else(|| Error::new("no tree has the given heads"))?.heads;
        }
        Ok(())
    }

    fn describe(&self, job: &Job<'_>, decoded: &Decoded, raw: &Tree, tree: Tree) -> Parse {
        let label = |(word, &label): (&Word, &u16)| {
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
            parse.probability = Some((raw.log_weight_at(temperature) - posterior.log_z).exp().min(1.0));
        }
        parse
    }
}

fn has_heads(heads: &[u32], kept: &[Option<u32>]) -> bool {
    kept.iter().zip(heads).all(|(kept, &head)| kept.is_none_or(|kept| kept == head))
}
