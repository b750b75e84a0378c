//! Rule files, built in or on disk.

use super::read_text;
use crate::{Error, ErrorKind, Result};
use semichart::{OptionValue, Rules};
use std::path::Path;

/// Compiles the built-in rule file with this name, or else the file at this path.
///
/// Each setting is an option's name and its value as typed, such as `("multi_root", "true")`.
pub fn load_rules(name_or_path: &str, settings: &[(String, String)]) -> Result<Rules> {
    if let Some(text) = semichart_grammars::rules(name_or_path) {
        return parse_rules(name_or_path, text, settings);
    }
    if name_or_path != "-" && !Path::new(name_or_path).exists() && !name_or_path.contains(['/', '\\']) {
        return Err(unknown_name(name_or_path));
    }
    parse_rules(name_or_path, &read_text(name_or_path)?, settings)
}

/// Compiles rule text that messages will call `name`, with settings as for [`load_rules`].
pub fn parse_rules(name: &str, text: &str, settings: &[(String, String)]) -> Result<Rules> {
    apply(Rules::parse(name, text)?, settings.iter())
}

/// Applies those of the settings that the file has options for.
pub(crate) fn with_known_settings(rules: Rules, settings: &[(String, String)]) -> Result<Rules> {
    apply(rules.clone(), settings.iter().filter(|setting| rules.options().any(|option| option.0 == setting.0)))
}

fn apply<'a>(rules: Rules, mut settings: impl Iterator<Item = &'a (String, String)>) -> Result<Rules> {
    settings.try_fold(rules, |rules, (option, value)| {
        let value = option_value(value).ok_or_else(|| {
            Error::new(format_args!("the option `{option}` is set to `{value}`; write true, false or a whole number"))
        })?;
        Ok(rules.with_option(option, value)?)
    })
}

fn option_value(text: &str) -> Option<OptionValue> {
    let flag = text.to_ascii_lowercase().parse().map(OptionValue::Bool);
    flag.or_else(|_| text.parse().map(OptionValue::Integer)).ok()
}

fn unknown_name(name: &str) -> Error {
    let stem = name.strip_suffix(".rules").unwrap_or(name).to_lowercase();
    let distance = |known: &&str| strsim::damerau_levenshtein(&stem, known);
    let hint = match semichart_grammars::rule_names().min_by_key(distance).filter(|known| distance(known) <= 2) {
        _ if name == "mst" => "`mst` is an algorithm that has no rule file".to_owned(),
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("the built-in names are {}", semichart_grammars::rule_names().collect::<Vec<_>>().join(", ")),
    };
    let cause = format!("`{name}` is neither a file nor a built-in rule file; {hint}");
    Error::of_kind(ErrorKind::Io(std::io::ErrorKind::NotFound), cause)
}
