//! `docs/gallery.md` is written from the shipped files. To refresh it:
//!
//!     REFRESH=1 cargo test --test commands gallery::page

use semichart::Rules;
use semichart_tests::command::{Folder, repository};
use semichart_tests::mutation::shipped_files;
use std::fs;

/// What stands before this line is written by hand.
const MARK: &str = "<!-- A test writes the rest of this page: REFRESH=1 cargo test --test commands gallery::page -->\n";

fn stem(rules: &Rules) -> &str {
    rules.name().trim_end_matches(".rules")
}

fn input_of(rules: &Rules) -> Option<String> {
    Some(format!("grammars/examples/{}.jsonl", stem(rules))).filter(|path| repository(path).exists())
}

fn power(degree: usize) -> String {
    let raised = |digit: char| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit.to_digit(10).unwrap() as usize).unwrap();
    match degree {
        0 => "1".to_owned(),
        1 => "n".to_owned(),
        _ => "n".chars().chain(degree.to_string().chars().map(raised)).collect(),
    }
}

fn row(rules: &Rules) -> String {
    let (name, cost) = (stem(rules), rules.complexity());
    let inputs = rules.predicates().iter().filter(|given| ["score", "relation"].contains(&given.kind().keyword()));
    let inputs: Vec<_> =
        inputs.map(|given| format!("`{}`{}", given.name(), if given.is_optional() { "?" } else { "" })).collect();
    format!(
        "| [`{}`](#{name}) | {} | {} | {} |\n",
        rules.name(),
        power(cost.time_degree),
        power(cost.space_degree),
        inputs.join(", ")
    )
}

fn section(rules: &Rules) -> String {
    let example = input_of(rules).map(|path| format!("\n    semichart infer {} {path} --best --count\n", rules.name()));
    format!("\n## {}\n\n```rules\n{}```\n{}", stem(rules), rules.text(), example.unwrap_or_default())
}

#[test]
fn it_lists_every_shipped_file() {
    let (files, path) = (shipped_files(), repository("docs/gallery.md"));
    let page = fs::read_to_string(&path).unwrap();
    let mut expected = format!(
        "{}{MARK}\n| file | time | space | inputs |\n| --- | --- | --- | --- |\n",
        page.split(MARK).next().unwrap()
    );
    expected.extend(files.iter().map(row).chain(files.iter().map(section)));
    if std::env::var_os("REFRESH").is_some() {
        fs::write(path, expected).unwrap();
    } else {
        assert!(
            page == expected,
            "docs/gallery.md is out of date; run REFRESH=1 cargo test --test commands gallery::page"
        );
    }
}

#[test]
fn each_small_input_has_a_derivation() {
    for (rules, path) in shipped_files().iter().filter_map(|rules| Some((rules, input_of(rules)?))) {
        let (folder, name) = (Folder::new(), rules.name());
        let answers = folder.copy(&path).run(&format!("infer {name} {name}.jsonl --best --count --json")).json_lines();
        assert!(answers.iter().all(|answer| answer["best"].is_object()), "{name}: {answers:?}");
    }
}
