//! Reads a template file, a line at a time.

use super::atom::{Atom, Class, Joint, Scope, is_name, is_name_letter, look_up, property};
use super::hashes::{folded, hash};
use super::part::{MOST_ARGUMENTS, Part, Template};
use super::words::Attribute;
use crate::{Error, Result, files};
use std::path::Path;

const VERSION: u32 = 1;
/// Bounds on what `$name` and `{a | b}` may multiply to.
const MOST_TEMPLATES: usize = 10_000;
const LONGEST_LINE: usize = 2_000;
/// The most classes, lists of choices, or parts.
const MOST_DECLARATIONS: usize = 200;

/// A file of feature templates, as `docs/templates.md` describes it.
#[derive(Clone, Debug)]
pub struct Templates {
    pub(crate) name: String,
    pub(super) classes: Vec<Class>,
    /// The lines that declare the classes.
    class_text: String,
    pub(crate) parts: Vec<Part>,
    /// The attributes that it uses beyond the built-in ones, each with its first line.
    attributes: Vec<(String, usize)>,
}

impl Templates {
    /// Reads a template file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::parse(&path.as_ref().to_string_lossy(), &files::read_text(&path)?)
    }

    /// Reads the text of a template file. Errors call it `name`.
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        let (classes, class_text, parts, attributes) = Default::default();
        let file = Self { name: name.to_owned(), classes, class_text, parts, attributes };
        let mut reader = Reader { file, choices: Vec::new(), group: String::new(), expanded: 0 };
        for (line, number) in text.trim_start_matches('\u{feff}').lines().zip(1..) {
            let line = line.split('#').next().unwrap_or_default().trim();
            reader.read(line, number).map_err(|cause| Error::at(name, number, cause))?;
        }
        Ok(reader.file)
    }

    /// Whether any template is written `outcome | context`.
    pub(crate) fn has_distributions(&self) -> bool {
        self.parts.iter().flat_map(|part| &part.templates).any(|template| template.conditional().is_some())
    }

    /// The lines that must come before a part's templates.
    pub(crate) fn heading(&self, part: &Part) -> String {
        let (name, names) = (&part.name, &part.parameters);
        let inside = match (part.inner, names.split_last()) {
            (Some((from, to)), Some((word, own))) => format!("{}; {word} = {}..{}", own.join(", "), own[from], own[to]),
            _ => names.join(", "),
        };
        format!("{}part {name}({inside})\n", self.class_text)
    }

    /// Checks that it uses no attributes but the built-in ones and these.
    pub(crate) fn check_attributes(&self, further: &[&str]) -> Result<()> {
        let known = Attribute::ALL.iter().map(|known| known.0).chain(further.iter().copied());
        self.attributes.iter().try_for_each(|(name, line)| {
            look_up("attribute", name, known.clone()).map(drop).map_err(|cause| Error::at(&self.name, *line, cause))
        })
    }
}

struct Reader {
    file: Templates,
    /// What each `let` stands for.
    choices: Vec<(String, String)>,
    /// What the present `group` line adds to each template.
    group: String,
    expanded: usize,
}

fn definition<'a>(text: &'a str, example: &str) -> Result<(&'a str, &'a str), String> {
    let halves = text.split_once('=').map(|(name, value)| (name.trim(), value.trim()));
    halves.filter(|(name, _)| is_name(name)).ok_or_else(|| format!("write this like `{example}`"))
}

/// Splits at the spaces that are outside brackets.
fn tokens(text: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    let pieces = text.split(move |letter: char| {
        depth += i32::from(matches!(letter, '(' | '[')) - i32::from(matches!(letter, ')' | ']'));
        depth <= 0 && letter.is_whitespace()
    });
    pieces.filter(|piece| !piece.is_empty())
}

impl Reader {
    fn read(&mut self, line: &str, number: usize) -> Result<(), String> {
        if line.len() > LONGEST_LINE {
            return Err(format!("the line is longer than the limit of {LONGEST_LINE} bytes"));
        }
        if self.file.classes.len().max(self.file.parts.len()).max(self.choices.len()) > MOST_DECLARATIONS {
            return Err(format!("a file may have at most {MOST_DECLARATIONS} each of `class`, `let` and `part`"));
        }
        let (keyword, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        match (keyword, rest.trim()) {
            ("", _) => Ok(()),
            ("version", version) if version.parse() == Ok(VERSION) => Ok(()),
            ("version", version) => {
                Err(format!("this semichart reads templates of version {VERSION}, not `{version}`"))
            }
            ("class", rest) => self.class(rest, number),
            ("let", rest) => {
                let (name, choices) = definition(rest, "let tag = upos | xpos")?;
                self.choices.insert(0, (name.to_owned(), choices.to_owned()));
                Ok(())
            }
            ("part", rest) => self.part(rest, number),
            ("group", rest) => {
                let (names, shared) = rest.split_once(':').unwrap_or((rest, ""));
                self.group = names.split_whitespace().fold(shared.to_owned(), |text, name| text + " @" + name);
                Ok(())
            }
            _ => self.expand(format!("{line} {}", self.group))?.iter().try_for_each(|text| self.template(text, number)),
        }
    }

    fn note_attribute(&mut self, name: &str, line: usize) {
        let is_known = Attribute::named(name).is_some() || self.file.attributes.iter().any(|known| known.0 == name);
        if !is_known && !name.starts_with("feats.") && self.file.attributes.len() < MOST_DECLARATIONS {
            self.file.attributes.push((name.to_owned(), line));
        }
    }

    fn class(&mut self, text: &str, line: usize) -> Result<(), String> {
        let (name, members) = definition(text, "class verb = upos VERB AUX")?;
        if self.file.classes.iter().any(|class| class.name == name) {
            return Err(format!("the class `{name}` is declared twice"));
        }
        let mut members = members.split_whitespace().peekable();
        let negated = members.next_if_eq(&"not").is_some();
        let attribute = members.next().unwrap_or_default();
        let property = property(attribute)?;
        self.note_attribute(attribute, line);
        let values = members.flat_map(|member| [hash(member), hash(&folded(member).collect::<String>())]).collect();
        self.file.classes.push(Class { name: name.to_owned(), negated, property, values });
        self.file.class_text += &format!("class {text}\n");
        Ok(())
    }

    fn part(&mut self, text: &str, line: usize) -> Result<(), String> {
        let (name, inside) = text.strip_suffix(')').and_then(|text| text.split_once('(')).unwrap_or((text, ""));
        let (inside, range) = inside.split_once(';').map_or((inside, None), |(inside, range)| (inside, Some(range)));
        let mut parameters: Vec<_> = inside.split_terminator(',').map(|name| name.trim().to_owned()).collect();
        let mut inner = None;
        if let Some(range) = range {
            let (word, ends) = definition(range, "part segment(from, to, label; word = from..to)")?;
            let (from, to) = ends.split_once("..").ok_or("write the range like `word = from..to`")?;
            let argument = |name: &str| look_up("argument", name.trim(), parameters.iter().map(String::as_str));
            inner = Some((argument(from)?, argument(to)?));
            parameters.push(word.to_owned());
        }
        let part = Part { name: name.trim().to_owned(), parameters, inner, templates: Vec::new(), line };
        if !is_name(&part.name) || !part.parameters.iter().all(|parameter| is_name(parameter)) {
            return Err("write this like `part sib(head, prev, dep)`".to_owned());
        }
        if part.parameters.len() > MOST_ARGUMENTS {
            return Err(format!("a part may have at most {MOST_ARGUMENTS} arguments"));
        }
        if part.parameters.iter().enumerate().any(|(at, parameter)| part.parameters[..at].contains(parameter)) {
            return Err(format!("two arguments of `{}` have the same name", part.name));
        }
        if let Some(earlier) = self.file.parts.iter().find(|earlier| earlier.name == part.name) {
            return Err(format!("the part `{}` is already on line {}", part.name, earlier.line));
        }
        self.file.parts.push(part);
        self.group.clear();
        Ok(())
    }

    /// Every way to choose for the line's `$name`s and `{a | b}`s.
    fn expand(&mut self, line: String) -> Result<Vec<String>, String> {
        let (mut open, mut finished) = (vec![line], Vec::new());
        while let Some(line) = open.pop() {
            self.expanded += 1;
            if self.expanded > 2 * MOST_TEMPLATES || line.len() > LONGEST_LINE {
                return Err(format!(
                    "the choices multiply past the limit of {MOST_TEMPLATES} templates, or without end"
                ));
            }
            if let Some(start) = line.rfind('{') {
                let (inside, after) = line[start + 1..].split_once('}').ok_or("a `{` lacks its `}`")?;
                open.extend(inside.rsplit('|').map(|choice| format!("{}{}{after}", &line[..start], choice.trim())));
            } else if let Some((_, after)) = line.split_once('$') {
                let name = after.split(|letter| !is_name_letter(letter)).next().unwrap_or_default();
                let at = look_up("`let` named", name, self.choices.iter().map(|(name, _)| name.as_str()))?;
                open.extend(self.choices[at].1.rsplit('|').map(|choice| substitute(&line, name, choice.trim())));
            } else {
                finished.push(line);
            }
        }
        Ok(finished)
    }

    fn template(&mut self, text: &str, line: usize) -> Result<(), String> {
        let part = self.file.parts.last_mut().ok_or("a template must follow a line such as `part arc(head, dep)`")?;
        let (groups, written): (Vec<_>, Vec<_>) = tokens(text).partition(|token| token.starts_with('@'));
        let scope = Scope { parameters: &part.parameters, classes: &self.file.classes };
        let atoms = written.iter().filter(|&&token| token != "|").map(|atom| scope.atom(atom));
        let atoms = atoms.collect::<Result<Vec<_>, _>>()?;
        if written.len() > atoms.len() + 1 || written.first() == Some(&"|") {
            return Err("a distribution is written `outcome | context`, such as `word.form | tag`".to_owned());
        }
        let multiplies =
            |atom: &&Atom| matches!(atom, Atom::Joint(joint) if joint.is_list() && !matches!(joint, Joint::If(..)));
        if atoms.iter().filter(multiplies).count() > 2 {
            return Err("a template may have at most two of `each`, `between` and `children`".to_owned());
        }
        let groups = groups.iter().map(|group| group[1..].to_owned()).collect();
        if !atoms.is_empty() {
            part.templates.push(Template { text: written.join(" "), atoms, groups, line });
        }
        written.iter().filter_map(|atom| attribute_of(atom)).for_each(|name| self.note_attribute(name, line));
        Ok(())
    }
}

/// The name of the attribute that a well-formed atom reads.
fn attribute_of(atom: &str) -> Option<&str> {
    match atom.split_once('(') {
        Some(("alike" | "agree", inside)) => inside.trim_end_matches(')').rsplit(',').next().map(str::trim),
        _ => atom.split_once('.').map(|(_, name)| name),
    }
}

/// Puts `choice` for every `$name`.
fn substitute(line: &str, name: &str, choice: &str) -> String {
    let mut pieces = line.split('$');
    let start = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(start, |text, piece| match piece.strip_prefix(name).filter(|rest| !rest.starts_with(is_name_letter)) {
        Some(rest) => text + choice + rest,
        None => text + "$" + piece,
    })
}
