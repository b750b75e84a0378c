//! Finds the templates of a score: in the user's files, then in the built-in ones, and otherwise the defaults.

use super::defaults;
use super::tokens::SPELLINGS;
use crate::learn::templates::{Argument, Part, Template, Templates, look_up};
use crate::{Error, Result};
use semichart::Rules;

pub(crate) struct Library<'a> {
    users: &'a [Templates],
    built_in: Vec<Templates>,
    /// The groups and parts that are switched off.
    without: &'a [String],
    /// Those that the data has beyond the words.
    attributes: &'a [String],
    /// Whether the templates are conditional distributions.
    pub(super) is_generative: bool,
    /// Whether to keep only the templates that look at one position, which are cheap.
    is_coarse: bool,
}

fn parts(files: &[Templates]) -> impl Iterator<Item = (&Templates, &Part)> {
    files.iter().flat_map(|file| file.parts.iter().map(move |part| (file, part)))
}

impl<'a> Library<'a> {
    pub fn new(
        users: &'a [Templates],
        without: &'a [String],
        attributes: &'a [String],
        is_generative: bool,
    ) -> Result<Self> {
        let known: Vec<_> = SPELLINGS.into_iter().chain(attributes.iter().map(String::as_str)).collect();
        users.iter().try_for_each(|file| file.check_attributes(&known))?;
        let built_in = semichart_grammars::task_template_files().map(|(name, text)| Templates::parse(name, text));
        let mut built_in: Vec<_> = built_in.collect::<Result<_>>()?;
        built_in.retain(|file| file.has_distributions() == is_generative);
        Ok(Self { users, built_in, without, attributes, is_generative, is_coarse: false })
    }

    /// The same for a pruner.
    pub fn coarse(self) -> Self {
        Self { is_coarse: true, ..self }
    }

    /// Checks that the user's parts, and the names switched off, mean something beside this rule file.
    pub fn check_names(&self, rules: &Rules) -> Result<()> {
        let mut known: Vec<&str> = rules.scores().map(|score| score.name()).collect();
        for (file, part) in parts(self.users) {
            look_up("part", &part.name, known.iter().copied())
                .map_err(|cause| Error::at(&file.name, part.line, cause))?;
        }
        let templates = parts(self.users).chain(parts(&self.built_in)).flat_map(|(_, part)| &part.templates);
        known.extend(templates.flat_map(|template| &template.groups).map(String::as_str).chain(defaults::GROUPS));
        known.sort_unstable();
        known.dedup();
        let check = |name: &String| look_up("group or part", name, known.iter().copied()).map(drop);
        self.without.iter().try_for_each(check).map_err(|cause| Error::usage(format_args!("--without: {cause}")))
    }

    /// A template file with just this score's part, and no choices or groups.
    pub(super) fn text(&self, name: &str, arguments: &[Argument], has_callback: bool) -> Result<String> {
        if has_callback && self.is_generative {
            return Err(Error::new(format_args!("EM learns distributions, so `{name}` cannot have a callback")));
        }
        if let Some((file, part)) = parts(self.users).find(|(_, part)| part.name == name) {
            self.check(part, arguments).map_err(|error| error.in_file(&file.name))?;
            return Ok(file.heading(part) + &self.lines(part, arguments));
        }
        let fits = |(_, part): &(_, &Part)| part.name == name && part.fits(arguments);
        let built_in = parts(&self.built_in).find(fits).filter(|_| !has_callback);
        let numbered: Vec<_> = (0..arguments.len()).map(|at| format!("a{at}")).collect();
        let names = built_in.map_or(&numbered[..], |(_, part)| &part.parameters[..arguments.len()]);
        let added = match built_in {
            _ if has_callback => String::new(),
            None if self.is_generative => defaults::distribution(names, arguments),
            None => defaults::of_words(names, arguments) + &defaults::of_attributes(names, arguments, self.attributes),
            Some(_) if self.is_generative => String::new(),
            Some(_) => defaults::of_attributes(names, arguments, self.attributes),
        };
        let added = Templates::parse("the default templates", &format!("part {name}({})\n{added}", names.join(", ")))?;
        let (file, part) = built_in.unwrap_or((&added, &added.parts[0]));
        let own = built_in.map(|(_, part)| self.lines(part, arguments)).unwrap_or_default();
        Ok(file.heading(part) + &own + &self.lines(&added.parts[0], arguments))
    }

    fn lines(&self, part: &Part, arguments: &[Argument]) -> String {
        let is_on = |name: &String| !self.without.contains(name);
        let is_position = |at: &usize| arguments.get(*at) != Some(&Argument::Value);
        let is_cheap = |template: &Template| {
            let positions = (0..16).filter(|at| template.arguments() >> at & 1 == 1).filter(is_position);
            positions.count() <= 1 || !template.reads_words()
        };
        let keep = |template: &&Template| {
            is_on(&part.name) && template.groups.iter().all(is_on) && (!self.is_coarse || is_cheap(template))
        };
        part.templates.iter().filter(keep).fold(String::new(), |text, template| text + &template.text + "\n")
    }

    fn check(&self, part: &Part, arguments: &[Argument]) -> Result<()> {
        part.check(arguments)?;
        part.templates.iter().try_for_each(|template| {
            let cause = match template.conditional() {
                _ if template.needs_tree() => "only `relabel` and `reattach` of a dependency parser can look at a tree",
                None if self.is_generative => "EM learns distributions; write this like `word.form | tag`, or `tag |`",
                Some(_) if self.is_generative && template.has_lists() => {
                    "a distribution has one outcome for each part, so it has no `if`, `each` or `between`"
                }
                _ => return Ok(()),
            };
            Err(Error::new(cause).at_line(template.line))
        })
    }
}
