//! Beams that prune.

use crate::stacks::{StackModel, heads, rules, systems};
use semichart::beam::{Beam, OnFall};
use semichart::{Engine, Error, Input, Limits};
use semichart_tests::assert_close;
use std::cell::{Cell, RefCell};
use std::collections::HashSet;

#[test]
fn without_merging_it_is_the_textbook_search() {
    for (system, seed) in systems().flat_map(|system| (0..20).map(move |seed| (system.name(), seed))) {
        let (model, rules, width) = (StackModel { n: 14, seed }, rules(system, false), 1 + seed as usize % 7);
        let beams = model.textbook_beams(system.ends_with("scan"), width);
        let mut beam = Beam::new(width).unwrap();
        beam.set_merging(false);
        let search = model.with_input(&rules, |input| beam.search(input)).unwrap();
        assert_eq!(search.prefixes().len(), beams.len());
        for (prefix, expected) in search.prefixes().zip(&beams) {
            assert_close(prefix.score(), expected[0].score, format_args!("{system}, step {}", prefix.step()));
        }
        assert_eq!(heads(&rules, model.n, &search.best().unwrap()), beams.last().unwrap()[0].heads);
    }
}

#[test]
fn a_merged_prefix_scores_what_its_parts_do() {
    for (system, seed) in systems().flat_map(|system| (0..10).map(move |seed| (system.name(), seed))) {
        let (model, rules) = (StackModel { n: 25, seed }, rules(system, false));
        let mut beam = Beam::new(6).unwrap();
        let search = model.with_input(&rules, |input| beam.search(input)).unwrap();
        for prefix in search.prefixes() {
            let parts = prefix.parts();
            let actions = parts.iter().filter(|part| part.predicate != rules.predicate("arc").unwrap().id());
            assert_eq!(actions.count(), prefix.step() as usize);
            assert_close(prefix.score(), parts.iter().map(|&part| model.of_part(&rules, part)).sum(), system);
        }
        let (best, forest) = (search.best().unwrap(), search.forest().unwrap());
        assert_close(best.score(), best.parts().map(|part| model.of_part(&rules, part)).sum(), system);
        assert_close(best.score(), forest.best(forest.scores()).unwrap().unwrap().score(), system);
        assert!(
            forest.count(forest.scores()).unwrap().to_u64().unwrap() > 6,
            "merging packs more than a beam of trees"
        );
    }
}

#[test]
fn a_followed_derivation_falls_off_where_the_textbook_search_loses_it() {
    let rules = rules("arc-standard-scan", false);
    for seed in 0..20 {
        let model = StackModel { n: 5, seed };
        let every = model.textbook_beams(true, usize::MAX);
        let gold =
            model.with_input(&rules, |input| Engine::new().k_best(input, 1 + seed as usize)).unwrap().pop().unwrap();
        let end = every.last().unwrap().iter().find(|end| end.heads == heads(&rules, 5, &gold)).unwrap();
        let lost = |beam: &Vec<_>| !beam.iter().any(|state| end.passes_through(state));
        let expected = model.textbook_beams(true, 3).iter().position(lost).map(|step| step as u32);

        let mut beam = Beam::new(3).unwrap();
        beam.set_merging(false);
        let stopped = model.with_input(&rules, |input| beam.follow(input, &gold, OnFall::Stop)).unwrap();
        assert_eq!(stopped.fell_off(), expected);
        assert_eq!(stopped.prefixes().next_back().unwrap().step(), expected.unwrap_or(15));
        assert_eq!(stopped.best().is_some(), expected.is_none());
    }
}

#[test]
fn a_kept_derivation_is_in_the_forest() {
    let mut falls = 0;
    for (system, seed) in systems().flat_map(|system| (0..12).map(move |seed| (system.name(), seed))) {
        let (model, rules) = (StackModel { n: 7, seed }, rules(system, seed % 3 == 0));
        let gold = model.with_input(&rules, |input| Engine::new().samples(input, 1, seed)).unwrap().remove(0);
        let mut beam = Beam::new(2).unwrap();
        beam.set_merging(seed % 2 == 0);
        let search = model.with_input(&rules, |input| beam.follow(input, &gold, OnFall::Keep)).unwrap();
        falls += usize::from(search.fell_off().is_some());
        let forest = search.forest().unwrap();
        let only_gold = |part| if gold.parts().any(|other| other == part) { 0.0 } else { f64::NEG_INFINITY };
        let found = forest.best(&forest.parts().map(only_gold).collect::<Vec<_>>()).unwrap().unwrap();
        assert_eq!(heads(&rules, 7, &found), heads(&rules, 7, &gold));
    }
    assert!(falls > 12);
}

#[test]
fn a_replay_has_the_prefixes_of_its_derivation_alone() {
    let rules = rules("arc-standard-scan", false);
    for seed in 0..10 {
        let model = StackModel { n: 5, seed };
        let every = model.textbook_beams(true, usize::MAX);
        let gold = model.with_input(&rules, |input| Engine::new().samples(input, 1, seed)).unwrap().remove(0);
        let end = every.last().unwrap().iter().find(|end| end.heads == heads(&rules, 5, &gold)).unwrap();
        let mut beam = Beam::default();
        let search = model.with_input(&rules, |input| beam.replay(input, &gold)).unwrap();
        assert_eq!(search.prefixes().len(), every.len());
        for (prefix, states) in search.prefixes().zip(&every) {
            assert_close(prefix.score(), states.iter().find(|state| end.passes_through(state)).unwrap().score, seed);
        }
    }
}

#[test]
fn work_is_linear_parts_are_scored_once_and_only_survivors_get_states() {
    let rules = rules("arc-standard", false);
    let candidates_per_word = |n: usize| {
        let (asked, attached) = (RefCell::new(HashSet::new()), Cell::new(0));
        let arc = |arc: &[u32]| {
            assert!(asked.borrow_mut().insert(arc.to_vec()));
            crate::stacks::noise(1, arc)
        };
        let attach = |_: &[u32]| Some(attached.replace(attached.get() + 1));
        let leaf = |word: &[u32]| Some(word[0]);
        let push = |state: &[u32]| Some(state[1]);
        let input = Input::new(&rules).size("n", n).callback("arc", &arc);
        let input = input.function("attach", &attach).function("leaf", &leaf).function("push", &push);
        let statistics = Beam::new(4).unwrap().search(&input).unwrap().statistics();
        assert!(attached.get() as usize <= 4 * 2 * n);
        statistics.candidates as f64 / n as f64
    };
    assert!(candidates_per_word(2000) < 1.5 * candidates_per_word(20));
}

#[test]
fn bad_widths_scores_and_sizes_are_errors() {
    for width in [0, Beam::WIDEST + 1] {
        assert!(Beam::new(width).unwrap_err().to_string().contains("must be from 1 to 100000"));
    }
    let rules = rules("arc-standard-scan", false);
    let mut beam = Beam::new(4).unwrap();
    let not_a_number = |_: &[u32]| f64::NAN;
    let input = Input::new(&rules).size("n", 3);
    assert!(matches!(beam.search(&input.clone().callback("arc", &not_a_number)), Err(Error::BadScore { .. })));
    assert!(matches!(beam.search(&input), Err(Error::Input(_))));

    let mut limits = Limits::default();
    limits.items = 1000;
    beam.set_limits(limits);
    assert!(matches!(beam.search(&input.size("n", 100_000).zero("arc")), Err(Error::Limit { .. })));
}
