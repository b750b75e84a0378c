//! The atoms that a template conjoins, such as `head[-1].upos` and `dist(head, dep)`.

use super::hashes::hash;
use super::words::Attribute;

/// A named set of words, such as the verbs.
#[derive(Clone, Debug)]
pub(super) struct Class {
    pub name: String,
    pub negated: bool,
    pub property: Property,
    pub values: Vec<u32>,
}

/// A move from one word to another. Numbers other than offsets are classes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step {
    Offset(i16),
    Before(usize),
    After(usize),
    Parent,
    FirstChild(Option<usize>),
    LastChild(Option<usize>),
    PreviousSibling,
    NextSibling,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Property {
    Attribute(Attribute),
    /// One morphological feature, by the hash of its name.
    Feat(u32),
    /// An attribute that the task supplies, likewise.
    Named(u32),
}

/// Something that depends on one position alone.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Column {
    pub steps: Vec<Step>,
    pub property: Property,
}

/// An atom that cannot be worked out word by word. Numbers are arguments, and then a class.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Joint {
    Value(usize),
    Direction(usize, usize),
    Distance(usize, usize),
    Count(usize, usize, usize),
    Alike(usize, usize, Property),
    Agree(usize, usize, Property),
    All(usize, usize, Property),
    If(usize, usize),
    Each(usize),
    Between(usize, usize, Option<usize>, Property),
    Children(usize, Option<usize>, Property),
}

impl Joint {
    /// Whether it gives a list of values, each of which makes a feature.
    pub fn is_list(self) -> bool {
        matches!(self, Self::If(..) | Self::Each(_) | Self::Between(..) | Self::Children(..))
    }
}

#[derive(Clone, Debug)]
pub(super) enum Atom {
    Word(usize, Column),
    Joint(Joint),
}

impl Atom {
    /// The arguments that it takes for positions.
    pub fn positions(&self) -> Vec<usize> {
        match *self {
            Self::Joint(Joint::Value(_)) => vec![],
            Self::Word(a, _) | Self::Joint(Joint::If(a, _) | Joint::Each(a) | Joint::Children(a, ..)) => vec![a],
            Self::Joint(Joint::Direction(a, b) | Joint::Distance(a, b) | Joint::Count(a, b, _))
            | Self::Joint(Joint::Alike(a, b, _) | Joint::Agree(a, b, _) | Joint::Between(a, b, ..))
            | Self::Joint(Joint::All(a, b, _)) => vec![a, b],
        }
    }

    pub fn arguments(&self) -> Vec<usize> {
        match *self {
            Self::Joint(Joint::Value(a)) => vec![a],
            _ => self.positions(),
        }
    }

    pub fn needs_tree(&self) -> bool {
        let linear = |step: &Step| matches!(step, Step::Offset(_) | Step::Before(_) | Step::After(_));
        match self {
            Self::Word(_, column) => !column.steps.iter().all(linear),
            Self::Joint(joint) => matches!(joint, Joint::Children(..)),
        }
    }
}

pub(super) fn is_name(text: &str) -> bool {
    !text.is_empty() && text.chars().all(is_name_letter)
}

pub(super) fn is_name_letter(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// The place of `name` among `known`, or an error that lists them.
pub(crate) fn look_up<'a>(
    what: &str,
    name: &str,
    known: impl Iterator<Item = &'a str> + Clone,
) -> Result<usize, String> {
    known.clone().position(|other| other == name).ok_or_else(|| match known.collect::<Vec<_>>().join(", ") {
        list if list.is_empty() => format!("there is no {what} `{name:.40}`; declare it first"),
        list => format!("there is no {what} `{name:.40}`; the choices are {list}"),
    })
}

pub(super) fn property(name: &str) -> Result<Property, String> {
    match name.strip_prefix("feats.") {
        Some(feat) => Ok(Property::Feat(hash(feat))),
        None if is_name(name) => Ok(Attribute::named(name).map_or(Property::Named(hash(name)), Property::Attribute)),
        None => Err(format!("`{name:.40}` is not the name of an attribute")),
    }
}

const FORMS: [(&str, &str); 10] = [
    ("dir", "dir(a, b)"),
    ("dist", "dist(a, b)"),
    ("count", "count(a, b, class)"),
    ("alike", "alike(a, b, attribute)"),
    ("agree", "agree(a, b, attribute)"),
    ("all", "all(a, b).attribute"),
    ("if", "if(a, class)"),
    ("each", "each(a)"),
    ("between", "between(a, b).attribute or between(a, b, class).attribute"),
    ("children", "children(a).attribute or children(a, class).attribute"),
];

/// The names that an atom may use.
pub(super) struct Scope<'a> {
    pub parameters: &'a [String],
    pub classes: &'a [Class],
}

impl Scope<'_> {
    fn argument(&self, name: &str) -> Result<usize, String> {
        look_up("argument", name, self.parameters.iter().map(String::as_str))
    }

    fn class(&self, name: &str) -> Result<usize, String> {
        look_up("class", name, self.classes.iter().map(|class| class.name.as_str()))
    }

    fn optional_class(&self, names: &[&str]) -> Result<Option<usize>, String> {
        names.first().map(|name| self.class(name)).transpose()
    }

    pub fn atom(&self, text: &str) -> Result<Atom, String> {
        if let Some((function, rest)) = text.split_once('(') {
            let (inside, after) = rest.split_once(')').ok_or_else(|| format!("`{text:.40}` lacks its `)`"))?;
            return self.joint(function, &inside.split(',').map(str::trim).collect::<Vec<_>>(), after).map(Atom::Joint);
        }
        let (name, mut rest) = text.split_at(text.find(['[', '.']).unwrap_or(text.len()));
        let argument = self.argument(name)?;
        if rest.is_empty() {
            return Ok(Atom::Joint(Joint::Value(argument)));
        }
        let mut steps = Vec::new();
        while let Some((step, after)) = rest.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
            steps.push(self.step(step)?);
            rest = after;
        }
        let name = rest.strip_prefix('.').ok_or_else(|| format!("`{text:.40}` should look like `{name}[-1].upos`"))?;
        Ok(Atom::Word(argument, Column { steps, property: property(name)? }))
    }

    fn step(&self, text: &str) -> Result<Step, String> {
        Ok(match text.split_whitespace().collect::<Vec<_>>()[..] {
            ["before", class] => Step::Before(self.class(class)?),
            ["after", class] => Step::After(self.class(class)?),
            ["parent"] => Step::Parent,
            ["first", ref class @ ..] if class.len() < 2 => Step::FirstChild(self.optional_class(class)?),
            ["last", ref class @ ..] if class.len() < 2 => Step::LastChild(self.optional_class(class)?),
            ["previous"] => Step::PreviousSibling,
            ["next"] => Step::NextSibling,
            _ => Step::Offset(text.trim().parse().map_err(|_| {
                let steps =
                    "[-1], [+2], [before CLASS], [after CLASS], [parent], [first], [last], [previous] or [next]";
                format!("`[{text:.40}]` is no step; write {steps}")
            })?),
        })
    }

    fn joint(&self, function: &str, inside: &[&str], after: &str) -> Result<Joint, String> {
        let form = FORMS[look_up("function", function, FORMS.iter().map(|form| form.0))?].1;
        let at = |name| self.argument(name);
        Ok(match (function, inside, after.strip_prefix('.').ok_or(after)) {
            ("dir", [a, b], Err("")) => Joint::Direction(at(a)?, at(b)?),
            ("dist", [a, b], Err("")) => Joint::Distance(at(a)?, at(b)?),
            ("count", [a, b, class], Err("")) => Joint::Count(at(a)?, at(b)?, self.class(class)?),
            ("alike", [a, b, name], Err("")) => Joint::Alike(at(a)?, at(b)?, property(name)?),
            ("agree", [a, b, name], Err("")) => Joint::Agree(at(a)?, at(b)?, property(name)?),
            ("all", [a, b], Ok(name)) => Joint::All(at(a)?, at(b)?, property(name)?),
            ("if", [a, class], Err("")) => Joint::If(at(a)?, self.class(class)?),
            ("each", [a], Err("")) => Joint::Each(at(a)?),
            ("between", [a, b, class @ ..], Ok(name)) if class.len() < 2 => {
                Joint::Between(at(a)?, at(b)?, self.optional_class(class)?, property(name)?)
            }
            ("children", [a, class @ ..], Ok(name)) if class.len() < 2 => {
                Joint::Children(at(a)?, self.optional_class(class)?, property(name)?)
            }
            _ => return Err(format!("`{function}` is written {form}")),
        })
    }
}
