//! Members and terms by name, in JSON lines and in TSV files.

use semichart_tests::command::Folder;
use serde_json::{Value, json};

const LEXICON: &str = "the\tfwd(np, n)\n1990\tn\t-1\n#\tn\t-0.25\nbarks\tback(s, np)\t-0.5\n";

fn folder() -> Folder {
    let folder = Folder::new();
    let line = |noun| json!({"n": 3, "start": [["s"]], "word": [[0, "the"], [1, noun], [2, "barks"]]});
    folder.write("lexicon.tsv", LEXICON).write("in.jsonl", format!("{}\n{}\n{}", line("1990"), line("#"), line("cat")));
    folder
}

#[test]
fn a_tsv_file_goes_with_every_input_however_it_was_saved() {
    let folder = folder();
    let answers = |file: &str| folder.run(&format!("infer ccg in.jsonl lexicon={file} --best --json")).json_lines();
    let expected = answers("lexicon.tsv");
    assert_eq!(Value::from_iter(expected.iter().map(|it| it["best"]["score"].clone())), json!([-1.5, -0.75, null]));
    assert!(expected[0]["best"]["parts"]["lexicon"].as_array().unwrap().contains(&json!(["barks", "back(s, np)"])));
    let variants = [
        format!("\u{feff}Form\tCategory\tweight\r\n{}", LEXICON.replace('\n', "\t \r\n\r\n")).into_bytes(),
        format!("# A comment.\n{}", LEXICON.replace("fwd(np, n)", "\"fwd( np,n )\"")).into_bytes(),
        b"\tweight\tnote\tcategory\tform\n0\t0\t\tfwd(np, n)\tthe\n1\t-1\ta year\tn\t1990\n\
          2\t-0.25\t\tn\t#\n3\t-0.5\t\tback(s, np)\tbarks\n"
            .to_vec(),
        LEXICON.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    for variant in variants {
        folder.write("saved.tsv", variant);
        assert_eq!(answers("saved.tsv"), expected);
    }
}

#[test]
fn a_bad_row_is_named_with_its_line() {
    let folder = folder();
    let cases = [
        ("dog n", "it has no tab"),
        ("dog\tfwd(n)", "the `,` of `fwd(result: Cat, argument: Cat)`"),
        ("dog\tvp", "`vp` is no constructor of `Cat`"),
        ("dog\tn\t0,5", "`0,5` is no log weight"),
        ("dog\tn\tNaN", "its weight is NaN"),
        ("dog\tn\t0\t0", "it has 4 columns"),
        ("the\tfwd(np,n)", "lexicon(the, fwd(np, n)) is listed twice"),
    ];
    for (row, cause) in cases {
        folder.write("bad.tsv", format!("{LEXICON}{row}\n"));
        let message = folder.run("infer ccg in.jsonl lexicon=bad.tsv").failure(1);
        assert!(message.contains("bad.tsv:5") && message.contains(cause), "{message}");
    }
    assert!(
        folder.run("infer ccg in.jsonl lexicon=lexicon.tsv --max-input-size 0.1k").failure(1).contains("raises it")
    );
}

#[test]
fn a_set_that_indexes_an_array_is_listed() {
    let folder = Folder::new();
    folder.write(
        "tags.rules",
        "set Tag. score weight(tag: Tag). relation allowed(tag: Tag). goal :- allowed(t), weight(t).",
    );
    folder.write("tags.txt", "noun\nverb\n").write("allowed.tsv", "verb\n").write("numbers.tsv", "1\n");
    let run =
        |rest: &str, line: Value| folder.run_with_input(&format!("infer tags.rules - --json {rest}"), line.to_string());
    let best = json!({"score": 2.0, "parts": {"weight": [["verb"]], "allowed": [["verb"]]}});
    let listed = json!({"Tag": ["noun", "verb"], "weight": [1, 2]});
    assert_eq!(run("allowed=allowed.tsv", listed).json_lines()[0]["best"], best);
    assert_eq!(run("Tag=tags.txt", json!({"weight": [1, 2], "allowed": [[1]]})).json_lines()[0]["best"], best);
    assert_eq!(
        run("allowed=numbers.tsv", json!({"weight": [1, 2]})).json_lines()[0]["best"]["parts"]["weight"],
        json!([[1]])
    );
    assert!(run("allowed=allowed.tsv", json!({"weight": [1, 2]})).failure(1).contains("list its members"));
    let unknown = run("Tag=tags.txt", json!({"weight": [1, 2], "allowed": [["adverb"]]})).failure(1);
    assert!(unknown.contains("`adverb` is no member of `Tag`"), "{unknown}");
}

#[test]
fn proofs_pictures_and_saved_forests_spell_them() {
    let folder = folder();
    for command in
        ["infer ccg in.jsonl lexicon=lexicon.tsv --best --steps --save-forests .", "infer ccg 1.forest --steps"]
    {
        let shown = folder.run(command).success();
        assert!(shown.contains("c(back(s, np), 2, 3)") && shown.contains("word(0, the)"), "{command}: {shown}");
    }
    assert!(
        folder.run("draw derivation ccg in.jsonl lexicon=lexicon.tsv").success().contains("lexicon(the, fwd(np, n))")
    );
    let missing = folder.run("why-not ccg c(n,1,2) in.jsonl lexicon=lexicon.tsv --sentence 3").success();
    assert!(missing.contains("lexicon(cat, n) is not in the relation"), "{missing}");
}

#[test]
fn two_inputs_are_compared_by_name_and_not_by_order() {
    let folder = Folder::new();
    folder.write("pick.rules", "set Word. term T = one(Word). relation pick(x: T). goal :- pick(_).");
    folder.write("p.jsonl", json!({"pick": [["one(a)", 0.0], ["one(b)", 3f64.ln()]]}).to_string());
    folder.write("q.jsonl", json!({"pick": [["one(b)", 0.0], ["one(a)", 3f64.ln()]]}).to_string());
    let found = folder.run("infer pick.rules p.jsonl --against q.jsonl --json").json_lines();
    semichart_tests::assert_close(found[0]["kl_divergence"].as_f64().unwrap(), 0.5 * 3f64.ln(), "KL");
}
