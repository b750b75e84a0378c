//! Beams over rule files that have nothing to do with stacks.

use crate::stacks::noise;
use semichart::beam::Beam;
use semichart::{Engine, Error, Input, Relation, Rules};
use semichart_tests::assert_close;

/// Steps that skip ahead, a variable that is enumerated, and a goal reached at several steps.
const SEGMENTS: &str = "
    size n.  range Gap = 0..n.  range Label = 0..2.
    score weight(from: Gap, to: Gap, before: Label, label: Label).
    item prefix(to: Gap, last: Label).
    beam prefix by to.
    prefix(0, 0).
    prefix(j, b) :- prefix(i, a), weight(i, j, a, b) if i < j <= i + 3.
    goal :- prefix(j, _) if j >= n - 1.";

/// Two tails from the beam, a relation, a relation as a side condition, and an item from before the first step.
const SPANS: &str = "
    size n.  range Gap = 0..n.  range Label = 0..2.
    score weight(from: Gap, label: Label).
    relation rule(parent: Label, left: Label, right: Label).
    item word(from: Gap, label: Label).
    item span(width: Gap, from: Gap, label: Label).
    beam span by width.
    word(i, a) :- weight(i, a) if i < n.
    span(1, i, a) :- word(i, a), given rule(_, a, _).
    span(v + w, i, a) :- span(v, i, b), span(w, i + v, c), rule(a, b, c).
    goal :- span(n, 0, 0).";

/// One item used twice, and a function that may have no value and that a score depends on.
const HALVES: &str = "
    size n.  range Size = 0..n.  range Label = 0..2.
    function mix(left: Label, right: Label): Label.
    score weight(size: Size, label: Label).
    item tree(size: Size, label: Label).
    beam tree by size.
    tree(1, a) :- weight(1, a).
    tree(v + w, mix(a, b)) :- tree(v, a), tree(w, b), weight(v + w, mix(b, a)).
    tree(2 * v + 1, a) :- tree(v, a), tree(v, a).
    goal :- tree(n, _).";

#[test]
fn a_wide_beam_agrees_with_the_agenda() {
    let weight = |part: &[u32]| noise(3, part);
    let mix = |labels: &[u32]| (labels != [2, 2]).then(|| (labels[0] + 2 * labels[1]) % 3);
    let tuples = [[0, 0, 1], [0, 1, 1], [1, 0, 2], [1, 1, 0], [2, 1, 2], [0, 0, 0]];
    let grammar = Relation::new(3, tuples.map(|tuple| (tuple, noise(4, &tuple)))).unwrap();
    let mut beam = Beam::new(1000).unwrap();
    for (text, n) in [SEGMENTS, SPANS, HALVES].into_iter().flat_map(|text| (1..=7).map(move |n| (text, n))) {
        let rules = Rules::parse("example", text).unwrap();
        let mut input = Input::new(&rules).size("n", n).callback("weight", &weight);
        if text == SPANS {
            input = input.relation("rule", &grammar);
        } else if text == HALVES {
            input = input.function("mix", &mix);
        }
        let (search, mut engine) = (beam.search(&input).unwrap(), Engine::new());
        let forest = search.forest().unwrap();
        assert_eq!(forest.count(forest.scores()).unwrap().to_u64(), engine.count(&input).unwrap().to_u64(), "{text}");
        assert_close(forest.log_z(forest.scores()).unwrap(), engine.log_z(&input).unwrap(), text);
        assert_close(search.best().unwrap().score(), engine.best(&input).unwrap().unwrap().score(), text);
    }
}

#[test]
fn a_result_outside_its_type_is_the_same_error_as_on_the_agenda() {
    let (rules, mix) = (Rules::parse("example", HALVES).unwrap(), |_: &[u32]| Some(3));
    let input = Input::new(&rules).size("n", 2).zero("weight").function("mix", &mix);
    let errors = [Beam::default().search(&input).err(), Engine::new().best(&input).err()];
    assert_eq!(errors, [(); 2].map(|()| Some(Error::Input("mix(0, 0) returned 3, which is outside `Label`".into()))));
}

#[test]
fn a_variable_may_be_negative() {
    let text = "size n.  range Step = 0..n.  item a(step: Step).  beam a by step.
                a(0).  a(i + 1) :- a(i) if -2 <= d <= i - 1.  goal :- a(n).";
    let (rules, mut beam) = (Rules::parse("example", text).unwrap(), Beam::new(100).unwrap());
    let forest = beam.search(&Input::new(&rules).size("n", 3)).unwrap().forest().unwrap();
    assert_eq!(forest.count(forest.scores()).unwrap().to_u64(), Some(2 * 3 * 4));
}

#[test]
fn rule_files_that_a_beam_cannot_run_are_told_why() {
    let start = "size n.  range Step = 0..n.  item a(step: Step).  item b(step: Step).  a(0).  goal :- a(n), b(0).";
    let cases = [
        ("a(i + 1) :- a(i).  b(0).", "it has no `beam` statement"),
        ("beam a, b by step.  a(i + 1) :- a(i).  b(i) :- a(i).", "the head's step must come after"),
        ("beam a by step.  a(i + 1) :- a(i).  b(0).  b(i + 1) :- b(i).", "`b` is derived from itself outside the beam"),
        ("beam a by step.  a(i + 1) :- a(i).  b(0) :- a(i).", "b(0) is derived again after it was used"),
    ];
    for (rest, cause) in cases {
        let rules = Rules::parse("example", &format!("{start}  {rest}")).unwrap();
        match Beam::new(2).unwrap().search(&Input::new(&rules).size("n", 3)) {
            Err(Error::Declined(message)) => assert!(message.contains(cause), "{message}"),
            other => panic!("{rest} gave {:?}", other.map(|search| search.best())),
        }
    }
}
