//! A job past a limit is refused with the flag that raises it, and loses no other.

use crate::arrays::{gzip, npy, read_npy};
use crate::infer::TWO_WORDS;
use semichart_tests::brute_force::{Model, Scores};
use semichart_tests::command::Folder;

#[test]
fn one_input_past_a_limit_loses_no_other() {
    let (folder, long) = (Folder::new(), Scores::from_fn(Model::Eisner, 120, |_, _| 0.0).to_json());
    folder.write("scores.jsonl", format!("{TWO_WORDS}{long}\n{TWO_WORDS}"));
    for (flags, advice) in [
        ("eisner --max-memory 100K", "--max-memory"),
        ("mst --max-memory 100K", "--max-memory"),
        ("eisner --max-memory 100K --marginals", "--max-memory"),
        ("eisner --executor agenda --max-items 1000", "--max-items"),
    ] {
        let outcome = folder.run(&format!("infer {flags} scores.jsonl --best --json"));
        let lines: Vec<_> = outcome.stdout.lines().map(|line| line.contains("\"heads\":[0,1]")).collect();
        assert_eq!(lines, [true, false, true], "{flags}");
        let message = outcome.failure(1);
        assert!(message.contains("scores.jsonl:2: sentence 2:") && message.contains(advice), "{message}");
    }
    folder.run("infer eisner scores.jsonl --executor agenda --max-items 1000 --marginals --out out").failure(1);
    let (_, cells) = read_npy(&folder.path("out/arc.npy"));
    assert!(cells.chunks(121 * 121).map(|row| row[1].is_nan()).eq([false, true, false]));
}

#[test]
fn a_huge_job_is_refused_before_it_allocates() {
    let folder = Folder::new();
    folder.write("free.rules", semichart_grammars::rules("model1").unwrap().replace("\nscore", "\noptional score"));
    folder.write("scores.jsonl", TWO_WORDS);
    for size in [5000, 1 << 30] {
        for question in ["--best", "--marginals", "--count", "--k-best 2"] {
            let outcome =
                folder.run_with_input(&format!("infer free.rules - {question}"), format!("{{\"n\": {size}}}"));
            assert!(outcome.failure(1).contains("--max-memory"), "{size} {question}");
        }
    }
    for command in ["draw best eisner --size n=100000", "infer eisner scores.jsonl --samples 99999999999"] {
        assert!(folder.run(command).failure(1).contains("--max-memory"), "{command}");
    }
}

#[test]
fn a_file_that_derives_without_end_is_stopped() {
    let folder = Folder::new();
    let rules =
        "range Count = 0..1000000000. item reach(count: Count). state Any. item hold(any: Any). function any(): Any.
        hold(any()). reach(0) :- hold(_). reach(i + 1) :- reach(i). goal :- reach(_).";
    let message =
        folder.write("endless.rules", rules).run_with_input("infer endless.rules - --max-items 9999", "{}").failure(1);
    assert!(message.contains("reach") && message.contains("--max-items"), "{message}");
}

#[test]
fn scores_that_unpack_past_the_limit_are_refused() {
    let folder = Folder::new();
    folder.write("line.gz", gzip(&vec![b' '; 1 << 20])).write("array.gz", gzip(&npy(&[512, 512], &vec![0.0; 1 << 18])));
    for file in ["line.gz", "array.gz"] {
        assert!(
            folder.run(&format!("infer eisner {file} --max-input-size 1M")).failure(1).contains("--max-input-size")
        );
    }
}
