//! Scores from Rust code, arrays in odd layouts, and jobs that are too large.

use crate::{built_in, chart, heads, marginals};
use semichart::{Array, Error, Input, Instructions, Limit};
use semichart_tests::assert_close;
use semichart_tests::brute_force::{Model, Scores};
use std::cell::RefCell;
use std::collections::HashSet;

#[test]
fn a_callback_is_asked_once_for_a_part_and_equals_its_array() {
    for model in Model::EXACT {
        let (rules, scores) = (built_in(model.name(), false), Scores::random(model, 11, 3, 300.0, 0.1));
        let asked = RefCell::new(HashSet::new());
        let scorer = |name: &'static str| {
            let (asked, scores) = (&asked, &scores);
            move |part: &[u32]| {
                assert!(asked.borrow_mut().insert((name, part.to_vec())), "{name}{part:?} again");
                scores.get(name, &part.iter().map(|&at| at as usize).collect::<Vec<_>>())
            }
        };
        let scorers: Vec<_> = model.scores().iter().map(|score| (score.0, scorer(score.0))).collect();
        let input =
            scorers.iter().fold(Input::new(&rules).size("n", 11), |input, (name, scorer)| input.callback(name, scorer));
        let mut engine = chart(Instructions::Best);
        assert_eq!(engine.best(&input).unwrap(), engine.best(&scores.input(&rules)).unwrap());
        asked.borrow_mut().clear();
        assert_eq!(marginals(&mut engine, &input, "arc"), marginals(&mut engine, &scores.input(&rules), "arc"));
    }
}

#[test]
fn a_callback_is_asked_for_just_the_parts_that_a_mask_leaves() {
    let (rules, n) = (built_in("model1", false), 9);
    let mask = |arc: &[u32]| if (arc[0] + 2 * arc[1]) % 5 < 2 { f64::NEG_INFINITY } else { 0.0 };
    let cells = Vec::from_iter((0..100).map(|cell| mask(&[cell / 10, cell % 10])));
    let asked = RefCell::new(Vec::new());
    let gsib = |part: &[u32]| {
        asked.borrow_mut().push(part.to_vec());
        f64::from(part[0] * part[2]).sin()
    };
    let unscored = Input::new(&rules).size("n", n).zero("sib").zero("grand").zero("gsib");
    let as_array = unscored.clone().array("arc", Array::new(&cells, &[10, 10]).unwrap());
    let mut agenda = semichart::Engine::new();
    agenda.set_executor(semichart::Executor::Agenda);
    let (forest, id) = (agenda.forest(&as_array).unwrap(), rules.predicate("gsib").unwrap().id());
    let mut surviving =
        Vec::from_iter(forest.parts().filter(|part| part.predicate == id).map(|part| part.arguments.to_vec()));
    surviving.sort();
    assert!(surviving.len() > 50);
    for input in [as_array.callback("gsib", &gsib), unscored.callback("arc", &mask).callback("gsib", &gsib)] {
        let expected = agenda.log_z(&input).unwrap();
        asked.take();
        assert_close(chart(Instructions::Best).log_z(&input).unwrap(), expected, "log Z");
        asked.borrow_mut().sort();
        assert_eq!(*asked.borrow(), surviving);
    }
}

/// At 46 words a score with four arguments is streamed for the best tree and log Z, and stored for the rest.
#[test]
fn streamed_scores_give_the_answers_of_stored_ones() {
    let rules = built_in("model1", false);
    let noise = |part: &[u32]| {
        f64::from(part.iter().fold(1u32, |hash, at| (hash ^ at).wrapping_mul(0x9e37_79b1).rotate_left(13)) >> 8) / 1e6
    };
    let input =
        Input::new(&rules).size("n", 46).callback("arc", &noise).zero("sib").zero("grand").callback("gsib", &noise);
    let mut engine = chart(Instructions::Best);
    let (streamed, stored) = (engine.best(&input).unwrap().unwrap(), engine.k_best(&input, 1).unwrap().remove(0));
    assert_eq!(heads(&rules, &streamed), heads(&rules, &stored));
    assert_close(streamed.score(), stored.score(), "best");
    assert_close(engine.log_z(&input).unwrap(), marginals(&mut engine, &input, "arc").0, "log Z");

    let spoiled = |part: &[u32]| if part == [1, 30, 32, 40] { f64::NAN } else { 0.0 };
    let input = input.callback("gsib", &spoiled);
    assert!(matches!(engine.log_z(&input), Err(Error::BadScore { arguments, .. }) if arguments == [1, 30, 32, 40]));
}

#[test]
fn any_strides_and_float32_give_the_same_tree() {
    let (rules, mut engine) = (built_in("eisner", false), chart(Instructions::Best));
    let scores =
        Scores::from_fn(Model::Eisner, 12, |_, index| ((index[0] * 37 + index[1] * index[1] * 11) % 101) as f64 / 4.0);
    let expected = engine.best(&scores.input(&rules)).unwrap();
    // Transposed, with the heads running backwards.
    let turned: Vec<f32> = (0..169).map(|cell| scores.get("arc", &[12 - cell % 13, cell / 13]) as f32).collect();
    let array = Array::strided(&turned, 12, &[13, 13], &[-1, 13]).unwrap();
    assert_eq!(engine.best(&Input::new(&rules).size("n", 12).array("arc", array)).unwrap(), expected);
    assert!(Array::strided(&turned, 11, &[13, 13], &[-1, 13]).is_err());
}

#[test]
fn a_job_too_large_is_refused_before_any_score_is_asked_for() {
    let never = |_: &[u32]| -> f64 { panic!("asked for a score") };
    for (name, n) in [("eisner", 100_000), ("eisner", 1_000_000_000), ("model0", 100_000)] {
        let rules = built_in(name, false);
        let input =
            rules.scores().fold(Input::new(&rules).size("n", n), |input, score| input.callback(score.name(), &never));
        assert!(
            matches!(chart(Instructions::Best).best(&input), Err(Error::Limit { limit: Limit::Memory, .. })),
            "{name} at {n}"
        );
    }
}

#[test]
fn an_input_that_does_not_fit_says_how() {
    let (rules, cells) = (built_in("eisner", false), [0.0; 9]);
    let sized = || Input::new(&rules).size("n", 3);
    let inputs =
        [Input::new(&rules), sized(), sized().zero("ark"), sized().array("arc", Array::new(&cells, &[3, 3]).unwrap())];
    let messages = inputs.map(|input| chart(Instructions::Best).best(&input).unwrap_err().to_string());
    let expected = [
        "the size of `n` is not given",
        "the score `arc` is not given",
        "eisner has no score `ark`; did you mean `arc`?",
        "`arc` has shape [3, 3], and needs [4, 4]",
    ];
    assert_eq!(messages, expected);
}
