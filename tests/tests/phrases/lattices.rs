//! Word lattices, held to the sentences of their paths.

use crate::fixtures::grammar;
use crate::random_grammars::{grammar_text, random_rules};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use semichart::{Engine, Executor};
use semichart_parsers::constituency::{Lattice, Parser};
use semichart_tests::assert_close;
use semichart_tests::command::Folder;
use std::collections::BTreeMap;

type Arc = (usize, usize, &'static str, f64);

/// The words and the cost of each path from `state`.
fn paths(arcs: &[Arc], finals: &[(usize, f64)], state: usize) -> Vec<(Vec<&'static str>, f64)> {
    let mut found: Vec<_> = finals.iter().filter(|end| end.0 == state).map(|end| (Vec::new(), end.1)).collect();
    for &(_, to, word, cost) in arcs.iter().filter(|arc| arc.0 == state) {
        let first = if word == "<eps>" { &[][..] } else { &[word] };
        found.extend(paths(arcs, finals, to).into_iter().map(|(words, rest)| ([first, &words].concat(), cost + rest)));
    }
    found
}

#[test]
fn a_lattice_is_the_sum_of_its_paths() {
    let mut ambiguous = 0;
    for seed in 0..40 {
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let mut rules = random_rules(&mut random);
        rules.iter_mut().for_each(|rule| rule.weight *= 0.6);
        let (parser, mut engine) = (Parser::new(grammar(&grammar_text(&rules))).unwrap(), Engine::new());
        engine.set_executor([Executor::Auto, Executor::Agenda][seed as usize % 2]);
        // The states' numbers run against the arcs.
        let arc = |index: usize| {
            let (from, word) = (9 - index / 2, *["x", "y", "x", "y", "<eps>", "z"].choose(&mut random).unwrap());
            (from, from - random.random_range(1..=2), word, random.random_range(-0.5..2.0))
        };
        let (arcs, finals) = ((0..8).map(arc).collect::<Vec<Arc>>(), [(5, 0.0), (seed as usize % 4 + 6, 0.7)]);
        let lines = arcs.iter().map(|(from, to, word, cost)| format!("{from} {to} {word} {cost}\n"));
        let text: String = lines.chain(finals.map(|(state, cost)| format!("{state} {cost}\n"))).collect();
        let what = &format!("{text}{}", grammar_text(&rules));

        let (mut total, mut count, mut trees, mut uses) = (0.0, Some(0), BTreeMap::new(), BTreeMap::new());
        for (words, cost) in paths(&arcs, &finals, 9) {
            let sentence = parser.sentence(&words).unwrap();
            let weight = (sentence.log_z(&mut engine).unwrap() - cost).exp();
            total += weight;
            count = count.zip(sentence.count(&mut engine).unwrap().to_u64()).map(|(sum, own)| sum + own);
            for parse in sentence.k_best(&mut engine, 3).unwrap() {
                let best = trees.entry(parse.tree.to_string()).or_insert(f64::NEG_INFINITY);
                *best = (parse.score - cost).max(*best);
            }
            for rule in sentence.rule_marginals(&mut engine).unwrap() {
                *uses.entry(rule.rule).or_insert(0.0) += weight * rule.marginal;
            }
        }
        let sentence = parser.lattice(&text.parse().unwrap()).unwrap();
        assert_close(sentence.log_z(&mut engine).unwrap(), total.ln(), what);
        assert_eq!(sentence.count(&mut engine).unwrap().to_u64(), count, "{what}");
        for rule in sentence.rule_marginals(&mut engine).unwrap() {
            assert_close(rule.marginal, uses[&rule.rule] / total, what);
        }
        let (found, mut scores) = (sentence.k_best(&mut engine, 3).unwrap(), Vec::from_iter(trees.values().copied()));
        scores.sort_by(|a, b| b.total_cmp(a));
        assert_eq!(found.len(), scores.len().min(3), "{what}");
        found.iter().zip(&scores).for_each(|(parse, &score)| assert_close(parse.score, score, what));
        ambiguous += usize::from(found.len() == 3);
    }
    assert!(ambiguous > 15, "{ambiguous}");
}

#[test]
fn acceptors_transducers_and_kaldi_are_read_alike() {
    let plain: Lattice = "0 1 tea 1.5\n1 2 7\n2".parse().unwrap();
    for text in [
        "0\t1\t41\ttea\t1.5\r\n1\t2\t<eps>\t7\r\n2\t0\r\n",
        "\n# a remark\nutterance-1\n0 1 tea 1,0.5,3_3_8\n1 2 7 0,0,\n2 0,0,\n\n",
        "0 1 tea 1.5\n0 1 jam Infinity\n1 2 7 0\n1 2 <eps> inf\n2",
    ] {
        assert_eq!(text.parse::<Lattice>().unwrap(), plain, "{text}");
    }
    assert_eq!("0 1 7 7\n1".parse::<Lattice>(), "0 1 7\n1".parse());
}

#[test]
fn a_mistake_is_named_with_its_line() {
    for (text, expected) in [
        ("0 1 a\n1 0 b\n1", "lattice:2: this arc closes a cycle"),
        ("0 1 a\n1 2 b nan\n2", "lattice:2: `nan` is not a cost"),
        ("0 1 a\n1 two b\n2", "lattice:2: `two` is not a state's number"),
        ("0 1 a a 0\n1 2 b\n2", "lattice:2: the line has 3 fields"),
        ("\n0 1 a", "lattice:2: the lattice has no final state"),
        ("0 1 a\n1\n\n0", "lattice:4: expected one lattice"),
    ] {
        let message = text.parse::<Lattice>().unwrap_err().to_string();
        assert!(message.starts_with(expected), "{message}");
    }
}

#[test]
fn the_command_parses_each_lattice_and_names_spans_by_their_states() {
    let folder = Folder::new();
    folder.write("g.pcfg", "S -> N 'cools' [1.0]\nN -> 'tea' [0.8] | 'tree' [0.2]");
    folder.write("in.fst", "3 7 tree 0.1\n3 7 tea 0.9\n7 4 cools\n4\n\n0 1 tea\n1\n");
    assert_eq!(folder.run("parse g.pcfg in.fst --lattice").success(), "(S (N tea) cools)\n(())\n");
    let spans = folder.run("parse g.pcfg in.fst --lattice --span-marginals").success();
    assert!(spans.contains("# span S 3 4 = 1.000000\n# span N 3 7 = 1.000000\n"), "{spans}");
    assert!(folder.run("parse g.pcfg in.fst --lattice --algorithm earley").failure(2).contains("takes no lattice"));
}
