//! An entrant as it is typed: `NAME`, or `NAME:KEY=VALUE,...`.

use crate::cli::problem::{parse_positive, parse_probability};
use semichart::Rules;
use std::path::Path;

#[derive(Clone, Debug, Default)]
pub(super) struct Entrant {
    /// As typed.
    pub name: String,
    /// A built-in name or a path.
    pub source: String,
    pub beam: Option<usize>,
    pub k: Option<usize>,
    pub prune: Option<f64>,
    /// Options of the rule file.
    pub settings: Vec<(String, String)>,
}

impl Entrant {
    /// An option of the rule file outranks the search setting of the same name.
    pub fn yield_to_options(&mut self, rules: &Rules) {
        for (name, _) in rules.options() {
            let count = match name {
                "beam" => self.beam.take(),
                "k" => self.k.take(),
                _ => None,
            };
            self.settings.extend(count.map(|count| (name.to_owned(), count.to_string())));
        }
    }
}

pub(super) fn parse(text: &str) -> Result<Entrant, String> {
    let split = text.rsplit_once(':').filter(|split| split.1.contains('=') && !Path::new(text).exists());
    let (source, settings) = split.unwrap_or((text, ""));
    let mut entrant = Entrant { name: text.to_owned(), source: source.to_owned(), ..Entrant::default() };
    for setting in settings.split_terminator(',') {
        let (key, value) = setting.split_once('=').ok_or("write NAME:KEY=VALUE,..., such as arc-standard:beam=4")?;
        match key {
            "beam" => entrant.beam = Some(parse_positive(value)?),
            "k" => entrant.k = Some(parse_positive(value)?),
            "prune" => entrant.prune = Some(parse_probability(value)?),
            _ => entrant.settings.push((key.to_owned(), value.to_owned())),
        }
    }
    Ok(entrant)
}
