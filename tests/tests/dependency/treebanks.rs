//! CoNLL-U as people save it.

use flate2::Compression;
use flate2::write::GzEncoder;
use semichart_tests::command::Folder;
use semichart_tests::treebank::{conllu, treebank};
use std::io::Write;

const AWKWARD: &str = "\
# sent_id = 1
0.1\tgone\t_\tVERB\t_\t_\t_\t_\t0:root\t_
1-2\tthe#\t_\t_\t_\t_\t_\t_\t_\t_
1\t12 500\t_\tDET\t_\t_\t_\t_\t_\tSpaceAfter=No
1.1\tgone\t_\tVERB\t_\t_\t_\t_\t1:dep\t_
1.10\tgone\t_\tVERB\t_\t_\t_\t_\t1:dep\t_
2\t#\t_\tNOUN\t_\t_\t_\t_\t3:nsubj\t_
3\t_\t_\tVERB\t_\t_\t_\t_\t_\t_

";

fn folder() -> Folder {
    let folder = Folder::new();
    folder.copy("tests/fixtures/dependency/format-1.model");
    folder
}

#[test]
fn only_words_are_parsed_and_only_head_and_deprel_change() {
    let parsed = folder().run_with_input("parse format-1.model", AWKWARD).success();
    assert_eq!(parsed.lines().count(), AWKWARD.lines().count());
    for (before, after) in AWKWARD.lines().zip(parsed.lines()) {
        let [before, after] = [before, after].map(|row| row.split('\t').collect::<Vec<_>>());
        let changed: Vec<_> = (0..before.len()).filter(|&column| before[column] != after[column]).collect();
        assert_eq!(changed, if before[0].parse::<u32>().is_ok() { vec![6, 7] } else { vec![] }, "{after:?}");
    }
}

#[test]
fn every_way_of_saving_gives_the_clean_files_result() {
    let (folder, clean) = (folder(), conllu(&treebank(3, 2)));
    let utf16 =
        |bytes: fn(u16) -> [u8; 2]| format!("\u{feff}{clean}").encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let mut gzip = GzEncoder::new(Vec::new(), Compression::fast());
    gzip.write_all(clean.as_bytes()).unwrap();
    let texts = [
        clean.replace("\n\n", "\n\n\n"),
        clean.replace("\n\n", "\n"),
        clean.trim_end().to_owned(),
        clean.replace('\n', "\r\n"),
        clean.replace('\n', " \n"),
        format!("\u{feff}\n{clean}"),
    ];
    let encoded = [utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), gzip.finish().unwrap()];
    let expected = folder.run_with_input("parse format-1.model", &clean).success();
    for (case, bytes) in texts.map(String::into_bytes).into_iter().chain(encoded).enumerate() {
        assert_eq!(
            folder.write("DEV.CONLLU", bytes).run("parse format-1.model DEV.CONLLU").success(),
            expected,
            "{case}"
        );
    }
}

#[test]
fn conll_x_has_the_same_trees() {
    let (folder, clean) = (folder(), conllu(&treebank(3, 2)));
    let trees = |text: &str| folder.run_with_input("parse format-1.model --json", text).success();
    assert_eq!(trees(&clean.replace("\t_\t_\n", "\t0\tROOT\n")), trees(&clean));
}

#[test]
fn a_fault_is_named_with_its_file_and_line() {
    let row = |id: u32, head: &str| format!("{id}\ttea\t_\tNOUN\t_\t_\t{head}\tdep\t_\t_\n");
    let cases = [
        (row(1, "2") + &row(2, "1"), "bad.conllu:3: the heads form a cycle"),
        (row(1, "0") + &row(2, "7"), "bad.conllu:4: word 2 has the head 7"),
        (row(1, "0").replacen("\t_", "", 1), "bad.conllu:3: the row has 9 columns"),
        (row(1, "-1"), "bad.conllu:3: the HEAD `-1`"),
        (row(1, "0") + &row(3, "1"), "bad.conllu:4: the ID is 3 where 2 should come"),
    ];
    let folder = folder();
    for (rows, cause) in cases {
        folder.write("bad.conllu", row(1, "0") + "\n" + &rows);
        for command in ["train --parser eisner --train bad.conllu --out model", "eval bad.conllu bad.conllu"] {
            let message = folder.run(command).failure(1);
            assert!(message.contains(cause), "{command}: {message}");
        }
    }
}
