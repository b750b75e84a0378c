//! The shift-reduce parser and the reranker, through the library.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use semichart::Engine;
use semichart_parsers::dependency::{
    Analysis, Design, Evaluation, ParseOptions, Parser, Reranking, Sentence, TrainOptions, Transitions, Update, Word,
};
use semichart_tests::brute_force::trees;
use semichart_tests::treebank::{treebank, with_heads};
use std::collections::HashSet;

fn train_on(sentences: &[Sentence], design: &Design, change: impl FnOnce(&mut TrainOptions)) -> Parser {
    let mut options = TrainOptions::default();
    (options.epochs, options.relabel) = (Some(3), Some(false));
    options.transition.folds = matches!(design, Design::Rerank).then_some(2);
    change(&mut options);
    Parser::train(design, sentences, Some(&treebank(10, 2)), &options, &mut |_| Ok(())).unwrap()
}

fn train(design: &Design, change: impl FnOnce(&mut TrainOptions)) -> Parser {
    train_on(&treebank(60, 1), design, change)
}

fn parse(parser: &Parser, sentence: &Sentence, change: impl FnOnce(&mut ParseOptions)) -> Analysis {
    let mut options = ParseOptions::default();
    change(&mut options);
    parser.parse(&mut Engine::new(), sentence, &options).unwrap()
}

fn assert_has_learned(parser: &Parser, what: &str) {
    let mut evaluation = Evaluation::default();
    for gold in treebank(30, 3) {
        let mut predicted = with_heads(&gold, std::iter::repeat(None));
        parse(parser, &predicted, |_| ()).trees[0].annotate(&mut predicted);
        evaluation.add(&gold, &predicted).unwrap();
    }
    assert!(evaluation.las() > 98.0, "{what} has LAS {}", evaluation.las());
}

/// Words in an order that the grammar never has, so that the search is hard.
fn jumble(n: usize, seed: u64) -> Sentence {
    let words: Vec<Word> = treebank(5, 1).iter().flat_map(|sentence| sentence.words().to_vec()).collect();
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    let word = |_| &words[random.random_range(0..words.len())];
    Sentence::new((0..n).map(word).map(|word| Word::new(word.form()).with_upos(word.upos()))).unwrap()
}

/// The score of a tree from a search that can derive nothing else.
fn score_of(parser: &Parser, sentence: &Sentence, heads: &[u32]) -> f64 {
    let analysis = parse(parser, &with_heads(sentence, heads.iter().copied().map(Some)), |options| {
        (options.keep_heads, options.count) = (true, true);
    });
    assert_eq!((analysis.trees[0].heads.as_slice(), analysis.count.as_deref()), (heads, Some("1")));
    analysis.trees[0].score
}

/// The guide features depend on the search, so a tree has a score of its own only without them.
fn unguided_parsers() -> [Parser; 3] {
    let reranker = |reranking| {
        train(&Design::Rerank, |options| {
            (options.transition.reranking, options.transition.no_guide) = (Some(reranking), true)
        })
    };
    [train(&Design::ShiftReduce, |_| ()), reranker(Reranking::Local), reranker(Reranking::NonLocal)]
}

#[test]
fn every_variant_learns_the_grammar() {
    for (transitions, update) in
        [Transitions::Scan, Transitions::Plain].into_iter().zip([Update::MaxViolation, Update::Early])
    {
        let change = |options: &mut TrainOptions| {
            (options.transition.transitions, options.transition.update) = (Some(transitions), Some(update));
        };
        assert_has_learned(&train(&Design::ShiftReduce, change), &format!("{transitions:?}"));
        assert_has_learned(&train(&Design::Rerank, change), &format!("reranked {transitions:?}"));
    }
    assert_has_learned(&train(&Design::ShiftReduce, |options| options.search.no_merging = true), "no merging");
}

#[test]
fn partial_annotation_is_learned_from() {
    let mut random = Pcg64Mcg::seed_from_u64(4);
    let mut hide = |sentence: &Sentence| {
        with_heads(sentence, sentence.heads().into_iter().map(|head| head.filter(|_| random.random_bool(0.7))))
    };
    let partial: Vec<_> = treebank(120, 1).iter().map(&mut hide).collect();
    assert_has_learned(&train_on(&partial, &Design::ShiftReduce, |_| ()), "shift-reduce");
    assert_has_learned(&train_on(&partial, &Design::Rerank, |_| ()), "rerank");
}

#[test]
fn a_reported_score_is_that_of_its_tree_and_a_wide_search_is_exact() {
    for (parser, cube_prunes) in unguided_parsers().iter().zip([false, false, true]) {
        for seed in 0..4 {
            let sentence = jumble(16, seed);
            let listed = parse(parser, &sentence, |options| options.k_best = 6).trees;
            assert!(listed.is_sorted_by(|a, b| a.score >= b.score - 1e-9) && listed.len() > 1);
            for tree in listed {
                assert!((tree.score - score_of(parser, &sentence, &tree.heads)).abs() < 1e-3);
            }

            let sentence = jumble(5, seed);
            let every = trees(5, false, true);
            let heads = |tree: &Vec<usize>| tree.iter().map(|&head| head as u32).collect::<Vec<_>>();
            let best = every.iter().map(|tree| score_of(parser, &sentence, &heads(tree))).fold(f64::MIN, f64::max);
            let wide = parse(parser, &sentence, |options| {
                (options.search.beam, options.search.k, options.count) =
                    (Some(5000), cube_prunes.then_some(5000), true);
            });
            assert_eq!(wide.count, Some(every.len().to_string()));
            assert!((wide.trees[0].score - best).abs() < 1e-3);
        }
    }
}

#[test]
fn listed_trees_are_distinct_although_plain_derivations_are_not() {
    let parser = train(&Design::ShiftReduce, |options| options.transition.transitions = Some(Transitions::Plain));
    let analysis = parse(&parser, &jumble(4, 1), |options| {
        (options.search.beam, options.k_best, options.count) = (Some(1000), 100, true);
    });
    let distinct: HashSet<_> = analysis.trees.iter().map(|tree| &tree.heads).collect();
    assert_eq!((analysis.trees.len(), distinct.len()), (30, 30));
    assert!(analysis.count.unwrap().parse::<usize>().unwrap() > 30);
}

#[test]
fn a_beam_that_dies_still_yields_a_tree_with_the_kept_heads() {
    let mut deaths = 0;
    for design in [Design::ShiftReduce, Design::Rerank] {
        let parser = train(&design, |_| ());
        let mut random = Pcg64Mcg::seed_from_u64(5);
        for (tree, seed) in trees(7, false, true).iter().step_by(11).zip(0..) {
            let known: Vec<_> = tree.iter().map(|&head| random.random_bool(0.4).then_some(head as u32)).collect();
            let sentence = with_heads(&jumble(7, seed), known.iter().copied());
            let analysis =
                parse(&parser, &sentence, |options| (options.keep_heads, options.search.beam) = (true, Some(1)));
            let heads = &analysis.trees[0].heads;
            deaths += usize::from(analysis.is_fallback);
            assert!(known.iter().zip(heads).all(|(known, &head)| known.is_none_or(|known| known == head)));
            assert_eq!(heads.iter().filter(|&&head| head == 0).count(), 1, "{known:?} gave {heads:?}");
            // A sentence with a cycle cannot be made.
            with_heads(&sentence, heads.iter().copied().map(Some));
        }
    }
    assert!(deaths > 0);
}

#[test]
fn the_same_seed_gives_the_same_model_which_survives_being_stored() {
    let [first, second] = [(); 2].map(|()| train(&Design::Rerank, |_| ()));
    let bytes = first.to_bytes().unwrap();
    assert!(bytes == second.to_bytes().unwrap());
    let sentence = jumble(300, 1);
    assert_eq!(
        parse(&Parser::from_bytes(&bytes).unwrap(), &sentence, |_| ()).trees,
        parse(&first, &sentence, |_| ()).trees
    );
}
