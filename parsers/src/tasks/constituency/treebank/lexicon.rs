//! Lexical rules: counts of tagged words, smoothed so that rare and unknown words can take tags they were not seen with.

use super::UnknownWords;
use super::classes::word_classes;
use crate::constituency::grammar::{Child, GrammarBuilder, Names};
use std::collections::BTreeMap;

/// Words seen this often or less show how unknown ones behave.
const RARE: f64 = 2.0;
/// A class with fewer rare tokens is merged into the next wider one.
const SMALLEST_CLASS: f64 = 6.0;
/// Words seen more often than this keep to the tags that they were seen with.
const FREQUENT: f64 = 100.0;
/// What the prior is worth, in tokens: of a wider class for a class, of a class for a word, and of a tag for its refinements.
const CLASS_PRIOR: f64 = 4.0;
const WORD_PRIOR: f64 = 0.4;
const REFINEMENT_PRIOR: f64 = 2.0;
/// An unseen tag, or refined tag, with a smaller share of a word gets no rule.
const LEAST_TAG_SHARE: f64 = 2e-3;
const LEAST_SYMBOL_SHARE: f64 = 2e-4;

/// Ordered, so that the same trees give the same grammar.
type Counts = BTreeMap<u32, f64>;

fn total(counts: &Counts) -> f64 {
    counts.values().sum()
}

/// The distribution of `counts`, after `weight` more tokens that are spread as `prior`.
fn smooth(counts: &Counts, prior: &Counts, weight: f64) -> Counts {
    let mut shares = counts.clone();
    let scale = weight / total(prior);
    prior.iter().for_each(|(&key, share)| *shares.entry(key).or_default() += scale * share);
    let sum = total(&shares);
    shares.values_mut().for_each(|share| *share /= sum);
    shares
}

/// By plain tag, the counts of its refined symbols.
#[derive(Default)]
struct Uses(BTreeMap<u32, Counts>);

impl Uses {
    fn add(&mut self, token: &Token) {
        *self.0.entry(token.tag).or_default().entry(token.symbol).or_default() += 1.0;
    }

    fn tags(&self) -> Counts {
        self.0.iter().map(|(&tag, symbols)| (tag, total(symbols))).collect()
    }

    fn count(&self) -> f64 {
        self.0.values().map(total).sum()
    }
}

struct Token {
    word: u32,
    position: usize,
    tag: u32,
    symbol: u32,
}

#[derive(Default)]
struct Class {
    uses: Uses,
    /// The rare tokens for which it is the narrowest class that is kept.
    own_tokens: f64,
    /// Its smoothed distribution of plain tags.
    tags: Counts,
}

/// The tagged words of a treebank.
#[derive(Default)]
pub(super) struct Lexicon {
    words: Names,
    tags: Names,
    tokens: Vec<Token>,
}

impl Lexicon {
    pub fn add(&mut self, word: &str, position: usize, tag: &str, symbol: u32) {
        self.tokens.push(Token { word: self.words.id(word), position, tag: self.tags.id(tag), symbol });
    }

    /// Adds the lexical rules. The counts of each symbol's rules sum to the number of its tokens.
    pub fn add_rules(&self, model: UnknownWords, grammar: &mut GrammarBuilder) {
        let (mut all, mut by_word) = (Uses::default(), Vec::new());
        by_word.resize_with(self.words.len(), Uses::default);
        for token in &self.tokens {
            all.add(token);
            by_word[token.word as usize].add(token);
        }
        let classes = self.classes(model, &by_word);
        let mut rules = Vec::new();
        let mut add = |name: &str, count: f64, uses: &Uses, tags: &Counts| {
            let word = grammar.words.id(name);
            let prior = if model == UnknownWords::None { 0.0 } else { REFINEMENT_PRIOR };
            rules.extend(symbol_shares(uses, tags, &all, prior).map(|(symbol, share)| (symbol, word, count * share)));
        };
        for (word, uses) in (0..).zip(&by_word) {
            let (name, seen) = (self.words.name(word), uses.tags());
            let names = if total(&seen) <= FREQUENT { self.class_names(model, word, 1) } else { Vec::new() };
            let prior = names.iter().rev().find_map(|name| classes.get(name)).map_or(&seen, |class| &class.tags);
            add(name, total(&seen), uses, &smooth(&seen, prior, WORD_PRIOR));
        }
        classes.iter().for_each(|(name, class)| add(name, class.own_tokens.max(1.0), &class.uses, &class.tags));

        let (mut smoothed, mut seen) = (vec![0.0; grammar.symbols.len()], vec![0.0; grammar.symbols.len()]);
        rules.iter().for_each(|&(symbol, _, count)| smoothed[symbol as usize] += count);
        self.tokens.iter().for_each(|token| seen[token.symbol as usize] += 1.0);
        for (symbol, word, count) in rules {
            *grammar.weight(symbol, vec![Child::Word(word)]) +=
                count * seen[symbol as usize] / smoothed[symbol as usize];
        }
    }

    fn class_names(&self, model: UnknownWords, word: u32, position: usize) -> Vec<String> {
        let mut names = word_classes(self.words.name(word), position, |word| self.words.find(word).is_some());
        match model {
            UnknownWords::None => names.clear(),
            UnknownWords::Single => names.truncate(1),
            UnknownWords::Shapes => {}
        }
        names
    }

    fn classes(&self, model: UnknownWords, by_word: &[Uses]) -> BTreeMap<String, Class> {
        let counts: Vec<f64> = by_word.iter().map(Uses::count).collect();
        // A small treebank may have no rare word; its least frequent ones then serve.
        let rare = counts.iter().copied().fold(f64::INFINITY, f64::min).max(RARE);
        let tokens = self.tokens.iter().filter(|token| counts[token.word as usize] <= rare);
        let tokens: Vec<_> = tokens.map(|token| (token, self.class_names(model, token.word, token.position))).collect();
        let mut classes = BTreeMap::<String, Class>::new();
        for (token, names) in &tokens {
            names.iter().for_each(|name| classes.entry(name.clone()).or_default().uses.add(token));
        }
        let widest = tokens.first().and_then(|(_, names)| names.first());
        classes.retain(|name, class| Some(name) == widest || class.uses.count() >= SMALLEST_CLASS);
        for (_, names) in &tokens {
            let kept = names.iter().take_while(|name| classes.contains_key(*name)).count();
            for depth in 0..kept {
                if classes[&names[depth]].tags.is_empty() {
                    let seen = classes[&names[depth]].uses.tags();
                    let wider = depth.checked_sub(1).map_or(&seen, |wider| &classes[&names[wider]].tags);
                    let tags = smooth(&seen, wider, CLASS_PRIOR);
                    classes.entry(names[depth].clone()).or_default().tags = tags;
                }
            }
            if let Some(narrowest) = names[..kept].last().and_then(|name| classes.get_mut(name)) {
                narrowest.own_tokens += 1.0;
            }
        }
        classes
    }
}

/// Spreads a word's distribution of plain `tags` over their refined symbols.
fn symbol_shares<'a>(
    uses: &'a Uses,
    tags: &'a Counts,
    all: &'a Uses,
    prior: f64,
) -> impl Iterator<Item = (u32, f64)> + 'a {
    static UNSEEN: Counts = Counts::new();
    let likely = tags.iter().filter(|&(tag, &share)| share >= LEAST_TAG_SHARE || uses.0.contains_key(tag));
    likely.flat_map(move |(tag, &tag_share)| {
        let seen = uses.0.get(tag).unwrap_or(&UNSEEN);
        let shares =
            smooth(seen, &all.0[tag], prior).into_iter().map(move |(symbol, share)| (symbol, tag_share * share));
        shares.filter(|(symbol, share)| *share >= LEAST_SYMBOL_SHARE || seen.contains_key(symbol))
    })
}
