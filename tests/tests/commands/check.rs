//! `semichart check`, and how every command finds its rule file.

use crate::arrays::gzip;
use semichart_tests::command::Folder;

#[test]
fn degrees_are_those_of_the_papers() {
    let folder = Folder::new();
    let cubic = ["eisner", "sibling", "cky"].map(|name| (name, 3, 2));
    let quartic = ["carreras", "model0", "model1", "model2"].map(|name| (name, 4, 3));
    for (name, time, space) in cubic.into_iter().chain(quartic) {
        let report = &folder.run(&format!("check {name} --json")).json_lines()[0];
        assert_eq!((&report["time_degree"], &report["space_degree"]), (&time.into(), &space.into()), "{name}");
        assert_eq!(report["executor"], "chart", "{name}");
    }
    assert_eq!(folder.run("check mst --json").json_lines()[0]["time_degree"], 3);
}

#[test]
fn every_built_in_file_checks_with_no_warning_and_gives_its_source() {
    let folder = Folder::new();
    for name in semichart_grammars::rule_names() {
        let outcome = folder.run(&format!("check {name}"));
        assert_eq!(outcome.stderr, "", "{name}");
        assert!(outcome.success().starts_with("time"), "{name}");
        assert_eq!(Some(&*folder.run(&format!("check {name} --source")).success()), semichart_grammars::rules(name));
    }
}

#[test]
fn a_rule_file_is_read_however_it_was_saved() {
    let (folder, text) = (Folder::new(), semichart_grammars::rules("eisner").unwrap());
    let expected = folder.run("check eisner --json").success();
    let utf16 = |bytes: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let marked = format!("\u{feff}{text}");
    let variants = [
        marked.clone().into_bytes(),
        text.replace('\n', "  \r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        text.trim_end().into(),
        utf16(u16::to_le_bytes, &marked),
        utf16(u16::to_be_bytes, &marked),
        utf16(u16::to_le_bytes, text),
        gzip(&utf16(u16::to_be_bytes, text)),
    ];
    for bytes in variants {
        assert_eq!(folder.write("MY.RULES", &bytes).run("check MY.RULES --json").success(), expected);
        assert_eq!(folder.run_with_input("check - --json", bytes).success(), expected);
    }
}

#[test]
fn mistakes_are_named() {
    let folder = Folder::new();
    folder.write(
        "typo.rules",
        semichart_grammars::rules("eisner").unwrap().replace("goal :- complete", "goal :- complet"),
    );
    folder.write("latin1.rules", b"size n.\n# caf\xe9\n").write("empty.rules", "").write("zip.rules", b"PK\x03\x04");
    for (arguments, status, message) in [
        ("eisnr", 1, "did you mean `eisner`?"),
        ("no/such.rules", 1, "no/such.rules: No such file"),
        (".", 1, "directory"),
        ("typo.rules", 1, "did you mean `complete`?"),
        ("latin1.rules", 1, "latin1.rules:2: the byte 0xe9 is not UTF-8"),
        ("empty.rules", 1, "goal"),
        ("zip.rules", 1, "a zip archive"),
        ("eisner --set multiroot=true", 1, "did you mean `multi_root`?"),
        ("eisner --set multi_root=maybe", 1, "write true, false or a whole number"),
        ("mst --set multiroot=true", 1, "did you mean `multi_root`?"),
        ("eisner --set multi_root", 2, "NAME=VALUE"),
        ("", 2, "<RULES>"),
    ] {
        let found = folder.run(&format!("check {arguments}")).failure(status);
        assert!(found.contains(message), "{arguments}: {found}");
    }
}
