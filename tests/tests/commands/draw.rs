//! `semichart draw`.

use crate::infer::TWO_WORDS;
use semichart_parsers::workbench::draw::{Alignment, DependencyTree, Picture};
use semichart_tests::brute_force::{Model, Scores, trees};
use semichart_tests::command::Folder;
use serde_json::{Value, json};

const AWKWARD: [&str; 3] = ["<b>&\"", "$_\\", "nghiên cứu"];

fn conllu(words: &[&str], heads: &[usize]) -> String {
    let row = |(id, (word, head))| format!("{id}\t{word}\t_\t_\t_\t_\t{head}\tdep\t_\t_\n");
    (1..).zip(words.iter().zip(heads)).map(row).collect()
}

fn svg_texts(svg: &str) -> Vec<String> {
    let document = roxmltree::Document::parse(svg).unwrap();
    assert!(document.descendants().all(|node| node.tag_name().name() != "b"));
    document
        .descendants()
        .filter(|node| node.has_tag_name("text"))
        .map(|node| node.text().unwrap_or_default().into())
        .collect()
}

#[test]
fn awkward_words_stay_text_in_every_format() {
    let (folder, mut scores) = (Folder::new(), Scores::random(Model::Eisner, 3, 1, 1.0, 0.0).to_json());
    scores["words"] = json!(AWKWARD);
    folder.write("scores.jsonl", scores.to_string()).write("tree.conllu", conllu(&AWKWARD, &[2, 0, 2]));
    folder.write("tree.ptb", format!("(S (A {}) (B {}) (C {}))", AWKWARD[0], AWKWARD[1], AWKWARD[2]));
    for subject in ["tree tree.conllu", "tree tree.ptb", "best eisner scores.jsonl", "marginals eisner scores.jsonl"] {
        let draw = |format| folder.run(&format!("draw {subject} --format {format}")).success();
        let (svg, text, latex, dot) = (svg_texts(&draw("svg")).join(" "), draw("text"), draw("latex"), draw("dot"));
        assert!(AWKWARD.iter().all(|word| svg.contains(word)), "{subject}: {svg}");
        assert!(AWKWARD[..2].iter().all(|word| text.contains(word)), "{subject}: {text}");
        assert!(
            latex.contains(r"\textless{}b\textgreater{}\symbol{38}") && latex.contains(r"\$\_\textbackslash{}"),
            "{latex}"
        );
        assert!(dot.contains(r#""<b>&amp;\"""#) && dot.contains(r#""$_\\""#), "{subject}: {dot}");
    }
    let escape = DependencyTree::new([Some(0)]).with_words(["\u{1b}[31m"]);
    assert!(!escape.text().contains('\u{1b}') && svg_texts(&escape.svg()).contains(&"\u{fffd}[31m".to_owned()));
}

#[test]
fn pictures_as_text() {
    let (folder, words) = (Folder::new(), ["She", "saw", "stars", "today"]);
    folder.write("gold", conllu(&words, &[2, 0, 2, 2])).write("parsed", conllu(&words, &[2, 0, 2, 1]));
    folder.write("tree.ptb", "(S (NP (PRP She)) (VP (VBD saw) stars))").write("scores.jsonl", TWO_WORDS);
    let transcript = [
        "tree parsed --gold gold",
        "tree parsed --gold gold --format latex",
        "tree tree.ptb",
        "tree tree.ptb --format latex",
        "derivation eisner scores.jsonl",
        "derivation eisner --size n=1 --format latex",
        "marginals sibling --size n=3 --score sib",
        "forest eisner --size n=1",
        "rules eisner",
    ]
    .map(|arguments| format!("$ draw {arguments}\n{}", folder.run(&format!("draw {arguments}")).success()));
    insta::assert_snapshot!(transcript.join("\n"));
}

#[test]
fn a_proof_names_its_rules_and_a_forest_has_every_hyperedge() {
    let folder = Folder::new();
    folder.write("scores.jsonl", TWO_WORDS).run("draw derivation eisner scores.jsonl --out PROOF.SVG").success();
    let texts = svg_texts(&folder.read("PROOF.SVG"));
    for (text, times) in [("attach", 2), ("finish", 2), ("arc(1, 2)", 1), ("goal", 1)] {
        assert_eq!(texts.iter().filter(|found| *found == text).count(), times, "{text}");
    }
    let dot = folder.run("draw forest sibling --size n=4").success();
    let growth =
        &folder.run("compare sibling --growth 4 --inputs 1 --json").json_lines()[0]["entrants"][0]["growth"][0];
    assert_eq!(
        [&growth["items"], &growth["hyperedges"]],
        [dot.matches("shape=box").count(), dot.matches("shape=plain").count()]
    );
}

#[test]
fn any_heads_can_be_drawn() {
    let faulty = [vec![], vec![1], vec![2, 1], vec![9, 0], vec![0, 3, 4, 2]];
    let chain = (0..2000).collect();
    for heads in trees(4, true, false).iter().chain(&faulty).chain([&chain]) {
        let tree = DependencyTree::new(heads.iter().copied().map(Some));
        assert_eq!(tree.text().lines().count(), heads.len() + 1, "{heads:?}");
        let arrows = heads.iter().filter(|&&head| head <= heads.len()).count();
        assert_eq!(tree.svg().matches("h6.4z").count(), arrows, "{heads:?}");
    }
}

#[test]
fn bad_arguments_are_refused_and_leave_no_file() {
    let folder = Folder::new();
    folder
        .write("a", conllu(&["a"], &[0]))
        .write("b", conllu(&["b"], &[0]))
        .write("none", r#"{"arc": [[0, null], [0, 0]]}"#);
    for (arguments, status, message) in [
        ("tree a --out x.png", 2, "no format goes with .png"),
        ("tree a --sentence 2 --out x.svg", 1, "there is no sentence 2"),
        ("tree a --gold b", 1, "has other words"),
        ("best eisner none --out x.svg", 1, "no derivation"),
        ("forest eisner --size n=2 --out x.svg", 2, "DOT only"),
        ("derivation mst --size n=2", 2, "no proof"),
        ("marginals eisner --size n=2 --score sib", 2, "no score `sib`"),
    ] {
        let found = folder.run(&format!("draw {arguments}")).failure(status);
        assert!(found.contains(message), "{arguments}: {found}");
    }
    assert_eq!(folder.names(), ["a", "b", "none"]);
}

/// Scores on which `liked` parts score 1, and all others -1.
fn liking(shape: &[usize], liked: &[&[usize]]) -> Value {
    let below = |at| liked.iter().filter(|part| part[0] == at).map(|part| &part[1..]).collect::<Vec<_>>();
    match shape {
        [] => json!(if liked.is_empty() { -1 } else { 1 }),
        [length, inner @ ..] => (0..*length).map(|at| liking(inner, &below(at))).collect(),
    }
}

#[test]
fn tags_segments_brackets_and_alignments() {
    let (folder, words) = (Folder::new(), ["to", "New", "York", "<b>&"]);
    let named = |name, set: &str, members| {
        let text = semichart_grammars::rules(name).unwrap().replace(set, &set.replace('.', members));
        folder.write(&format!("{name}.rules"), text);
    };
    named("tag-chain", "set Tag.", " = {ADP, PROPN}.");
    named("semi-markov", "set Label.", " = {other, place}.");
    let emission = liking(&[4, 2], &[&[0, 0], &[1, 1], &[2, 1], &[3, 0]]);
    let mut transcript = String::new();
    for (rules, mut scores) in [
        ("tag-chain.rules", json!({"emission": emission, "transition": liking(&[2, 2], &[])})),
        ("semi-markov.rules", json!({"segment": liking(&[5, 5, 2], &[&[0, 1, 0], &[1, 3, 1], &[3, 4, 0]])})),
        ("spans", json!({"span": liking(&[5, 5], &[&[1, 3], &[0, 3]])})),
        ("alignment", json!({"pair": liking(&[2, 2], &[&[1, 0]])})),
    ] {
        scores["words"] = json!(words);
        folder.write("scores.jsonl", scores.to_string());
        let draw = |format| folder.run(&format!("draw best {rules} scores.jsonl --format {format}")).success();
        let texts = svg_texts(&draw("svg"));
        assert!(words.iter().all(|word| texts.contains(&word.to_string())), "{rules}: {texts:?}");
        transcript += &format!("==== {rules}\n{}{}{}", draw("text"), draw("latex"), draw("dot"));
    }
    let crossing = Alignment::new(2, 3, [(0, 2), (1, 0), (1, 9)]).with_words(["red", "wine", "vin", "très", "rouge"]);
    insta::assert_snapshot!(transcript + &crossing.text());
}
