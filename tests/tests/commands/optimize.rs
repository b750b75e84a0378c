//! `semichart optimize`, and what `check` and `infer` show of rewriting.

use semichart_tests::command::Folder;

fn with_naive(name: &str) -> Folder {
    let folder = Folder::new();
    folder.copy(&format!("tests/fixtures/naive/{name}.rules"));
    folder
}

#[test]
fn check_gives_the_degree_as_written_and_as_planned() {
    let folder = with_naive("bilexical");
    for (arguments, written, planned) in
        [("bilexical.rules", 5, 3), ("bilexical.rules --no-rewrite", 5, 5), ("carreras", 4, 4), ("mst", 3, 3)]
    {
        let report = &folder.run(&format!("check {arguments} --json")).json_lines()[0];
        assert_eq!((&report["time_degree"], &report["planned_time_degree"]), (&written.into(), &planned.into()));
    }
    assert!(folder.run("check bilexical.rules --size m=3").failure(1).contains("has no size `m`"));
}

#[test]
fn the_printed_file_verifies_under_every_option() {
    let folder = with_naive("carreras");
    folder.write("found.rules", folder.run("optimize carreras.rules").success());
    let report = folder.run("verify found.rules --against carreras --max-length 4").success();
    assert!(report.contains("with one root and with many"), "{report}");
    assert!(folder.run("draw rules found.rules --format latex").success().contains(r"\textit{closed\_sib}"));
}

#[test]
fn a_proof_is_in_the_authors_rules() {
    let folder = with_naive("bilexical");
    let score = |cell: usize| ((cell * cell) as f64).sin();
    let arcs: Vec<Vec<_>> = (0..13).map(|head| (0..13).map(|dep| score(13 * head + dep)).collect()).collect();
    folder.write("scores.jsonl", serde_json::json!({ "arc": arcs }).to_string());
    let steps = |flag: &str| {
        let line = format!("infer bilexical.rules scores.jsonl --best --steps --json{flag}");
        folder.run(&line).json_lines()[0]["best"]["steps"].clone()
    };
    assert!(steps("").to_string().contains("tree"));
    assert_eq!(steps(""), steps(" --no-rewrite"));
}
