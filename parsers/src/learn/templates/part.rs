//! The templates of one part, and whether they fit a score of a rule file.

use super::atom::{Atom, Joint};
use crate::{Error, Result};

pub(crate) const MOST_ARGUMENTS: usize = 12;

/// What an argument of a part is to a template.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Argument {
    /// A word, or the root.
    Position,
    /// A label, a counter or a member of a set.
    Value,
}

#[derive(Clone, Debug)]
pub(crate) struct Template {
    /// Its atoms, as written.
    pub text: String,
    pub(super) atoms: Vec<Atom>,
    pub groups: Vec<String>,
    pub line: usize,
}

impl Template {
    /// Whether it looks at a finished tree.
    pub fn needs_tree(&self) -> bool {
        self.atoms.iter().any(Atom::needs_tree)
    }

    /// The outcome and the context, if it is written `outcome | context`.
    pub fn conditional(&self) -> Option<(&str, &str)> {
        self.text.split_once('|')
    }

    /// A bit for each argument that it depends on.
    pub fn arguments(&self) -> u16 {
        self.atoms.iter().flat_map(Atom::arguments).fold(0, |bits, argument| bits | 1 << argument)
    }

    /// Whether it looks at any word, and not only at positions and labels.
    pub fn reads_words(&self) -> bool {
        let is_blind =
            |atom: &Atom| matches!(atom, Atom::Joint(Joint::Value(_) | Joint::Direction(..) | Joint::Distance(..)));
        !self.atoms.iter().all(is_blind)
    }

    /// Whether it can give one part several features, or none.
    pub fn has_lists(&self) -> bool {
        self.atoms.iter().any(|atom| matches!(atom, Atom::Joint(joint) if joint.is_list()))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub name: String,
    pub parameters: Vec<String>,
    /// If set, the last parameter is no argument: it runs from the first of these arguments to just before the second.
    pub inner: Option<(usize, usize)>,
    pub templates: Vec<Template>,
    pub line: usize,
}

impl Part {
    /// Whether it suits a score with these arguments, and takes no position for a label.
    pub fn fits(&self, arguments: &[Argument]) -> bool {
        let is_mistaken = |atom: &Atom| matches!(*atom, Atom::Joint(Joint::Value(at)) if arguments.get(at) == Some(&Argument::Position));
        self.check(arguments).is_ok() && !self.templates.iter().flat_map(|template| &template.atoms).any(is_mistaken)
    }

    /// Checks that the templates suit a score with these arguments.
    pub fn check(&self, arguments: &[Argument]) -> Result<()> {
        let (name, count) = (&self.name, self.parameters.len() - usize::from(self.inner.is_some()));
        if count != arguments.len() {
            let cause = format!("`{name}` has {count} arguments here, and the parser's has {}", arguments.len());
            return Err(Error::new(cause).at_line(self.line));
        }
        let of_templates = self.templates.iter().flat_map(|template| {
            template.atoms.iter().flat_map(Atom::positions).map(|argument| (argument, template.line))
        });
        let ends = self.inner.into_iter().flat_map(|(from, to)| [(from, self.line), (to, self.line)]);
        match ends.chain(of_templates).find(|&(at, _)| arguments.get(at) == Some(&Argument::Value)) {
            Some((at, line)) => {
                let cause =
                    format!("`{0}` is not a position, so it has no word; write `{0}` alone", self.parameters[at]);
                Err(Error::new(cause).at_line(line))
            }
            None => Ok(()),
        }
    }
}
