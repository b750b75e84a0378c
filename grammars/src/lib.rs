//! The rule files and feature templates that come with semichart, as text.

mod rules;
mod templates;

pub use rules::{rule_names, rules};
pub use templates::{task_template_files, template_files};
