//! Grammars with latent states.

use crate::fixtures::{TREEBANK, best_tree, grammar, tree, treebank, words};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use semichart::{ArrayMut, Engine, Executor, Input, Relation};
use semichart_parsers::constituency::{Grammar, LatentOptions, Parser, Tree};
use semichart_parsers::files::load_rules;
use semichart_tests::assert_close;
use semichart_tests::command::{Folder, repository};

fn train(trees: &[Tree], cycles: usize, grammars: usize) -> Grammar {
    let mut options = LatentOptions::default();
    (options.cycles, options.grammars) = (cycles, grammars);
    Grammar::train_latent(trees, &options, Engine::new, &mut |_| ()).unwrap()
}

/// The verb decides where `with` attaches, which no plain grammar of these labels can tell.
pub fn attachments() -> [&'static str; 2] {
    ["(S (V eat) (NP (NP (N tea)) (PP (P with) (N jam))))", "(S (V stir) (NP (N tea)) (PP (P with) (N jam)))"]
}

#[test]
fn states_learn_what_the_labels_hide() {
    let trees: Vec<_> = attachments().repeat(8).into_iter().map(tree).collect();
    let right = |cycles, grammars| {
        let parser = Parser::new(train(&trees, cycles, grammars)).unwrap();
        let is_right =
            |gold: &&str| best_tree(&parser, &tree(gold).words().collect::<Vec<_>>().join(" ")).unwrap() == *gold;
        attachments().into_iter().filter(is_right).count()
    };
    assert_eq!([right(0, 1), right(2, 1), right(2, 2)], [1, 2, 2]);
}

#[test]
fn pruned_answers_agree_with_the_exported_grammar() {
    let trained = train(&treebank(), 1, 1);
    assert_eq!(Grammar::from_bytes("m", &trained.to_bytes().unwrap()).unwrap(), trained);
    let [exported, latent] = [grammar(&trained.to_nltk()), trained].map(|grammar| Parser::new(grammar).unwrap());
    let (text, mut engine) = (words("Bo poured the soup into a kettle ."), Engine::new());
    let [exact, pruned] = [&exported, &latent].map(|parser| parser.sentence(&text).unwrap());
    let log_z = exact.log_z(&mut engine).unwrap();
    assert_close(pruned.log_z(&mut engine).unwrap(), log_z, "log Z");
    let spans = pruned.span_marginals(&mut engine).unwrap();
    for right in exact.span_marginals(&mut engine).unwrap() {
        let found = spans.iter().find(|span| (&span.label, span.from, span.to) == (&right.label, right.from, right.to));
        assert!((found.map_or(0.0, |span| span.marginal) - right.marginal).abs() < 0.02, "{right:?}: {found:?}");
    }
    let list = pruned.k_best(&mut engine, 3).unwrap();
    assert_eq!(list[0].tree, exact.best(&mut engine).unwrap().unwrap().tree);
    assert!(list.len() > 1 && list[0].tree != list[1].tree && list.is_sorted_by(|a, b| a.score >= b.score));
    let surprisals = pruned.surprisals(&mut engine).unwrap();
    assert!((surprisals.words.iter().sum::<f64>() + surprisals.end + log_z).abs() < 1e-6);

    let lattice = "0 1 The\n1 2 tea 0.1\n1 2 tea 3\n1 2 soup 9\n2 3 cools\n3 4 .\n4".parse().unwrap();
    let heard = latent.lattice(&lattice).unwrap().best(&mut engine).unwrap().unwrap();
    assert_eq!(heard.tree, tree("(ROOT (S (NP (DT The) (NN tea)) (VP (VBZ cools)) (. .)))"));
    let without_pp = |label: &str, _, _| if label == "PP" { f64::NEG_INFINITY } else { 0.0 };
    let forced = pruned.with_span_scores(&without_pp).best(&mut engine).unwrap().unwrap();
    assert!(list[0].tree.to_string().contains("(PP") && !forced.tree.to_string().contains("(PP"));
}

#[test]
fn odd_trees_come_back_and_every_sentence_gets_a_tree() {
    for text in ["( (NP (NN tea)) (. !))", "(L (L tea) or (L jam))", "(A (B (C x)) (D (B y)))", "(NN tea)"] {
        let parser = Parser::new(train(&[tree(text)], 1, 1)).unwrap();
        assert_eq!(best_tree(&parser, &tree(text).words().collect::<Vec<_>>().join(" ")).unwrap(), text);
        assert_eq!(tree(&best_tree(&parser, "a b c d e f").unwrap()).words().count(), 6);
    }
}

#[test]
fn the_command_trains_the_same_model_on_any_threads() {
    let folder = Folder::new();
    folder.copy(TREEBANK);
    let model = |flags: &str| {
        folder.run(&format!("train --parser latent --cycles 1 --train kitchen.ptb --out m {flags}")).success();
        std::fs::read(folder.path("m")).unwrap()
    };
    let first = model("--threads 1");
    assert!(first == model("--threads 2") && first != model("--seed 2"));
    assert!(folder.run("export m").success().contains("\nNP^0 -> DT^0 NN^0 ["));
    for flags in ["latent --vertical 2", "latent --grammars 0", "latent --cycles 8", "pcfg --grammars 2"] {
        folder.run(&format!("train --train kitchen.ptb --out other --parser {flags}")).failure(2);
    }
}

#[test]
fn format_2_still_opens() {
    for name in ["latent", "lexicalized"] {
        let stored = Grammar::load(repository(&format!("tests/fixtures/phrases/format-2-{name}.model"))).unwrap();
        let parser = Parser::new(stored).unwrap();
        let found = ["eat", "stir"].map(|verb| best_tree(&parser, &format!("{verb} tea with jam")).unwrap());
        assert_eq!(found, attachments(), "{name}");
    }
}

/// The chart sums listed forests without storing hyperedges; the agenda stores them all.
#[test]
fn the_rule_file_has_the_same_marginals_on_the_agenda() {
    let rules = load_rules("latent", &[]).unwrap();
    let names = ["top", "leaf", "unary", "binary", "leaf_states", "unary_states", "binary_states"];
    let mut derived = 0;
    for seed in 0..24 {
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let (nodes, states, spread) = (5, 1 + seed as u32 % 6, [1.0, 1.0, 60.0, 900.0][seed as usize % 4]);
        let shapes = [&[nodes, states][..], &[nodes, 2], &[nodes, nodes, 2], &[nodes, nodes, nodes, 2]];
        let shapes =
            shapes.into_iter().map(Vec::from).chain((1..4).map(|count| [vec![2], vec![states; count]].concat()));
        let relation = |shape: Vec<u32>| {
            let digits = |cell: u32| {
                (1..=shape.len()).map(|at| cell / shape[at..].iter().product::<u32>() % shape[at - 1]).collect()
            };
            let weights = (0..shape.iter().product()).map(|cell| (cell, random.random_range(-1.0..3.0)));
            let tuples = weights.filter(|tuple| tuple.1 < 2.0).map(|(cell, weight)| (digits(cell), weight * spread));
            Relation::new::<Vec<u32>>(shape.len(), tuples).unwrap()
        };
        let relations: Vec<_> = shapes.map(relation).collect();
        let input = Input::new(&rules).size("n", nodes as usize).size("Rule", 2).size("State", states as usize);
        let input = names.iter().zip(&relations).fold(input, |input, (name, relation)| input.relation(name, relation));
        let [found, right] = [Executor::Auto, Executor::Agenda].map(|executor| {
            let (mut engine, mut terms) = (Engine::new(), 0.0);
            engine.set_executor(executor);
            let mut cells: Vec<_> = relations.iter().map(|relation| vec![0.0; relation.len()]).collect();
            let targets = names.iter().zip(&relations).zip(&mut cells).map(|((name, relation), cells)| {
                (rules.predicate(name).unwrap().id(), ArrayMut::new(cells, &[relation.len()]).unwrap())
            });
            let log_z = engine.marginals_into(&input, &mut targets.collect::<Vec<_>>()).unwrap();
            engine.goal_terms(&input, &mut |_, weight| terms += (weight - log_z).exp()).unwrap();
            [vec![log_z, engine.log_z(&input).unwrap(), terms], cells.concat()].concat()
        });
        found.iter().zip(&right).for_each(|(&found, &right)| assert_close(found, right, format!("seed {seed}")));
        derived += usize::from((right[2] - 1.0).abs() < 1e-9);
    }
    assert!(derived > 18, "{derived}");
}
