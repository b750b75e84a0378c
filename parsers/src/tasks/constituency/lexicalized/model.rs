//! The relations and scores of `lexicalized.rules`.

use super::estimates::{Context, Estimates};
use crate::Result;
use crate::constituency::encoding::{Table, TableBuilder};
use crate::constituency::grammar::{Child, Grammar, Head, Lexicalized, Names};
use crate::constituency::prepared::LookedUp;
use crate::constituency::problem::{NamedScorer, Problem};
use crate::constituency::rule_file::RuleFile;
use crate::constituency::treebank::plain_name;
use crate::learn::Pruning;
use hashbrown::HashMap;
use semichart::Engine;
use std::rc::Rc;

/// What stands for a missing child, and above the root.
const NONE: u32 = u32::MAX;
const NO_HEAD: Head = Head { tag: NONE, word: NONE };
/// The least marginal under the plain grammar of a phrase that gets heads.
const LEAST_PHRASE: f64 = 1e-3;
/// The probability of a head tag that a phrase was never seen with.
const UNSEEN_TAG: f64 = 1e-3;

#[derive(Debug)]
pub(in crate::tasks::constituency) struct HeadModel {
    file: RuleFile,
    tables: Vec<Table>,
    /// By parent and children, each rule's number and its plain probability.
    rules: HashMap<[u32; 3], (u32, f64)>,
    /// By symbol, its label without refinements; and by word, its lower case. Narrow contexts use these.
    plain: Vec<u32>,
    lower: Vec<u32>,
    estimates: Estimates,
}

/// The scores of one sentence, whose heads are its leaves.
struct HeadScores<'a> {
    model: &'a HeadModel,
    start: u32,
    /// Each with its word's probability given its tag.
    heads: Vec<(Head, f64)>,
}

impl HeadModel {
    pub fn new(grammar: &Grammar, events: &Lexicalized) -> Result<Self> {
        let (mut labels, mut words) = (Names::default(), Names::default());
        let mut model = Self {
            file: RuleFile::built_in("lexicalized")?,
            tables: Vec::new(),
            rules: HashMap::new(),
            plain: grammar.symbols.iter().map(|name| labels.id(plain_name(name))).collect(),
            lower: grammar.words.iter().map(|word| words.id(&word.to_lowercase())).collect(),
            estimates: Estimates::default(),
        };
        let (mut start, mut unary) = (TableBuilder::default(), TableBuilder::default());
        let mut binary = [TableBuilder::default(), TableBuilder::default()];
        start.add([grammar.start], None);
        for events in events.0.chunk_by(|a, b| a.0.rule == b.0.rule) {
            let (rule, production) = (events[0].0.rule, &grammar.productions[events[0].0.rule as usize]);
            let (parent, mut children) = (production.parent, production.symbols());
            let [left, right] = [(); 2].map(|()| children.next().unwrap_or(NONE));
            model.rules.insert([parent, left, right], (rule, production.weight));
            // Where the head rules put one rule's head on either side, it gets the commoner.
            let mut sides = [0; 2];
            for &(event, count) in events {
                model.estimates.add(&model.rule_contexts(parent, event.head), rule, count as f32);
                if let Some((is_right, dependent)) = event.dependent {
                    sides[usize::from(is_right)] += u64::from(count);
                    model.count_dependent([parent, if is_right { right } else { left }], event.head, dependent, count);
                } else if parent == grammar.start {
                    model.count_dependent([parent; 2], NO_HEAD, event.head, count);
                }
            }
            match right {
                NONE => unary.add([parent, left], Some(rule)),
                _ => binary[usize::from(sides[1] > sides[0])].add([parent, left, right], Some(rule)),
            }
        }
        let [right_headed, left_headed] = binary;
        model.tables = vec![
            start.finish("start", grammar)?,
            unary.finish("unary", grammar)?,
            left_headed.finish("left_headed", grammar)?,
            right_headed.finish("right_headed", grammar)?,
        ];
        Ok(model)
    }

    /// Prunes the sentence's phrases by the plain grammar, and gives the rest their heads.
    pub fn problem<'a>(&'a self, sentence: &'a LookedUp<'a>, engine: &mut Engine) -> Result<Problem<'a>> {
        let kept = sentence.plain()?.spans(engine, Pruning::new(LEAST_PHRASE).keeping_best())?.to_relation()?;
        let kept = Table { name: "kept", rules: vec![None; kept.len()], relation: kept };
        let grammar = &sentence.prepared.grammar;
        let head = |rule: u32| {
            let production = &grammar.productions[rule as usize];
            let (Child::Word(word) | Child::Symbol(word)) = production.children[0];
            (Head { tag: production.parent, word }, production.weight)
        };
        let heads = sentence.leaves.iter().filter_map(|leaf| leaf.rule).map(head).collect();
        let (own, heads) = (
            vec![sentence.words(&self.file, |leaf, _| leaf)?, kept],
            HeadScores { model: self, start: grammar.start, heads },
        );
        Ok(Problem { sentence, file: &self.file, shared: &self.tables, own, choices: 0, scorers: heads.scorers() })
    }

    fn narrow(&self, head: Head) -> [u32; 2] {
        [(&self.plain, head.tag), (&self.lower, head.word)]
            .map(|(all, own)| all.get(own as usize).copied().unwrap_or(NONE))
    }

    fn rule_contexts(&self, parent: u32, head: Head) -> [Context; 2] {
        let [tag, word] = self.narrow(head);
        [[0, parent, tag, NONE, NONE, NONE], [1, parent, tag, word, NONE, NONE]]
    }

    fn tag_contexts(&self, [parent, child]: [u32; 2], head: Head) -> [Context; 3] {
        let (parent, [tag, word]) = (self.plain[parent as usize], self.narrow(head));
        [[2, child, NONE, NONE, NONE, NONE], [3, child, parent, tag, NONE, NONE], [4, child, parent, tag, word, NONE]]
    }

    fn word_contexts(&self, symbols: [u32; 2], head: Head, dependent: Head) -> [Context; 3] {
        let ([parent, child], [tag, word]) = (symbols.map(|symbol| self.plain[symbol as usize]), self.narrow(head));
        let own = dependent.tag;
        [[5, own, symbols[1], NONE, NONE, NONE], [6, own, child, parent, tag, NONE], [7, own, child, parent, tag, word]]
    }

    fn count_dependent(&mut self, symbols: [u32; 2], head: Head, dependent: Head, count: u32) {
        self.estimates.add(&self.tag_contexts(symbols, head), dependent.tag, count as f32);
        self.estimates.add(&self.word_contexts(symbols, head, dependent), dependent.word, count as f32);
    }
}

impl<'a> HeadScores<'a> {
    fn scorers(self) -> Vec<NamedScorer<'a>> {
        let shared = Rc::new(self);
        let scorer = |name, score: fn(&Self, &[u32]) -> f64| -> NamedScorer<'a> {
            let scores = shared.clone();
            (name, Box::new(move |part: &[u32]| score(&scores, part)))
        };
        vec![
            scorer("root", |it, part| it.dependent([it.start; 2], NO_HEAD, part[0])),
            scorer("raise", |it, part| it.rule([part[0], part[1], NONE], it.head(part[2]))),
            scorer("expand", |it, part| it.rule([part[0], part[1], part[2]], it.head(part[3]))),
            scorer("attach", |it, part| it.dependent([part[0], part[1]], it.head(part[2]), part[3])),
        ]
    }

    fn head(&self, leaf: u32) -> Head {
        self.heads[leaf as usize].0
    }

    /// How much likelier the rule is with this head.
    fn rule(&self, symbols: [u32; 3], head: Head) -> f64 {
        let Some(&(rule, plain)) = self.model.rules.get(&symbols) else { return f64::NEG_INFINITY };
        (self.model.estimates.probability(&self.model.rule_contexts(symbols[0], head), rule, plain) / plain).ln()
    }

    /// The probability of the dependent's tag, and how much likelier its word is here than under that tag alone.
    fn dependent(&self, symbols: [u32; 2], head: Head, leaf: u32) -> f64 {
        let (model, (dependent, plain)) = (self.model, self.heads[leaf as usize]);
        let tag = model.estimates.probability(&model.tag_contexts(symbols, head), dependent.tag, UNSEEN_TAG);
        let word = model.estimates.probability(&model.word_contexts(symbols, head, dependent), dependent.word, plain);
        (tag * word / plain).ln()
    }
}
