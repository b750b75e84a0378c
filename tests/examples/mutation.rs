//! Holds `verify` to every mutant of the shipped rule files, or of those named, and prints a table in Markdown.
//!
//!     cargo run --release --example mutation [NAME...]

use semichart::Rules;
use semichart_tests::mutation::{Judge, changes_an_answer, mutants, shipped_files};
use std::process::ExitCode;

const LONGEST: usize = 6;

fn main() -> ExitCode {
    let (names, mut missed) = (std::env::args().skip(1).collect::<Vec<_>>(), 0);
    println!(
        "| file | mutants | change an answer | caught with `--against` | caught alone |\n| --- | --: | --: | --: | --: |"
    );
    for original in
        shipped_files().iter().filter(|file| names.is_empty() || names.iter().any(|name| name == file.name()))
    {
        let (judge, name) = (Judge::new(original), original.name());
        assert!(!judge.catches(original, true, LONGEST), "{name} must pass against itself");
        let (mut compiled, mut changed, mut caught) = (0, 0, [0, 0]);
        for mutant in mutants(original.text()) {
            let Ok(rules) = Rules::parse(name, &mutant.text) else { continue };
            compiled += 1;
            if !changes_an_answer(original, &rules, LONGEST) {
                continue;
            }
            changed += 1;
            for (is_against, caught) in
                [true, false].into_iter().zip(&mut caught).take(1 + usize::from(judge.knows_the_file))
            {
                if judge.catches(&rules, is_against, LONGEST) {
                    *caught += 1;
                } else {
                    missed += 1;
                    eprintln!(
                        "{name}: missed {}: {}",
                        if is_against { "with --against" } else { "alone" },
                        mutant.line
                    );
                }
            }
        }
        let alone = if judge.knows_the_file { caught[1].to_string() } else { "-".to_owned() };
        println!("| `{name}` | {compiled} | {changed} | {} | {alone} |", caught[0]);
    }
    if missed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
