//! A grammar as a language model, through the prefix weights of `prefix.rules`.

mod totals;

use super::encoding::{Encoding, Form};
use super::grammar::Grammar;
use crate::{Error, ErrorKind, Result, files};
use semichart::{Engine, Fact, Input, Relation, Rules};
use std::sync::Arc;
use totals::{summed, totals};

/// Minus the log probability of each word, given those before it, in nats. It is infinite from an impossible word on.
///
/// Together they sum to minus log Z, if the weights of all sentences sum to 1. Other grammars are scaled to that.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Surprisals {
    /// One for each word.
    pub words: Vec<f64>,
    /// Of the sentence ending where it does.
    pub end: f64,
}

/// What may follow a [`Prefix`]. The probabilities sum to 1.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NextWords {
    /// Each possible word, the likeliest first. In a treebank grammar, some are classes of unknown words.
    pub words: Vec<(String, f64)>,
    /// The probability that the sentence ends here.
    pub end: f64,
}

/// The first words of a sentence, with their chart. It belongs to the parser that made it, and is cheap to clone.
///
/// ```
/// use semichart::Engine;
/// use semichart_parsers::constituency::{Grammar, Parser};
///
/// let parser = Parser::new(Grammar::from_nltk("drinks", "L -> L 'or' 'jam' [0.25] | 'tea' [0.75]")?)?;
/// let mut engine = Engine::new();
/// let empty = parser.prefix(&mut engine)?;
/// let next = parser.next_words(&parser.extend(&mut engine, &empty, "tea")?)?;
/// assert!(next.words[0].0 == "or" && (next.end - 0.75).abs() < 1e-12);
/// # Ok::<(), semichart_parsers::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Prefix {
    /// The relation that only its own language model has.
    owner: Arc<Relation>,
    words: Vec<String>,
    /// By position.
    columns: Vec<Arc<Column>>,
    log_probability: f64,
    log_ending: f64,
}

/// The log weights of the items that end at one position.
#[derive(Debug)]
struct Column {
    /// By first position, and then by symbol.
    phrases: Vec<f64>,
    wanted: Vec<f64>,
}

impl Prefix {
    /// The words so far.
    pub fn words(&self) -> &[String] {
        &self.words
    }

    /// The log of the probability that a sentence begins with them.
    pub fn log_probability(&self) -> f64 {
        self.log_probability
    }
}

#[derive(Debug)]
pub(super) struct LanguageModel {
    whole: Rules,
    resumable: Rules,
    encoding: Encoding,
    corner: Arc<Relation>,
    /// By word, each symbol over it with the rule's log weight.
    lexicon: Vec<Vec<(u32, f64)>>,
    /// Of all sentences.
    log_total: f64,
}

impl LanguageModel {
    pub fn new(grammar: &Grammar, engine: &mut Engine) -> Result<Self> {
        if grammar.is_lexicalized() {
            return Err(Error::usage(
                "a lexicalized grammar parses only pruned charts, so it has no prefix probabilities",
            ));
        }
        let encoding = Encoding::new(grammar, Form::Binarized)?;
        let weigh =
            |entries: &Vec<(u32, _)>| entries.iter().map(|&(symbol, rule)| (symbol, grammar.score(rule))).collect();
        let lexicon: Vec<Vec<_>> = encoding.lexicon.iter().map(weigh).collect();
        let totals = totals(grammar, &encoding, &lexicon, engine).map_err(|error| match error.kind() {
            ErrorKind::Input => grammar.with_names(error).context("the weights of all sentences need a finite sum"),
            _ => error,
        })?;
        let log_total = totals[grammar.start as usize];
        if log_total == f64::NEG_INFINITY {
            return Err(Error::new(format_args!("the start symbol {} derives no sentence", grammar.start())));
        }
        let rules = encoding.tuples("unary").chain(encoding.tuples("binary"));
        let usable = rules.filter(|(rule, _)| rule.iter().all(|&symbol| totals[symbol as usize] > f64::NEG_INFINITY));
        let corners = usable.map(|(rule, score)| {
            ([rule[0], rule[1]], score + rule.get(2).map_or(0.0, |&right| totals[right as usize]))
        });
        let (corner, whole) = (Arc::new(summed(corners)?), files::load_rules("prefix", &[])?);
        Ok(Self { resumable: whole.with_option("resumable", true)?, whole, encoding, corner, lexicon, log_total })
    }

    /// Each word is the grammar's number for it, if it has one.
    pub fn surprisals(&self, engine: &mut Engine, words: &[Option<u32>]) -> Result<Surprisals> {
        let (n, words) = (words.len(), self.words(0, words)?);
        // Of each prefix, and then of the sentence.
        let mut weights = vec![f64::NEG_INFINITY; n + 2];
        weights[0] = self.log_total;
        engine.goal_terms(&self.input(&self.whole, &words, 0, n), &mut |item, weight| {
            weights[item.arguments[0] as usize + usize::from(name(&self.whole, item) == "sentence")] = weight;
        })?;
        let surprisal = |at: usize| match weights[at + 1] {
            f64::NEG_INFINITY => f64::INFINITY,
            after if after < weights[at] => weights[at] - after,
            _ => 0.0,
        };
        Ok(Surprisals { words: (0..n).map(surprisal).collect(), end: surprisal(n) })
    }

    pub fn empty_prefix(&self, engine: &mut Engine) -> Result<Prefix> {
        let (owner, words, columns) = (self.corner.clone(), Vec::new(), Vec::new());
        self.fill(engine, Prefix { owner, words, columns, log_probability: 0.0, log_ending: 0.0 }, &self.words(0, &[])?)
    }

    pub fn has_made(&self, prefix: &Prefix) -> bool {
        Arc::ptr_eq(&self.corner, &prefix.owner)
    }

    pub fn extend(&self, engine: &mut Engine, prefix: &Prefix, word: &str, number: Option<u32>) -> Result<Prefix> {
        let mut longer = prefix.clone();
        longer.words.push(word.to_owned());
        self.fill(engine, longer, &self.words(prefix.words.len() as u32, &[number])?)
    }

    pub fn next_words(&self, prefix: &Prefix, names: &[String]) -> Result<NextWords> {
        let Some(column) = prefix.columns.last().filter(|_| prefix.log_probability > f64::NEG_INFINITY) else {
            return Err(Error::new(format_args!("no sentence begins with `{}`", prefix.words.join(" "))));
        };
        let log_weight = prefix.log_probability + self.log_total;
        let share = |&(symbol, score): &(u32, f64)| (column.wanted[symbol as usize] + score - log_weight).exp();
        let words = names.iter().zip(self.lexicon.iter().map(|over| over.iter().map(share).sum::<f64>()));
        let mut words: Vec<_> = words.filter(|word| word.1 > 0.0).map(|(word, share)| (word.clone(), share)).collect();
        words.sort_by(|a, b| b.1.total_cmp(&a.1));
        Ok(NextWords { words, end: (prefix.log_ending - prefix.log_probability).exp() })
    }

    /// The relation `word`, for words that start at position `first`.
    fn words(&self, first: u32, words: &[Option<u32>]) -> Result<Relation> {
        let known = (first..).zip(words).filter_map(|(at, word)| Some((at, &self.lexicon[(*word)? as usize])));
        Ok(Relation::new(
            2,
            known.flat_map(|(at, over)| over.iter().map(move |&(symbol, score)| ([symbol, at], score))),
        )?)
    }

    fn input<'a>(&'a self, rules: &'a Rules, words: &'a Relation, known: usize, n: usize) -> Input<'a> {
        let input = Input::new(rules).size("n", n).size("m", known).size("Symbol", self.encoding.symbols);
        let input = self.encoding.tables.iter().fold(input, |input, table| input.relation(table.name, &table.relation));
        input.relation("word", words).relation("corner", &self.corner)
    }

    /// Adds the column for the prefix's latest word, which `words` holds.
    fn fill(&self, engine: &mut Engine, mut prefix: Prefix, words: &Relation) -> Result<Prefix> {
        let (n, symbols, known) = (prefix.columns.len(), self.encoding.symbols, &prefix.columns);
        let phrase = |at: &[u32]| {
            let cell = known
                .get(at[2] as usize)
                .and_then(|column| column.phrases.get(at[1] as usize * symbols + at[0] as usize));
            cell.copied().unwrap_or(f64::NEG_INFINITY)
        };
        let wanted =
            |at: &[u32]| known.get(at[1] as usize).map_or(f64::NEG_INFINITY, |column| column.wanted[at[0] as usize]);
        let input = self
            .input(&self.resumable, words, n, n)
            .callback("known_phrase", &phrase)
            .callback("known_wanted", &wanted);
        let none = |count| vec![f64::NEG_INFINITY; count];
        let mut column = Column { phrases: none((n + 1) * symbols), wanted: none(symbols) };
        let (mut begun, mut ended) = (if n == 0 { self.log_total } else { f64::NEG_INFINITY }, f64::NEG_INFINITY);
        engine.goal_terms(&input, &mut |item, weight| match (name(&self.resumable, item), item.arguments) {
            ("phrase", &[symbol, from, _]) => column.phrases[from as usize * symbols + symbol as usize] = weight,
            ("wanted", &[symbol, _]) => column.wanted[symbol as usize] = weight,
            ("prefix", _) => begun = weight,
            _ => ended = weight,
        })?;
        prefix.columns.push(Arc::new(column));
        Ok(Prefix { log_probability: begun - self.log_total, log_ending: ended - self.log_total, ..prefix })
    }
}

fn name<'a>(rules: &'a Rules, item: Fact<'_>) -> &'a str {
    rules.predicates()[item.predicate.index()].name()
}
