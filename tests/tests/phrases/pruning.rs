//! Coarse to fine, and rule files of a user's own.

use crate::fixtures::grammar;
use semichart::{Engine, Executor, Input, Rules};
use semichart_parsers::constituency::{Algorithm, Parser};
use semichart_parsers::files::load_rules;
use semichart_parsers::learn::Pruning;
use semichart_tests::assert_close;
use semichart_tests::command::Folder;

#[test]
fn thresholds_and_rivals_keep_what_they_should() {
    let rules = "size n. range At = 0..n. set Tag. score tag(at: At, tag: Tag). item done(at: At).
        done(0) :- tag(0, t). done(i + 1) :- done(i), tag(i + 1, t). goal :- done(n).";
    let (rules, shares) = (Rules::parse("tags", rules).unwrap(), [[0.7, 0.2, 0.1], [0.25, 0.4, 0.35f64]]);
    let score = |part: &[u32]| shares[part[0] as usize][part[1] as usize].ln();
    let input = Input::new(&rules).size("n", 1).size("Tag", 3).callback("tag", &score);
    let kept = |pruning: Pruning| {
        let mask = pruning.mask(&mut Engine::new(), &input, "tag").unwrap();
        assert!(mask.parts().all(|(part, marginal)| mask.keeps(&part) && (marginal.ln() - score(&part)).abs() < 1e-9));
        assert!(!mask.keeps(&[0, 3]) && !mask.keeps(&[0]));
        mask.parts().map(|(part, _)| 10 * part[0] + part[1]).collect::<Vec<_>>()
    };
    assert_eq!(kept(Pruning::new(0.3)), [0, 11, 12]);
    assert_eq!(kept(Pruning::new(0.5)), [0]);
    assert_eq!(kept(Pruning::new(0.5).keeping_best()), [0, 11]);
    assert_eq!(kept(Pruning::new(0.5).among_rivals(0, 3)), [0, 10, 11, 12]);
    assert_eq!(kept(Pruning::new(0.0).among_rivals(0, 2)), [0, 1, 11, 12]);
    assert!(Pruning::new(0.5).mask(&mut Engine::new(), &input, "done").is_err());
}

#[test]
fn a_mask_limits_the_items_of_another_file() {
    let fine = "size n. range At = 0..n. relation kept(from: At, to: At). item phrase(from: At, to: At).
        phrase(i, i + 1). phrase(i, k) :- given kept(i, k), phrase(i, j), phrase(j, k). goal :- phrase(0, n).";
    let (cheap, fine, mut engine) =
        (load_rules("spans", &[]).unwrap(), Rules::parse("fine", fine).unwrap(), Engine::new());
    let score = |span: &[u32]| if span == [0, 2] { 9.0 } else { 0.0 };
    let mask = Pruning::new(0.01).mask(&mut engine, &Input::new(&cheap).size("n", 5).callback("span", &score), "span");
    let kept = mask.unwrap().to_relation().unwrap();
    // With two of the five words joined, the trees are those over four.
    assert_eq!(engine.count(&Input::new(&fine).size("n", 5).relation("kept", &kept)).unwrap().to_u64(), Some(5));
}

#[test]
fn earley_gives_the_same_answers_on_a_grammar_too_large_to_filter() {
    let rule =
        |at: usize| format!("S -> N{} N{} [0.0005]\nN{} -> 'x' S N{} [0.001]\n", at % 30, at / 30, at % 30, at / 30);
    let words = (0..30).map(|at| format!("N{at} -> 'x' [0.5] | [0.00{at}1]\n"));
    let large = grammar(&(0..600).map(rule).chain(words).collect::<String>());
    let [cky, earley] =
        [(Algorithm::Cky, Executor::Auto), (Algorithm::Earley, Executor::Chart)].map(|(algorithm, executor)| {
            let (parser, mut engine) = (Parser::with_algorithm(large.clone(), algorithm).unwrap(), Engine::new());
            engine.set_executor(executor);
            let sentence = parser.sentence(&["x"; 5]).unwrap();
            [sentence.log_z(&mut engine).unwrap(), sentence.best(&mut engine).unwrap().unwrap().score]
        });
    earley.into_iter().zip(cky).for_each(|(found, right)| assert_close(found, right, "Earley"));
}

#[test]
fn a_copy_of_a_rule_file_parses_under_any_name() {
    let folder = Folder::new();
    folder.write("g.pcfg", "L -> L 'or' L [0.25] | 'tea' [0.75]").write("in.txt", "tea or tea or tea\n");
    let answers = |rules: &str| {
        folder.run(&format!("parse g.pcfg in.txt --count --span-marginals --algorithm {rules}")).success()
    };
    for name in ["cky", "earley", "lattice"] {
        folder.write(
            "mine.rules",
            semichart_grammars::rules(name).unwrap().replace("Symbol", "Kind").replace("Dot", "Place"),
        );
        assert_eq!(answers("mine.rules"), answers(name));
    }
    let right_branching =
        semichart_grammars::rules("cky").unwrap().replace("span(a, i, k).", "span(a, i, k) if j == i + 1.");
    folder.write("mine.rules", right_branching);
    assert!(answers("cky").contains("count = 2") && answers("mine.rules").contains("count = 1"));
    let refusal = Parser::with_rules(grammar("S -> 'x'"), load_rules("eisner", &[]).unwrap()).unwrap_err();
    assert!(refusal.to_string().starts_with("eisner does not declare `start(symbol)`"), "{refusal}");
}
