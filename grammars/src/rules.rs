//! The built-in rule files.

macro_rules! rule_files {
    ($($name:literal),* $(,)?) => {
        [$(($name, include_str!(concat!("../", $name, ".rules")))),*]
    };
}

const RULE_FILES: &[(&str, &str)] = &rule_files![
    "eisner",
    "sibling",
    "carreras",
    "carreras-labelled",
    "model0",
    "model1",
    "model2",
    "arc-standard",
    "arc-standard-scan",
    "arc-hybrid",
    "mh4",
    "subtree-edges",
    "cky",
    "earley",
    "ccg",
    "lattice",
    "prefix",
    "latent",
    "lexicalized",
    "spans",
    "tag-chain",
    "second-order-chain",
    "hmm",
    "dmv",
    "semi-markov",
    "alignment",
    "fourth-order",
    "arc-eager",
    "gap-one",
    "tree-adjoining",
    "lcfrs",
    "inversion-transduction",
    "ctc",
];

/// The text of the built-in rule file with this name, such as `eisner`.
pub fn rules(name: &str) -> Option<&'static str> {
    RULE_FILES.iter().find(|file| file.0 == name).map(|file| file.1)
}

/// The names of the built-in rule files.
pub fn rule_names() -> impl Iterator<Item = &'static str> + Clone {
    RULE_FILES.iter().map(|file| file.0)
}
