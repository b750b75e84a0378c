//! `semichart compare --gold`: accuracy, and whether a difference is significant.

use semichart_tests::command::Folder;
use serde_json::{Value, json};

fn entrants(folder: &Folder, arguments: &str) -> Value {
    folder.run(&format!("compare {arguments} --json")).json_lines()[0]["entrants"].take()
}

/// So many sentences of two words, with the heads right or else both wrong.
fn conllu(runs: &[(usize, bool)]) -> String {
    let sentence = |[a, b]: [u8; 2]| format!("1\ta\t_\tX\t_\t_\t{a}\tdep\t_\t_\n2\tb\t_\tX\t_\t_\t{b}\tdep\t_\t_\n\n");
    runs.iter().map(|&(count, is_right)| sentence(if is_right { [2, 0] } else { [0, 1] }).repeat(count)).collect()
}

/// Where every sentence that differs does so equally, the permutation test is the two-sided sign test.
fn sign_test(wins: usize, losses: usize) -> f64 {
    let binomial = |k: usize| (0..k).map(|i| (wins + losses - i) as f64 / (i + 1) as f64).product::<f64>();
    (2.0 * (0..=wins.min(losses)).map(binomial).sum::<f64>() / 2f64.powi((wins + losses) as i32)).min(1.0)
}

#[test]
fn p_values_are_the_sign_tests() {
    for (wins, losses, tolerance) in [(0, 0, 0.0), (6, 0, 1e-6), (9, 3, 1e-6), (30, 20, 0.015), (60, 90, 0.005)] {
        let folder = Folder::new();
        folder.write("gold", conllu(&[(wins + losses + 10, true)]));
        folder.write("a", conllu(&[(wins, false), (losses + 10, true)]));
        folder.write("b", conllu(&[(wins, true), (losses, false), (10, true)]));
        let found = &entrants(&folder, "a b --gold gold")[1]["accuracy"][0];
        let (p, percent) = (found["p_value"].as_f64().unwrap(), found["percent"].as_f64().unwrap());
        assert!((p - sign_test(wins, losses)).abs() <= tolerance, "{wins} to {losses}: {p}");
        assert!((percent - 100.0 * (wins + 10) as f64 / (wins + losses + 10) as f64).abs() < 1e-6);
    }
}

#[test]
fn a_model_scores_as_its_output_does_in_eval() {
    let folder = Folder::new();
    folder.copy("grammars/examples/toy-train.conllu").copy("grammars/examples/toy-dev.conllu");
    folder.run("train --parser shift-reduce --train toy-train.conllu --epochs 1 --out model").success();
    folder.write("parsed", folder.run("parse model toy-dev.conllu").success());
    let expected = &folder.run("eval toy-dev.conllu parsed --json").json_lines()[0];
    let found = entrants(&folder, "model parsed model:beam=1 --gold toy-dev.conllu");
    for (at, key) in ["uas", "las"].into_iter().enumerate() {
        let [model, parsed] = [0, 1].map(|entrant| &found[entrant]["accuracy"][at]);
        assert!((model["percent"].as_f64().unwrap() - expected[key].as_f64().unwrap()).abs() < 0.006);
        assert_eq!((&parsed["percent"], &parsed["p_value"]), (&model["percent"], &json!(1.0)));
    }
    assert!(found[2]["search_errors"].is_u64() && found[1]["search_errors"].is_null());
    assert!(folder.run("compare model eisner").failure(2).contains("needs --gold"));
}

#[test]
fn grammars_are_scored_by_their_brackets() {
    let folder = Folder::new();
    folder.write("gold", "(TOP (S (L (W a) (W b)) (W c)))\n(TOP (S (W a) (R (W b) (W c))))\n(TOP (S (W a) (W z)))\n");
    folder.write("left.pcfg", "# Left-branching.\nTOP -> S\nS -> L W\nL -> W W\nW -> 'a' | 'b' | 'c'\n");
    folder.write("flat", "(TOP (S (W a) (W b) (W c)))\n(TOP (S (W a) (W b) (W c)))\n(())\n");
    insta::assert_snapshot!(folder.run("compare left.pcfg flat --gold gold --show 2").success());
}

#[test]
fn files_that_do_not_match_are_refused() {
    let folder = Folder::new();
    folder.write("gold", conllu(&[(2, true)])).write("short", conllu(&[(1, true)]));
    folder.write("other", conllu(&[(2, true)]).replace('b', "c")).write("brackets", "(S a b) (S a b)");
    for (entrant, status, message) in [
        ("short", 1, "short: it has 1 sentences, and the gold file 2"),
        ("other", 1, "other:1: sentence 1: the sentence has `c` where the gold file has `b`"),
        ("brackets", 1, "it has phrase trees"),
        ("gold:beam=2", 2, "only a dependency parser's model"),
        ("eisner", 1, "eisner: No such file"),
    ] {
        let found = folder.run(&format!("compare {entrant} --gold gold")).failure(status);
        assert!(found.contains(message), "{entrant}: {found}");
    }
}
