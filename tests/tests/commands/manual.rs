//! The manual's commands, run as a reader would run them: in a copy of `grammars/examples`.

use semichart_parsers::dependency::Templates;
use semichart_tests::command::{Folder, repository};
use std::fs;
use std::process::Command;

/// Each fenced block: the prose before it, its language and its text.
fn blocks(page: &str) -> Vec<(&str, &str, &str)> {
    let pieces: Vec<_> = page.split("```").collect();
    let pairs = pieces.as_chunks().0.iter();
    pairs.filter_map(|&[prose, block]| block.split_once('\n').map(|(language, text)| (prose, language, text))).collect()
}

fn page(path: &str) -> String {
    fs::read_to_string(repository(path)).unwrap()
}

/// What a line of shell writes to both streams.
fn shell(folder: &Folder, line: &str) -> String {
    let script = format!("semichart() {{ \"$PROGRAM\" \"$@\"; }}; exec 2>&1; {line}");
    let mut shell = Command::new("sh");
    shell.args(["-c", &script]).env("PROGRAM", folder.command([""; 0]).get_program()).env("NO_COLOR", "1");
    String::from_utf8(shell.current_dir(folder.path("")).output().unwrap().stdout).unwrap()
}

/// Without the digits past the ninth in a row, which differ between processors.
fn shortened(text: &str) -> String {
    let mut digits = 0;
    let is_kept = |letter: &char| {
        digits = if letter.is_ascii_digit() { digits + 1 } else { 0 };
        digits <= 9
    };
    text.trim_end().chars().filter(is_kept).collect()
}

fn follow(path: &str) {
    let (folder, page, mut commands) = (Folder::new(), page(path), 0);
    for entry in fs::read_dir(repository("grammars/examples")).unwrap() {
        folder.copy(&format!("grammars/examples/{}", entry.unwrap().file_name().display()));
    }
    for (prose, language, text) in blocks(&page) {
        if let Some((_, name)) = prose.rsplit_once("this as `") {
            folder.write(name.trim_end().trim_end_matches("`:"), text);
        }
        for step in format!("\n{text}").split("\n$ ").skip(1).filter(|_| language == "console") {
            let (line, shown) = step.split_once('\n').unwrap_or((step, ""));
            assert_eq!(shortened(&shell(&folder, line)), shortened(shown), "{path}: {line}");
            commands += 1;
        }
    }
    assert!(commands > 0, "{path} has no commands");
}

#[test]
fn the_tutorial_prints_what_it_shows() {
    follow("docs/tutorial.md");
}

#[test]
fn the_tutorial_on_rewriting_prints_what_it_shows() {
    follow("docs/tutorial-rewriting.md");
}

#[test]
fn the_other_pages_print_what_they_show() {
    ["commands", "forests", "grammars", "language", "learning", "workbench"]
        .iter()
        .for_each(|name| follow(&format!("docs/{name}.md")));
}

#[test]
fn quoted_files_are_the_real_ones() {
    let first = |path, wanted| blocks(&page(path)).iter().find(|block| block.1 == wanted).unwrap().2.to_owned();
    assert_eq!(first("docs/language.md", "rules"), page("grammars/eisner.rules"));
    assert!(page("grammars/eisner.rules").contains(&first("README.md", "rules")));
    Templates::parse("the manual", &first("docs/templates.md", "templates")).unwrap();
    let snapshot = page("tests/tests/commands/snapshots/commands__compare__all_algorithms.snap");
    assert!(page("docs/workbench.md").contains(snapshot.splitn(3, "---\n").last().unwrap()));
}
