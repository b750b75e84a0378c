//! What a trained parser answers.

use crate::{parse, train};
use semichart::Engine;
use semichart_parsers::dependency::{ParseOptions, Sentence};
use semichart_tests::brute_force::trees;
use semichart_tests::command::Folder;
use semichart_tests::treebank::{conllu, treebank, with_heads};
use std::collections::BTreeSet;

fn five_words() -> Sentence {
    treebank(100, 2).into_iter().find(|sentence| sentence.words().len() == 5).unwrap()
}

#[test]
fn without_pruning_the_k_best_are_all_the_trees_and_their_probabilities_sum_to_one() {
    for name in ["eisner", "mst", "model1"] {
        let (parser, _) = train(name, &treebank(20, 1), |options| options.recover_crossing = Some(false));
        let mut options = ParseOptions::default();
        (options.k_best, options.no_pruning) = (1000, true);
        (options.log_z, options.count, options.confidence) = (true, true, true);
        let found = parser.parse(&mut Engine::new(), &five_words(), &options).unwrap();
        let heads = |heads: &[u32]| heads.iter().map(|&head| head as usize).collect::<Vec<_>>();
        let expected: BTreeSet<_> = trees(5, false, name != "mst").iter().cloned().collect();
        assert_eq!(found.trees.iter().map(|tree| heads(&tree.heads)).collect::<BTreeSet<_>>(), expected, "{name}");
        assert_eq!(found.count, Some(expected.len().to_string()));
        assert!(found.trees.is_sorted_by(|a, b| a.score >= b.score - 1e-9));

        let log_z = found.log_z.unwrap();
        assert!((found.trees.iter().map(|tree| (tree.score - log_z).exp()).sum::<f64>() - 1.0).abs() < 1e-6);
        let best = &found.trees[0];
        for (word, confidence) in best.confidences.as_ref().unwrap().iter().enumerate() {
            let agreeing = found.trees.iter().filter(|tree| tree.heads[word] == best.heads[word]);
            assert!((agreeing.map(|tree| tree.probability.unwrap()).sum::<f64>() - confidence).abs() < 1e-6, "{name}");
        }
    }
}

#[test]
fn a_tree_survives_the_hardest_pruning() {
    let (parser, _) =
        train("model1", &treebank(20, 1), |options| (options.prune_threshold, options.prune_heads) = (1.0, 1));
    let mut words = five_words().words().to_vec();
    for _ in 0..5 {
        words.rotate_left(1);
        let shuffled = Sentence::new(words.iter().map(|word| word.clone().with_head(0))).unwrap();
        let heads = parse(&parser, &shuffled, |_| {})[0].heads.iter().map(|&head| head as usize).collect();
        assert!(trees(5, false, false).contains(&heads), "{heads:?}");
    }
}

#[test]
fn given_heads_are_kept_even_if_they_cross() {
    for name in ["eisner", "mst", "model1", "cube"] {
        let (parser, _) = train(name, &treebank(20, 1), |_| {});
        for given in [[Some(5), None, None, None, None], [Some(3), Some(4), None, None, None]] {
            let best = parse(&parser, &with_heads(&five_words(), given), |options| options.keep_heads = true).remove(0);
            assert!(given.iter().zip(&best.heads).all(|(given, &head)| given.is_none_or(|given| given == head)));
            assert!(trees(5, false, false).contains(&best.heads.iter().map(|&head| head as usize).collect()), "{name}");
        }
    }
}

#[test]
fn the_output_is_in_order_on_any_threads_and_a_long_sentence_loses_no_other() {
    let (folder, sentences) = (Folder::new(), treebank(700, 2));
    folder.copy("tests/fixtures/dependency/format-1.model").write("input.conllu", conllu(&sentences));
    let parsed = folder.run("parse format-1.model input.conllu --threads 1").success();
    assert_eq!(folder.run_with_input("parse format-1.model - --threads 3", conllu(&sentences)).success(), parsed);

    let limited = folder.run("parse format-1.model input.conllu --max-length 12");
    assert_eq!((limited.status, limited.stdout.lines().count()), (Some(1), parsed.lines().count()));
    for ((sentence, whole), limited) in sentences.iter().zip(parsed.split("\n\n")).zip(limited.stdout.split("\n\n")) {
        assert_eq!(whole == limited, sentence.words().len() <= 12);
    }
}

#[test]
fn a_tree_that_the_rules_do_not_derive_is_marked_and_has_no_confidence() {
    let (folder, sentences) = (Folder::new(), [with_heads(&five_words(), [Some(5), None, None, None, None])]);
    folder.copy("grammars/examples/short-arcs.rules").write("input.conllu", conllu(&sentences));
    folder.write("train.conllu", conllu(&treebank(20, 1)));
    folder.run("train --parser short-arcs.rules --set longest=2 --train train.conllu --epochs 1 --out m").success();
    let outcome = folder.run("parse m input.conllu --keep-heads --confidence --count --json");
    assert!(outcome.stderr.contains("the first is sentence 1"), "{}", outcome.stderr);
    let found = &outcome.json_lines()[0];
    assert!(found["fallback"] == true && found["count"] == "0" && found["best"]["confidences"].is_null(), "{found}");
}
