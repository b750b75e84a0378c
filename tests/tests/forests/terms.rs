//! Structured values: built, matched, spelt, saved and stopped.

use crate::fixtures::rules;
use semichart::beam::Beam;
use semichart::forest::Forest;
use semichart::inspect::{Derivable, Explanation, rule_text};
use semichart::{Engine, Error, Input, Limit, Limits, Relation, Rules};
use semichart_tests::command::repository;

fn count(text: &str, n: usize) -> u64 {
    let rules = rules(&format!("size n.  range Place = 0..n.  {text}"));
    Engine::new().count(&Input::new(&rules).size("n", n)).unwrap().to_u64().unwrap()
}

/// Balanced brackets of two kinds, by a stack that holds a member and a position in each cell.
const BRACKETS: &str = "
    set Kind = {round, square}.
    term Stack = nil | cons(kind: Kind, opened: Place, rest: Stack).
    item at(step: Place, stack: Stack).
    beam at by step.
    at(0, nil).
    at(i + 1, cons(k, i, s)) :- at(i, s).
    at(i + 1, s) :- at(i, cons(_, _, s)).
    goal :- at(n, nil).";

#[test]
fn counts_are_the_closed_forms() {
    assert_eq!([0, 2, 4, 5, 6, 8].map(|n| count(BRACKETS, n)), [1, 2, 2 * 4, 0, 5 * 8, 14 * 16]);

    let trees = "term Tree = leaf | node(Tree, Tree).  item tree(shape: Tree, leaves: Place).
                 tree(leaf, 1).  tree(node(a, b), v + w) :- tree(a, v), tree(b, w).";
    let cases = [
        ("goal :- tree(_, n).", 14),
        ("goal :- tree(node(leaf, _), n).", 5),
        ("goal :- tree(t, n) if t == node(node(a, b), c), b == leaf.", 5),
        ("goal :- tree(node(a, _), n) if a != leaf.", 9),
        ("goal :- tree(node(node(a, a), node(b, _)), n) if a == b.", 1),
        ("goal :- tree(a, 3), tree(b, 3) if a != b.", 2),
        ("goal :- tree(a, 2), tree(node(a, b), n), tree(b, _).", 2),
        ("goal :- given tree(node(leaf, _), n).", 1),
        ("goal :- tree(a, _), given tree(node(a, node(_, _)), n).", 4),
    ];
    for (goal, expected) in cases {
        assert_eq!(count(&format!("{trees} {goal}"), 5), expected, "{goal}");
    }

    // Fields keep to their types, and a sum in one hides no variable.
    let spans = "term Span = span(Place, Place).  item has(span: Span).";
    assert_eq!(count(&format!("{spans} has(span(i, i + 2)).  goal :- has(_)."), 5), 4);
    assert_eq!(count(&format!("{spans} has(span(i, j)).  goal :- has(span(2 * i, i + 1)) if i >= 0."), 5), 3);
    assert_eq!(count(&format!("{spans} has(span(1, 3)).  goal :- has(span(1, i + j)) if i >= 0, j >= 0."), 5), 4);
}

#[test]
fn a_beam_builds_and_matches_them_too() {
    let rules = rules(&format!("size n.  range Place = 0..n.  {BRACKETS}"));
    let mut beam = Beam::new(1000).unwrap();
    let forest = beam.search(&Input::new(&rules).size("n", 6)).unwrap().forest().unwrap();
    assert_eq!(forest.count(forest.scores()).unwrap().to_u64(), Some(40));
    assert!(forest.nodes().any(|node| rules.describe(node.item()) == "at(2, cons(square, 1, cons(round, 0, nil)))"));
}

#[test]
fn the_keyword_is_still_a_name_and_constructors_go_by_type() {
    assert_eq!(count("item term(term: Place).  term: term(term) if term > 0.  goal :- term(_).", 3), 3);
    assert_eq!(count("item term.  term.  term if n > 0.  goal :- term.", 3), 2);
    let lists = "term A = n | pair(A, B).  term B = n | pair(B, Place).  item pair(a: A, at: Place).";
    assert_eq!(count(&format!("{lists} pair(pair(n, pair(n, n)), n).  goal :- pair(pair(_, pair(n, i)), i)."), 3), 1);
}

#[test]
fn a_mirror_swaps_constructors() {
    let rules = rules(
        "size n.  range Place = 0..n.  term Move = stay | up(Place) | down(Place).  item at(place: Place, last: Move).
         at(1, stay).  mirror up <-> down { at(i + 1, up(i)) :- at(i, stay). }  goal :- at(0, down(1)).",
    );
    assert!(Engine::new().recognize(&Input::new(&rules).size("n", 2)).unwrap());
    assert_eq!(rule_text(&rules, &rules.rules()[2]), "at(i - 1, down(i)) :- at(i, stay).");
}

#[test]
fn slips_are_explained() {
    let cases = [
        ("t(x).", "the variable `x` is unbounded"),
        ("t(f(x)) :- t(g(x)).", "unknown constructor `g`"),
        ("t(f(z, z)).", "`f` takes 1 argument, not 2"),
        ("t(1).", "this is a number, where a `T` is needed"),
        ("t(x) :- t(x) if x < z.", "this is a `T`, where a number is needed"),
        ("term U = a | a.", "`a` is declared twice"),
        ("term U = a(V).", "unknown type `V`"),
    ];
    for (rest, expected) in cases {
        let text = format!("term T = z | f(T).  item t(x: T).  goal :- t(z).  {rest}");
        assert_eq!(Rules::parse("slip", &text).unwrap_err().message(), expected, "{rest}");
    }
}

#[test]
fn a_rule_that_builds_without_end_is_named() {
    let start = "term T = z | f(T) | pair(T, T).  item t(x: T).  item u(x: T).  t(z).  goal :- u(_).
                 innocent: u(f(f(f(x)))) :- t(x).\n";
    let mut limits = Limits::default();
    limits.items = 20_000;
    let cases = [
        ("guilty: t(f(x)) :- t(x).", Limit::TermDepth),
        ("guilty: t(pair(x, x)) :- t(x).", Limit::TermDepth),
        ("guilty: t(pair(x, y)) :- t(x), t(y).", Limit::Items),
    ];
    for (rest, expected) in cases {
        let mut engine = Engine::new();
        engine.set_limits(limits);
        let error = engine.best(&Input::new(&rules(&format!("{start}{rest}")))).unwrap_err();
        assert!(matches!(error, Error::Limit { limit, .. } if limit == expected), "{error}");
        assert!(
            error.to_string().starts_with("the rule `guilty` on line 3,") && error.to_string().len() < 300,
            "{error}"
        );
    }
}

const WRAPS: &str = "
    set Word.  term T = word(Word) | wrap(T) | end.  relation seed(x: T).  item t(x: T, depth: Depth).  range Depth = 0..2.
    t(x, 0) :- seed(x).  t(wrap(x), d + 1) :- t(x, d).  goal :- t(wrap(wrap(word(_))), 2).";

fn with_seeds<T>(seeds: &[&str], ask: impl FnOnce(&Input<'_>) -> T) -> T {
    let rules = rules(WRAPS).with_members("Word", ["tea", "a \"b\", (c)", "7"]).unwrap();
    let domain = rules.predicate("seed").unwrap().parameters()[0].domain();
    let numbers: Vec<u32> = seeds.iter().map(|seed| rules.read_value(domain, seed).unwrap()).collect();
    assert_eq!(Vec::from_iter(numbers.iter().map(|&number| rules.spell(domain, number))), seeds);
    let seed = Relation::new(1, numbers.iter().map(|&number| ([number], -1.0))).unwrap();
    ask(&Input::new(&rules).size("Word", 3).relation("seed", &seed))
}

#[test]
fn a_saved_forest_keeps_the_names_and_only_its_own_terms() {
    let spelt = |forest: &Forest| -> Vec<String> {
        forest.nodes().map(|node| node.item()).chain(forest.parts()).map(|it| forest.rules().describe(it)).collect()
    };
    let of = |seeds: &[&str]| with_seeds(seeds, |input| Engine::new().forest(input).unwrap());
    let used = [r#"word("a \"b\", (c)")"#, "word(7)"];
    let forest = of(&["wrap(wrap(end))", used[0], used[1]]);
    assert!(spelt(&forest).contains(&"t(wrap(word(7)), 1)".to_owned()));
    assert_eq!(spelt(&Forest::from_bytes(&forest.to_bytes()).unwrap()), spelt(&forest));
    assert_eq!(spelt(&serde_json::from_value(serde_json::to_value(&forest).unwrap()).unwrap()), spelt(&forest));
    assert_eq!(forest.to_bytes(), of(&used).to_bytes());

    let stored = Forest::from_bytes(&std::fs::read(repository("tests/fixtures/forests/format-2.forest")).unwrap());
    assert!(spelt(&stored.unwrap()).contains(&"lexicon(prove, fwd(back(s, np), np))".to_owned()));
}

#[test]
fn why_not_reads_and_writes_them() {
    with_seeds(&["word(tea)"], |input| {
        let derivable = Derivable::new(input, Limits::default()).unwrap();
        assert_eq!(derivable.why_not("t(wrap( word(tea) ), 1)").unwrap(), Explanation::Derived);
        let Ok(Explanation::Stopped(failures)) = derivable.why_not("t(wrap(word(7)), 1)") else { panic!() };
        assert_eq!(failures[1].attempts[0].obstacles[0].to_string(), "t(word(7), 0) is not derived");
        let Ok(Explanation::Stopped(failures)) = derivable.why_not("t(end, 1)") else { panic!() };
        assert!(failures.iter().all(|failure| failure.attempts.is_empty()));
        assert!(derivable.why_not("t(word(jam), 0)").unwrap_err().to_string().contains("`jam` is no member of `Word`"));
    });
}

#[test]
fn deep_text_is_read_and_numbers_that_are_no_terms_are_refused() {
    let deep = format!("{}end{}", "wrap(".repeat(20_000), ")".repeat(20_000));
    with_seeds(&[&deep], |input| assert!(matches!(Engine::new().best(input), Err(Error::Limit { .. }))));
    let (rules, seed) = (rules(WRAPS), Relation::new(1, [([5], 0.0)]).unwrap());
    let error = Engine::new().best(&Input::new(&rules).size("Word", 1).relation("seed", &seed)).unwrap_err();
    assert!(error.to_string().contains("given to no `T`"), "{error}");
}
