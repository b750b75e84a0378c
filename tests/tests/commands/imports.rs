//! Imports run one way, and every dependency is used.
//!
//! No two modules of one folder may need each other, directly or by way of others. A name counts as its definer's,
//! wherever it is re-exported. A module may use what its own parent defines, since that is how a type is spread over files.

use semichart_tests::command::repository;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

type Module = Vec<String>;

/// For each importer, what it imports, and a file that does so.
type Graph = BTreeMap<String, BTreeMap<String, String>>;

fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() && !path.ends_with("target") {
            found.extend(files(&path, extension));
        } else if path.extension().is_some_and(|own| own == extension) {
            found.push(path);
        }
    }
    found
}

/// The names and marks of a source file, without its comments and its own tests.
fn tokens(source: &str) -> Vec<String> {
    let code = source.split("#[cfg(test)]").next().unwrap().lines().map(|line| line.split("//").next().unwrap());
    let is_letter = |letter: char| letter.is_alphanumeric() || letter == '_';
    let letters: Vec<_> = code.flat_map(|line| line.chars().chain([' '])).collect();
    let runs = letters.chunk_by(|&a, &b| (is_letter(a) && is_letter(b)) || (a == ':' && b == ':'));
    runs.filter(|run| !run[0].is_whitespace()).map(String::from_iter).collect()
}

/// Reads a path from `at` on, with any braces multiplied out.
fn read_paths(tokens: &[String], at: &mut usize, mut path: Module, paths: &mut Vec<Module>) {
    while tokens[*at] != "{" {
        path.push(tokens[*at].clone());
        *at += 1;
        if tokens.get(*at).is_none_or(|next| next != "::") {
            return paths.push(path);
        }
        *at += 1;
    }
    while tokens[*at] != "}" {
        *at += 1;
        if tokens[*at] != "}" {
            read_paths(tokens, at, path.clone(), paths);
            *at += tokens[*at..].iter().position(|token| token == "," || token == "}").unwrap();
        }
    }
    *at += 1;
}

struct Source {
    tokens: Vec<String>,
    /// Those of `use`, and those that start with `crate` or `super`.
    paths: Vec<Module>,
}

impl Source {
    fn new(text: &str) -> Self {
        let (tokens, mut paths, mut at) = (tokens(text), Vec::new(), 0);
        while at + 1 < tokens.len() {
            let is_rooted = ["crate", "super"].contains(&tokens[at].as_str()) && tokens[at + 1] == "::";
            let is_used = at > 0 && tokens[at - 1] == "use" && tokens[at + 1] == "::";
            if is_rooted || is_used { read_paths(&tokens, &mut at, Vec::new(), &mut paths) } else { at += 1 }
        }
        Self { tokens, paths }
    }

    fn defines(&self, name: &str) -> bool {
        let kinds = ["struct", "enum", "trait", "type", "fn", "const", "static"];
        self.tokens.windows(2).any(|two| kinds.contains(&two[0].as_str()) && two[1] == name)
    }
}

struct Crate(BTreeMap<Module, Source>);

impl Crate {
    fn read(root: &Path) -> Self {
        let source = |path: PathBuf| {
            let relative = path.strip_prefix(root).unwrap().with_extension("");
            let names = relative.iter().map(|name| name.to_string_lossy().into_owned());
            (
                names.filter(|name| name != "mod" && name != "lib").collect(),
                Source::new(&fs::read_to_string(&path).unwrap()),
            )
        };
        Self(files(root, "rs").into_iter().map(source).collect())
    }

    /// The module that defines what a path names.
    fn resolve(&self, from: &[String], path: &[String], hops: usize) -> Module {
        let mut module = from.to_vec();
        for name in path {
            match name.as_str() {
                "crate" => module.clear(),
                "super" => _ = module.pop(),
                "self" => {}
                _ if self.0.contains_key(&[&module[..], std::slice::from_ref(name)].concat()) => {
                    module.push(name.clone())
                }
                _ => return self.definer(&module, name, hops).unwrap_or(module),
            }
        }
        module
    }

    fn definer(&self, module: &[String], name: &str, hops: usize) -> Option<Module> {
        let (source, hops) = (self.0.get(module).filter(|source| !source.defines(name))?, hops.checked_sub(1)?);
        let ending_in =
            |last: &'static str| source.paths.iter().filter(move |path| path.last().is_some_and(|own| own == last));
        let named = source.paths.iter().find(|path| path.last().is_some_and(|last| last == name));
        named.map(|path| self.resolve(module, path, hops)).or_else(|| {
            let mut globbed = ending_in("*").map(|path| self.resolve(module, &path[..path.len() - 1], hops));
            globbed.find(|other| self.0.get(other).is_some_and(|other| other.defines(name)))
        })
    }

    fn graph(&self) -> Graph {
        const MOST_HOPS: usize = 8;
        let mut graph = Graph::new();
        for (module, source) in &self.0 {
            for path in &source.paths {
                let target = self.resolve(module, path, MOST_HOPS);
                if let Some(fork) = module.iter().zip(&target).position(|(a, b)| a != b) {
                    let example = format!("{} uses {}", module.join("/"), path.join("::"));
                    graph
                        .entry(module[..=fork].join("/"))
                        .or_default()
                        .entry(target[..=fork].join("/"))
                        .or_insert(example);
                }
            }
        }
        graph
    }
}

/// The shortest circle through each module that is on one, as the imports that make it.
fn circles(graph: &Graph) -> BTreeSet<BTreeSet<&str>> {
    let through = |start: &String| {
        let (mut reached, mut next) = (vec![(start.clone(), BTreeSet::new())], 0);
        while let Some((module, imports)) = reached.get(next).cloned() {
            for (target, example) in graph.get(&module).into_iter().flatten() {
                let imports: BTreeSet<_> = imports.iter().copied().chain([example.as_str()]).collect();
                if target == start {
                    return Some(imports);
                } else if reached.iter().all(|known| known.0 != *target) {
                    reached.push((target.clone(), imports));
                }
            }
            next += 1;
        }
        None
    };
    graph.keys().filter_map(through).collect()
}

#[track_caller]
fn assert_no_circle(graph: &Graph) {
    assert!(graph.len() > 3, "the imports were not found");
    assert!(circles(graph).is_empty(), "import circles: {:#?}", circles(graph));
}

#[test]
fn the_engine_has_no_circle() {
    assert_no_circle(&Crate::read(&repository("engine/src")).graph());
}

#[test]
fn the_parsers_have_no_circle() {
    assert_no_circle(&Crate::read(&repository("parsers/src")).graph());
}

#[test]
fn the_python_package_has_no_circle() {
    assert_no_circle(&Crate::read(&repository("python/src")).graph());
    let mut graph = Graph::new();
    for path in files(&repository("python/semichart"), "py") {
        let (name, text) = (path.file_stem().unwrap().to_string_lossy(), fs::read_to_string(&path).unwrap());
        for (module, names) in
            text.lines().filter_map(|line| line.trim().strip_prefix("from .")?.split_once(" import "))
        {
            for target in if module.is_empty() { names } else { module }.split(", ") {
                graph
                    .entry(name.to_string())
                    .or_default()
                    .insert(target.to_owned(), format!("{name} imports {target}"));
            }
        }
    }
    assert_no_circle(&graph);
}

#[test]
fn a_circle_is_found_through_braces_and_re_exports() {
    let sources = [
        ("", "pub use a::{A, inner::Deep}; pub use c::*;"),
        ("a", "pub struct A; use crate::{b::{self, B}};"),
        ("a/inner", "use super::A; pub struct Deep; // use crate::c::C;"),
        ("b", "pub struct B(crate::C);"),
        ("c", "pub struct C; use super::Deep as D;"),
    ];
    let module = |name: &str| name.split_terminator('/').map(str::to_owned).collect();
    let graph = Crate(sources.iter().map(|(name, text)| (module(name), Source::new(text))).collect()).graph();
    assert_eq!(circles(&graph), [["a uses crate::b::self", "b uses crate::C", "c uses super::Deep"].into()].into());
}

#[test]
fn every_dependency_is_used() {
    for member in ["engine", "grammars", "parsers", "python", "tests"] {
        let sources = files(&repository(member), "rs").into_iter().map(|path| fs::read_to_string(path).unwrap());
        let (code, manifest) =
            (sources.collect::<String>(), fs::read_to_string(repository(member).join("Cargo.toml")).unwrap());
        let tables = manifest
            .split("\n[")
            .filter_map(|table| table.split_once("]\n"))
            .filter(|table| table.0.ends_with("dependencies"));
        for line in tables.flat_map(|table| table.1.lines()).filter(|line| line.starts_with(char::is_alphabetic)) {
            let name = line.split([' ', '.']).next().unwrap();
            assert!(code.contains(&format!("{}::", name.replace('-', "_"))), "{member} does not use {name}");
        }
    }
}
