//! Finds the templates of a part: in the user's files, then in the built-in ones, and otherwise the defaults.

use super::defaults::default_templates;
use super::view::{CLASS_ATTRIBUTES, View};
use crate::learn::templates::{Argument, Extractor, MOST_ARGUMENTS, Part, Template, Templates, look_up};
use crate::{Error, Result};

/// The parts whose templates may look at a finished tree.
const TREE_PARTS: [&str; 2] = ["relabel", "reattach"];

/// A template that has one of these atoms or attributes is in the group, whichever part it is for.
const GROUPS: [(&str, &[&str]); 5] = [
    ("classes", &CLASS_ATTRIBUTES),
    ("lexical", &["form", "lemma", "word", "prefix", "suffix", "shape"]),
    ("morphology", &["feats", "each"]),
    ("distance", &["dist"]),
    ("contextual", &["between", "count", "alike", "children", "["]),
];

/// The groups that a template is in by what it looks at.
fn implied_groups(template: &Template) -> impl Iterator<Item = &str> {
    let has = |name: &&str| {
        let follows = |(at, _): (usize, &str)| {
            let (before, after) = (&template.text[..at], &template.text[at + name.len()..]);
            let is_attribute = before.ends_with('.') || before.ends_with(", ") && after.starts_with([')', '.']);
            *name == "[" || is_attribute || after.starts_with('(')
        };
        template.text.match_indices(name).any(follows)
    };
    GROUPS.iter().filter(move |(_, names)| names.iter().any(has)).map(|&(group, _)| group)
}

pub(crate) struct Library {
    users: Vec<Templates>,
    built_in: Vec<Templates>,
    /// The groups and parts that are switched off.
    without: Vec<String>,
}

impl Library {
    pub fn new(users: &[Templates], without: &[String], view: &View) -> Result<Self> {
        users.iter().try_for_each(|file| file.check_attributes(&CLASS_ATTRIBUTES))?;
        let without = without.iter().cloned().chain((!view.has_classes).then(|| "classes".to_owned())).collect();
        let built_in = semichart_grammars::template_files().map(|(name, text)| Templates::parse(name, text));
        Ok(Self { users: users.to_vec(), built_in: built_in.collect::<Result<_>>()?, without })
    }

    /// Checks that the user's parts, and the names switched off, mean something beside a rule file with these scores.
    pub fn check_names(&self, scores: &[&str]) -> Result<()> {
        let mut known: Vec<&str> = parts(&self.built_in).map(|(_, part)| part.name.as_str()).collect();
        known.extend(scores);
        known.sort_unstable();
        known.dedup();
        for (file, part) in parts(&self.users) {
            look_up("part", &part.name, known.iter().copied())
                .map_err(|cause| Error::at(&file.name, part.line, cause))?;
        }
        let templates = parts(&self.users).chain(parts(&self.built_in)).flat_map(|(_, part)| &part.templates);
        known.extend(templates.flat_map(|template| &template.groups).map(String::as_str).chain(["default"]));
        known.sort_unstable();
        known.dedup();
        let check = |name: &String| look_up("group or part", name, known.iter().copied()).map(drop);
        self.without.iter().try_for_each(check).map_err(|cause| Error::usage(format_args!("--without: {cause}")))
    }

    /// The features of a part whose arguments are all positions, such as `arc`, `label`, `sib` or `gsib`.
    pub fn over_words(&self, name: &str, arity: usize) -> Result<Extractor> {
        self.extractor(name, &vec![Argument::Position; arity])
    }

    /// The features of any part.
    pub fn extractor(&self, name: &str, arguments: &[Argument]) -> Result<Extractor> {
        let is_on = |name: &str| self.without.iter().all(|off| off != name);
        let keeps =
            |template: &Template| template.groups.iter().map(String::as_str).chain(implied_groups(template)).all(is_on);
        let compile = |file, part: &Part| Extractor::new(file, part, |template| is_on(&part.name) && keeps(template));
        if let Some((file, part)) = self.find(name, arguments)? {
            return Ok(compile(file, part));
        }
        if arguments.len() > MOST_ARGUMENTS {
            return Err(Error::new(format_args!(
                "`{name}` has more than the {MOST_ARGUMENTS} arguments that can be trained"
            )));
        }
        let file = Templates::parse("the default templates", &default_templates(name, arguments))?;
        Ok(compile(&file, &file.parts[0]))
    }

    /// Whether a file has templates for this part.
    pub fn describes(&self, name: &str, arguments: &[Argument]) -> bool {
        self.find(name, arguments).is_ok_and(|found| found.is_some())
    }

    fn find(&self, name: &str, arguments: &[Argument]) -> Result<Option<(&Templates, &Part)>> {
        // An `arc` with further arguments has the features of a plain arc, and its own besides.
        let is_meant = |part: &Part| part.name == name && (name != "arc" || part.parameters.len() == arguments.len());
        match parts(&self.users).find(|(_, part)| is_meant(part)) {
            Some((file, part)) => {
                check(part, arguments).map(|()| Some((file, part))).map_err(|e| e.in_file(&file.name))
            }
            None => Ok(parts(&self.built_in).find(|(_, part)| part.name == name && fits_exactly(part, arguments))),
        }
    }
}

fn parts(files: &[Templates]) -> impl Iterator<Item = (&Templates, &Part)> {
    files.iter().flat_map(|file| file.parts.iter().map(move |part| (file, part)))
}

/// A built-in part is for another rule file if it has a label where this one has a position.
fn fits_exactly(part: &Part, arguments: &[Argument]) -> bool {
    let mut parameters = part.parameters.iter().zip(arguments);
    check(part, arguments).is_ok() && parameters.all(|(name, &kind)| (name == "label") == (kind == Argument::Value))
}

fn check(part: &Part, arguments: &[Argument]) -> Result<()> {
    part.check(arguments)?;
    let name = &part.name;
    for template in &part.templates {
        if part.inner.is_some() || template.conditional().is_some() {
            let cause = "the templates of a dependency parser have no `|` and no range of words";
            return Err(Error::new(cause).at_line(template.line));
        }
        if template.needs_tree() && !TREE_PARTS.contains(&name.as_str()) {
            let cause =
                format!("only `relabel` and `reattach` can look at the tree, and this template is for `{name}`");
            return Err(Error::new(cause).at_line(template.line));
        }
    }
    Ok(())
}
