//! The parser `cube`, on a made-up treebank and against brute force.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use semichart::Engine;
use semichart_parsers::dependency::{
    Algorithm, Design, Event, Parse, ParseOptions, Parser, Sentence, TrainOptions, Word,
};
use semichart_tests::assert_close;
use semichart_tests::brute_force::trees;
use semichart_tests::command::repository;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

/// A verb and then nouns that all look alike. The first two hang from the verb, and each later one from the one before,
/// so a noun's place is known only to features that count.
fn sentence(nouns: u32) -> Sentence {
    let noun = |at: u32| {
        let (head, label) = [(1, "first"), (1, "second")].get(at as usize).copied().unwrap_or((at + 1, "more"));
        Word::new("tea").with_upos("NOUN").with_head(head).with_label(label)
    };
    Sentence::new(
        [Word::new("pour").with_upos("VERB").with_head(0).with_label("root")].into_iter().chain((0..nouns).map(noun)),
    )
    .unwrap()
}

/// The parser, and the notes of its training.
fn train(
    treebank: &[Sentence],
    change: impl FnOnce(&mut TrainOptions),
) -> Result<(Parser, String), semichart_parsers::Error> {
    let (mut options, mut notes) = (TrainOptions::default(), String::new());
    let design = Design::named("cube", &mut options)?;
    (options.epochs, options.relabel, options.recover_crossing, options.hash_bits) =
        (Some(5), Some(false), Some(false), Some(14));
    change(&mut options);
    let parser = Parser::train(&design, treebank, Some(treebank), &options, &mut |event| {
        if let Event::Note(note) = event {
            notes += note;
        }
        Ok(())
    })?;
    Ok((parser, notes))
}

fn treebank() -> Vec<Sentence> {
    (0..24).map(|index| sentence(index % 6)).collect()
}

fn parse(parser: &Parser, sentence: &Sentence, change: impl FnOnce(&mut ParseOptions)) -> Vec<Parse> {
    let mut options = ParseOptions::default();
    change(&mut options);
    parser.parse(&mut Engine::new(), sentence, &options).unwrap().trees
}

fn assert_learned(parser: &Parser) {
    let best = &parse(parser, &sentence(5), |_| {})[0];
    assert_eq!(best.heads, [0, 1, 1, 3, 4, 5]);
    assert_eq!(best.labels, ["root", "first", "second", "more", "more", "more"]);
}

#[test]
fn it_learns_counts_search_errors_and_repeats_itself() {
    let (parser, notes) = train(&treebank(), |_| {}).unwrap();
    assert_learned(&Parser::from_bytes(&parser.to_bytes().unwrap()).unwrap());
    assert!(notes.contains("search errors: 0 of 24"), "{notes}");
    assert_eq!(parser.to_bytes().unwrap(), train(&treebank(), |_| {}).unwrap().0.to_bytes().unwrap());
    assert_learned(&train(&treebank(), |options| options.learner = Some(Algorithm::Perceptron)).unwrap().0);

    let given = Sentence::new([Word::new("pour"), Word::new("tea").with_head(0), Word::new("tea")]).unwrap();
    assert_eq!(parse(&parser, &given, |options| options.keep_heads = true)[0].heads[1], 0);
    let confidences = parse(&parser, &sentence(3), |options| options.confidence = true).remove(0).confidences.unwrap();
    assert!(confidences.iter().all(|confidence| (0.5..=1.0).contains(confidence)), "{confidences:?}");
}

#[test]
fn it_learns_from_partial_annotation() {
    let mut random = Pcg64Mcg::seed_from_u64(3);
    let mut blank = |word: &Word| {
        if random.random_bool(0.2) { Word::new(word.form()).with_upos(word.upos()) } else { word.clone() }
    };
    let partial = |whole: &Sentence| Sentence::new(whole.words().iter().map(&mut blank)).unwrap();
    assert_learned(&train(&Vec::from_iter([treebank(), treebank()].concat().iter().map(partial)), |_| {}).unwrap().0);
}

#[test]
fn a_stored_model_still_opens() {
    assert_learned(&Parser::load(repository("tests/fixtures/forests/cube.model")).unwrap());
}

#[test]
fn absurd_settings_are_refused() {
    let message = |change: fn(&mut TrainOptions)| train(&treebank(), change).err().unwrap().to_string();
    assert!(message(|options| options.search.k = Some(0)).contains("--k must be from 1"));
    assert!(message(|options| options.search.beam = Some(4)).contains("cube has no beam"));
    assert!(message(|options| options.cube.label_choices = Some(0)).contains("--label-choices"));
    let (parser, mut options) = (train(&treebank()[..4], |_| {}).unwrap().0, ParseOptions::default());
    options.search.k = Some(usize::MAX);
    assert!(parser.check(&options).unwrap_err().to_string().contains("--k must be from 1"));
}

const LABELS: [&str; 4] = ["first", "more", "root", "second"];
const NO_LABEL: u32 = u32::MAX;

/// A score for every part. The hashes of whole lists of labels, which end two kinds of part, are not looked at.
fn noise(part: &str, arguments: &[u32]) -> f64 {
    let mut hasher = DefaultHasher::new();
    (part, &arguments[..arguments.len().min(if part == "both_sides" { 6 } else { 7 })]).hash(&mut hasher);
    (hasher.finish() % 2001) as f64 / 1000.0 - 1.0
}

/// A labelled tree's score, from the definitions of its parts.
fn score_from_scratch(heads: &[u32], labels: &[u32]) -> f64 {
    // Each side is led by the head itself, twice, and then runs outward.
    let side = |head: u32, is_right: bool| {
        let mut deps: Vec<_> = (1..)
            .zip(labels.iter().copied())
            .filter(|&(dep, _)| heads[dep as usize - 1] == head && (dep > head) == is_right)
            .collect();
        deps.sort_by_key(|&(dep, _)| head.abs_diff(dep));
        [vec![(head, NO_LABEL); 2], deps].concat()
    };
    let mut total = 0.0;
    for ((m, &h), &label) in (1..).zip(heads).zip(labels) {
        let siblings = side(h, m > h);
        let at = siblings.iter().position(|sibling| sibling.0 == m).unwrap();
        let ((t, t_label), (s, s_label)) = (siblings[at - 2], siblings[at - 1]);
        total +=
            noise("arc", &[h, m]) + noise("sib", &[h, s, m]) + if s == h { 0.0 } else { noise("tsib", &[h, t, s, m]) };
        total += noise("sib_labels", &[h, s, m, label, s_label, t_label, at as u32 - 1]);
        let [left, right] = [false, true].map(|is_right| {
            let (children, is_outer) = (side(m, is_right), is_right == (m > h));
            for pair in children[1..].windows(2) {
                let (c, c_label) = pair[1];
                total += noise("grand", &[h, m, c])
                    + noise("gsib", &[h, m, pair[0].0, c])
                    + noise("grand_labels", &[h, m, c, label, c_label]);
            }
            let (count, last) = (children.len() as u32 - 2, children[children.len() - 1]);
            total += noise("valency", &[h, m, label, is_outer.into(), count, last.1, children[count as usize].1]);
            total += if !is_outer && s != h && count > 0 { noise("sib_grand", &[h, s, m, last.0]) } else { 0.0 };
            (count, last.1)
        });
        total += noise("both_sides", &[m, label, left.0, right.0, left.1, right.1]);
    }
    total
}

#[test]
fn every_score_is_that_of_its_tree_and_a_wide_k_is_exact() {
    let (parser, _) = train(&treebank(), |options| options.without = vec!["label".into()]).unwrap();
    let list = |nouns, k| {
        let found = parse(&parser, &sentence(nouns), |options| {
            options.rescorer =
                Some(Arc::new(|_: &Sentence, part: &str, arguments: &[u32], _: f64| noise(part, arguments)));
            (options.search.k, options.k_best, options.no_pruning) = (Some(k), 20, true);
        });
        for tree in &found {
            let labels = tree.labels.iter().map(|label| LABELS.iter().position(|known| known == label).unwrap() as u32);
            assert_close(tree.score, score_from_scratch(&tree.heads, &Vec::from_iter(labels)), "a reported score");
        }
        found
    };
    assert!(list(5, 1).len() == 1 && list(5, 5).len() >= 5);

    let mut all = Vec::new();
    for heads in trees(4, false, true).iter() {
        let heads: Vec<u32> = heads.iter().map(|&head| head as u32).collect();
        for labelling in 0..81usize {
            let label =
                |(&head, at): (&u32, u32)| if head == 0 { 2 } else { [0, 1, 3][labelling / 3usize.pow(at) % 3] };
            all.push(score_from_scratch(&heads, &Vec::from_iter(heads.iter().zip(0..).map(label))));
        }
    }
    all.sort_by(|a, b| b.total_cmp(a));
    // The root's word makes each labelling come three times.
    list(3, 10_000)
        .iter()
        .zip(all.iter().step_by(3))
        .for_each(|(found, &best)| assert_close(found.score, best, "a best score"));
}
