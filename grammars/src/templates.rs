//! The built-in feature templates.

macro_rules! template_files {
    ($($name:literal),* $(,)?) => {
        [$(($name, include_str!(concat!("../", $name)))),*]
    };
}

const TEMPLATE_FILES: &[(&str, &str)] = &template_files![
    "first-order.templates",
    "koo-collins.templates",
    "carreras.templates",
    "carreras-labelled.templates",
    "zhang-mcdonald.templates",
    "subtree-edges.templates",
    "pruner.templates",
    "refinement.templates",
];

/// The name and text of each built-in template file. A part finds its templates in them by its name and arguments.
pub fn template_files() -> impl Iterator<Item = (&'static str, &'static str)> + Clone {
    TEMPLATE_FILES.iter().copied()
}

const TASK_TEMPLATE_FILES: &[(&str, &str)] = &template_files![
    "tag-chain.templates",
    "semi-markov.templates",
    "spans.templates",
    "hmm.templates",
    "dmv.templates"
];

/// The same for tags, segments, labelled spans and EM, which dependency parsers do not use.
pub fn task_template_files() -> impl Iterator<Item = (&'static str, &'static str)> + Clone {
    TASK_TEMPLATE_FILES.iter().copied()
}
