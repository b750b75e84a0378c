//! Scores as people save them give the clean file's answers, and faulty ones an error with its place.

use crate::arrays::{gzip, lengths_npy, npy, npy_of_bytes, npz};
use crate::infer::TWO_WORDS;
use semichart_tests::command::Folder;
use zip::CompressionMethod::{Deflated, Stored};

const ARCS: [f64; 9] = [0.0, 5.0, 4.0, 0.0, 0.0, 1.0, 0.0, -2.0, 0.0];
const ANSWER: &str = "{\"k_best\":[{\"score\":6.0,\"heads\":[0,1]},{\"score\":2.0,\"heads\":[2,0]}]}\n";

fn answer(name: &str, bytes: &[u8]) -> String {
    let folder = Folder::new();
    let from_file = folder.write(name, bytes).run(&format!("infer eisner {name} --k-best 2 --json")).success();
    assert_eq!(folder.run_with_input("infer eisner - --k-best 2 --json", bytes).success(), from_file);
    from_file
}

#[test]
fn json_lines_however_they_were_saved() {
    let line = r#"{"n": 2, "arc": [[null, 5, 4], [null, null, 1], [null, -2, null]]}"#;
    let two = format!("{line}\n{line}\n");
    let variants = [
        two.trim_end().into(),
        format!("\u{feff}{line}\r\n\u{feff}{line}\r\n").into_bytes(),
        format!("\n \n\t{line}  \n\n\n{line}\n\n").into_bytes(),
        format!("\u{feff}{two}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        two.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        [gzip(format!("{line}\n").as_bytes()), gzip(line.as_bytes())].concat(),
        two.replace("null, null", "NaN, -Infinity").replace("[null", "[\"-inf\"").into_bytes(),
        two.replace("\"n\": 2", r#""id": {"a": ["]"]}, "sib": [[NaN]]"#).replace('5', "0.5e1").into_bytes(),
    ];
    for bytes in variants {
        assert_eq!(answer("SCORES.JSONL", &bytes), ANSWER.repeat(2), "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn arrays_of_any_type_and_order() {
    let transposed = (0..9).map(|at| ARCS[at % 3 * 3 + at / 3]);
    let halves = [0u16, 0x4500, 0x4400, 0, 0, 0x3c00, 0, 0xc000, 0];
    let variants = [
        npy(&[1, 3, 3], &ARCS),
        npy(&[3, 3], &ARCS),
        gzip(&npy(&[1, 3, 3], &ARCS)),
        npy_of_bytes(">f8", false, &[1, 3, 3], ARCS.iter().flat_map(|cell| cell.to_be_bytes())),
        npy_of_bytes("<f4", false, &[1, 3, 3], ARCS.iter().flat_map(|&cell| (cell as f32).to_le_bytes())),
        npy_of_bytes(">f4", true, &[1, 3, 3], transposed.flat_map(|cell| (cell as f32).to_be_bytes())),
        npy_of_bytes("<f2", false, &[1, 3, 3], halves.iter().flat_map(|cell| cell.to_le_bytes())),
        npy_of_bytes("<i2", false, &[1, 3, 3], ARCS.iter().flat_map(|&cell| (cell as i16).to_le_bytes())),
        npz(&[("arc", npy(&[1, 3, 3], &ARCS)), ("notes", b"anything".to_vec())], Deflated),
        gzip(&npz(&[("lengths", npy_of_bytes("|u1", false, &[1], [2])), ("arc", npy(&[1, 3, 3], &ARCS))], Stored)),
    ];
    for (number, bytes) in variants.iter().enumerate() {
        assert_eq!(answer("ARC.NPY", bytes), ANSWER, "variant {number}");
    }
}

#[test]
fn a_batch_in_fortran_order() {
    let cells = (0..18).map(|at| ARCS[at / 2 % 3 * 3 + at / 6] * [1.0, 2.0][at % 2]);
    let found = answer("arc.npy", &npy_of_bytes("<f8", true, &[2, 3, 3], cells.flat_map(f64::to_le_bytes)));
    assert_eq!(found, ANSWER.to_owned() + &ANSWER.replace("2.0", "4.0").replace("6.0", "12.0"));
}

#[test]
fn several_files_are_answered_in_order() {
    let folder = Folder::new();
    let line = |score: usize| format!("{{\"arc\": [[0, {score}], [0, 0]]}}\n");
    folder.write("a.jsonl", (0..700).map(line).collect::<String>()).write("empty.jsonl", "");
    folder.write("b.npy", npy(&[1, 2, 2], &[0.0, 700.0, 0.0, 0.0])).write("none.npy", npy(&[0, 2, 2], &[]));
    let lines = folder.run("infer eisner a.jsonl empty.jsonl none.npy b.npy --json --threads 3").json_lines();
    assert!(lines.iter().map(|line| line["best"]["score"].as_f64().unwrap()).eq((0..=700).map(f64::from)));
}

#[test]
fn lengths_under_another_name_are_not_passed_over_in_silence() {
    for name in ["length", "Lenghts", "lens"] {
        let archive = npz(&[("arc", npy(&[1, 3, 3], &ARCS)), (name, lengths_npy(&[1]))], Stored);
        let warning = Folder::new().run_with_input("infer eisner -", archive).stderr;
        assert!(warning.contains(&format!("is `{name}` meant to be it?")), "{warning}");
    }
}

#[test]
fn faulty_scores_are_explained() {
    let (folder, arc) = (Folder::new(), npy(&[1, 3, 3], &ARCS));
    let mut damaged = npz(&[("arc", arc.clone())], Stored);
    damaged[130] ^= 1;
    let mut transcript = String::new();
    let files: [(&str, Vec<u8>); 24] = [
        ("cut.jsonl", format!("{TWO_WORDS}{}", &TWO_WORDS[..30]).into()),
        ("list.jsonl", format!("[{TWO_WORDS}]").into()),
        ("pretty.jsonl", TWO_WORDS.replace('{', "{\n").into()),
        ("python.jsonl", TWO_WORDS.replace('"', "'").into()),
        ("ragged.jsonl", TWO_WORDS.replace("null, null, 1", "null, 1").into()),
        ("text.jsonl", TWO_WORDS.replace('5', "\"five\"").into()),
        ("length.jsonl", TWO_WORDS.replace('2', "3").into()),
        ("negative.jsonl", TWO_WORDS.replace('2', "-2").into()),
        ("name.jsonl", TWO_WORDS.replace("arc", "arcs").into()),
        ("twice.jsonl", TWO_WORDS.replace("\"n\"", "\"arc\"").into()),
        ("flat.jsonl", br#"{"n": 1, "arc": [0, 0, 0, 0]}"#.into()),
        ("deep.jsonl", format!("{{\"arc\": {}", "[".repeat(100_000)).into()),
        ("deep-extra.jsonl", format!("{{\"id\": {}", "{\"a\":".repeat(100_000)).into()),
        ("cut.jsonl.gz", gzip(TWO_WORDS.as_bytes())[..30].into()),
        ("empty.npy", Vec::new()),
        ("cut.npy", arc[..arc.len() - 1].into()),
        ("two.npy", arc.repeat(2)),
        ("oblong.npy", npy(&[1, 2, 3], &ARCS[..6])),
        ("objects.npy", npy_of_bytes("|O", false, &[1], [])),
        ("huge.npy", npy(&[1 << 20, 1 << 10, 1 << 10], &[])),
        ("damaged.npz", damaged),
        ("unnamed.npz", npz(&[("arr_0", arc.clone())], Stored)),
        ("long.npz", npz(&[("arc", arc.clone()), ("lengths", lengths_npy(&[3]))], Stored)),
        ("lengths.npz", npz(&[("arc", arc.clone()), ("lengths", lengths_npy(&[2, 2]))], Stored)),
    ];
    for (name, bytes) in files {
        transcript += &folder.write(name, bytes).run(&format!("infer eisner {name}")).failure(1);
    }
    folder.write("arc.npy", arc).write("sib.npy", npy(&[2, 3, 3, 3], &[0.0; 54]));
    for (arguments, status) in [
        ("eisner missing.jsonl", 1),
        ("sibling arc=arc.npy", 1),
        ("sibling arc=arc.npy sib=sib.npy", 1),
        ("sibling arc.npy", 2),
        ("eisner arc=arc.npy cut.jsonl", 2),
        ("eisner arc.npy --size m=2", 2),
        ("mst arc.npy --beam 2", 2),
    ] {
        transcript += &folder.run(&format!("infer {arguments}")).failure(status);
    }
    insta::assert_snapshot!(transcript);
}

#[test]
fn words_that_do_not_fit_the_scores_are_left_out() {
    let line = r#"{"arc": [[0, 0], [0, 0]], "words": ["first", "second"]}"#;
    let outcome = Folder::new().run_with_input("infer eisner -", line);
    assert!(outcome.stderr.contains("`words` is not read"), "{}", outcome.stderr);
    assert!(!outcome.success().contains("first"));
}
