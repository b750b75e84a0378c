//! Finds the head child of a phrase from a table.

use crate::{Error, Result};
use hashbrown::HashMap;
use std::path::Path;

#[derive(Clone, Debug, PartialEq)]
struct Search {
    from_right: bool,
    /// The nearest child with any of the labels wins; otherwise the earliest label does.
    any: bool,
    labels: Vec<String>,
}

/// A table of head rules. The default is for the Penn Treebank's labels.
///
/// Each line is `PARENT DIRECTION LABEL...`, and a parent's lines are tried in order. `left` and `right` look for each
/// label in turn from that side; `left-any` and `right-any` take the nearest child that has any of them. If all fail,
/// the head is the first child on the side of the parent's last line. The parent `*` stands for all that have no line.
#[derive(Clone, Debug, PartialEq)]
pub struct HeadRules(HashMap<String, Vec<Search>>);

impl Default for HeadRules {
    fn default() -> Self {
        Self::parse("english.heads", include_str!("english.heads")).expect("the built-in table is well formed")
    }
}

impl HeadRules {
    /// Reads a table, in which a line that starts with `#` is a comment. Errors call it `name`.
    pub fn parse(name: impl AsRef<Path>, text: &str) -> Result<Self> {
        let mut table = HashMap::<String, Vec<Search>>::new();
        for (number, line) in (1..).zip(text.lines()) {
            let mut fields = line.split_whitespace();
            let Some(parent) = fields.next().filter(|first| !first.starts_with('#')) else { continue };
            let (from_right, any) = match fields.next() {
                Some("left") => (false, false),
                Some("right") => (true, false),
                Some("left-any") => (false, true),
                Some("right-any") => (true, true),
                _ => {
                    let cause =
                        format!("after `{parent}`, expected left, right, left-any or right-any, and then labels");
                    return Err(Error::at(name, number, cause));
                }
            };
            table.entry_ref(parent).or_default().push(Search {
                from_right,
                any,
                labels: fields.map(Into::into).collect(),
            });
        }
        if table.is_empty() {
            return Err(Error::new("the table has no head rule, such as: VP left VBD VBZ VP").in_file(name));
        }
        Ok(Self(table))
    }

    /// The index of the head among children with these labels, of which there is at least one.
    pub(in crate::tasks::constituency) fn head(&self, parent: &str, children: &[&str]) -> usize {
        let searches = self.0.get(parent).or_else(|| self.0.get("*")).map_or(&[][..], Vec::as_slice);
        let last_resort = if searches.last().is_some_and(|search| search.from_right) { children.len() - 1 } else { 0 };
        searches.iter().find_map(|search| search.find(children)).unwrap_or(last_resort)
    }
}

impl Search {
    fn find(&self, children: &[&str]) -> Option<usize> {
        let nearest = |labels: &[String]| {
            let fits = |child: &&str| labels.iter().any(|label| label == child);
            if self.from_right { children.iter().rposition(fits) } else { children.iter().position(fits) }
        };
        if self.any { nearest(&self.labels) } else { self.labels.chunks(1).find_map(nearest) }
    }
}
