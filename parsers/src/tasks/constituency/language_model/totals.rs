//! The weight of all that each symbol derives.

use crate::Result;
use crate::constituency::encoding::Encoding;
use crate::constituency::grammar::Grammar;
use crate::constituency::rule_file::{Algorithm, RuleFile, Sizes};
use semichart::{Engine, Relation};
use std::collections::BTreeMap;

/// Newton's method finds the totals of a critical grammar to half the digits; one this near to 1 is 1.
const NEARLY_ONE: f64 = 1e-7;

/// A relation in which tuples that are alike add their weights.
pub(super) fn summed<const ARITY: usize>(tuples: impl Iterator<Item = ([u32; ARITY], f64)>) -> Result<Relation> {
    let mut sums = BTreeMap::new();
    for (tuple, score) in tuples {
        let add = |sum: &mut f64| *sum = sum.max(score) + (-(*sum - score).abs()).exp().ln_1p();
        sums.entry(tuple).and_modify(add).or_insert(score);
    }
    Ok(Relation::new(ARITY, sums)?)
}

/// By symbol that the start reaches, the log weight of all that it derives.
///
/// That is its weight over no words, in the grammar whose words are all erased.
pub(super) fn totals(
    grammar: &Grammar,
    encoding: &Encoding,
    lexicon: &[Vec<(u32, f64)>],
    engine: &mut Engine,
) -> Result<Vec<f64>> {
    let mut children = vec![Vec::<u32>::new(); encoding.symbols];
    for (rule, _) in encoding.tuples("unary").chain(encoding.tuples("binary")) {
        children[rule[0] as usize].extend(&rule[1..]);
    }
    let (mut is_reached, mut pending) = (vec![false; encoding.symbols], vec![grammar.start]);
    while let Some(symbol) = pending.pop() {
        is_reached[symbol as usize] = true;
        pending.append(&mut children[symbol as usize]);
    }
    let starts = Relation::new(1, (0..).zip(is_reached).filter(|symbol| symbol.1).map(|(symbol, _)| ([symbol], 0.0)))?;
    let erased = lexicon.iter().flatten().map(|&(symbol, score)| ([symbol], score));
    let empty = summed(erased.chain(encoding.tuples("empty").map(|(rule, score)| ([rule[0]], score))))?;
    let (file, no_words) = (RuleFile::new(Algorithm::default().rules()?)?, summed::<2>(std::iter::empty())?);
    let input = file.input(&Sizes { end: 0, symbols: encoding.symbols, dots: 0, choices: 0 });
    let input = encoding.tables.iter().fold(input, |input, table| input.relation(table.name, &table.relation));
    let input = input.relation("start", &starts).relation("empty", &empty).relation("word", &no_words);
    let mut totals = vec![f64::NEG_INFINITY; encoding.symbols];
    engine.goal_terms(&input, &mut |phrase, weight| totals[phrase.arguments[0] as usize] = weight)?;
    if grammar.is_normalized() {
        totals.iter_mut().filter(|total| total.abs() < NEARLY_ONE).for_each(|total| *total = 0.0);
    }
    Ok(totals)
}
