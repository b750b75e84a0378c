//! Random rule files over one or two strings, with open sets, a counter, and now and then a function.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use std::fmt::Write;

const DECLARATIONS: &str = "
    size n, m.  range Source = 0..n.  range Target = 0..m.  range Run = 0..2.  set Tag.  set Rank.
    score pair(i: Source, j: Target).  score emit(i: Source, t: Tag).  score jump(i: Source, k: Source).
    score turn(s: Tag, t: Tag).  score mix(t: Tag, r: Rank).  score stay(v: Run).
    relation allowed(i: Source, t: Tag).  relation triple(s: Tag, t: Tag, u: Tag).
    function next(t: Tag): Tag.
";

pub fn text(seed: u64) -> String {
    let random = &mut Pcg64Mcg::seed_from_u64(seed);
    let (has_target, has_run) = (random.random_bool(0.5), random.random_bool(0.3));
    let item = |name: &str, i: &str, j: &str, tag: &str, run: &str| {
        let arguments = [Some(i), has_target.then_some(j), Some(tag), has_run.then_some(run)];
        format!("{name}({})", Vec::from_iter(arguments.into_iter().flatten()).join(", "))
    };
    let mut text = DECLARATIONS.to_owned();
    for name in ["a", "b"] {
        writeln!(text, "item {}.", item(name, "i: Source", "j: Target", "t: Tag", "v: Run")).unwrap();
    }
    writeln!(text, "{} :- emit(0, t).", item("a", "0", "0", "t", "0")).unwrap();
    writeln!(text, "goal :- {}.", item("a", "n", "j", "t", "v")).unwrap();
    for [head, tail] in [["a", "a"], ["b", "a"], ["a", "b"], ["b", "b"]] {
        let mut pick = |options: &[&'static str]| *options.choose(random).unwrap();
        let (i, guard) = match pick(&["step", "step", "jump", "far", "stay"]) {
            "jump" => ("k", " if i < k <= i + 3"),
            "far" if !has_target => ("k", " if 2 * i < k"),
            "stay" if head > tail => ("i", ""),
            _ => ("i + 1", ""),
        };
        let (j, run) = (pick(&["j", "j + 1", "j + 2"]), pick(&["v", "min(v + 1, 2)", "0"]));
        let (tag, change) = match pick(&["same", "turn", "turn", "turn", "rank", "rank", "triple", "next"]) {
            "turn" => ("t", "turn(s, t)"),
            "rank" => ("t", "mix(s, r), mix(t, r)"),
            "triple" => ("t", "triple(s, t, _)"),
            "next" if seed.is_multiple_of(4) => ("next(s)", "emit(i, s)"),
            _ => ("s", "emit(i, s)"),
        };
        let mut body = vec![item(tail, "i", "j", "s", "v"), change.to_owned()];
        body.extend((i == "k").then(|| "jump(i, k)".to_owned()));
        body.extend(has_target.then(|| "pair(i, j)".to_owned()));
        body.extend(has_run.then(|| "stay(v)".to_owned()));
        body.extend(
            ["given allowed(i, s)", "allowed(i, s)"].get(random.random_range(0..8)).map(|&mask| mask.to_owned()),
        );
        writeln!(text, "{} :- {}{guard}.", item(head, i, j, tag, run), body.join(", ")).unwrap();
    }
    text
}
