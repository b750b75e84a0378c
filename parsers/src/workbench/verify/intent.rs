//! What a file is meant to derive: as the user says, or as its comment or its scores suggest.

use super::classes::{Definition, Filter, TreeClass};
use crate::formats::files::load_rules;
use crate::workbench::conventions::{Convention, Family};
use crate::workbench::interface::{Interface, Renaming};
use crate::{Error, Result};
use clap::ValueEnum;
use semichart::{OptionValue, Rules};
use std::path::Path;

const MULTI_ROOT: &str = "multi_root";

/// A line of a rule file that starts so holds flags of `verify`.
const COMMENT: &str = "# verify: --";

const FAMILIES: [(&str, Family); 4] = [
    ("taggings", Family::Taggings),
    ("segmentations", Family::Segmentations),
    ("bracketings", Family::Bracketings),
    ("alignments", Family::Alignments),
];

#[derive(Clone)]
pub(super) enum Wanted {
    Trees(TreeClass),
    Family(Family),
    /// What another file derives.
    Derived(Rules),
    Nothing,
}

impl Wanted {
    pub fn named(name: &str, may_be_path: bool) -> Result<Self> {
        if let Ok(class) = TreeClass::from_str(name, false) {
            Ok(Self::Trees(class))
        } else if let Some(&(_, family)) = FAMILIES.iter().find(|family| family.0 == name) {
            Ok(Self::Family(family))
        } else if name == "none" {
            Ok(Self::Nothing)
        } else if semichart_grammars::rules(name).is_some() || (may_be_path && Path::new(name).exists()) {
            Ok(Self::Derived(load_rules(name, &[])?))
        } else {
            let trees: Vec<_> = TreeClass::value_variants().iter().filter_map(TreeClass::to_possible_value).collect();
            let known: Vec<_> =
                trees.iter().map(|class| class.get_name()).chain(FAMILIES.map(|family| family.0)).collect();
            Err(Error::usage(format_args!(
                "the class `{name}` is neither a rule file nor one of {}, none",
                known.join(", ")
            )))
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct Intent {
    pub class: Option<Wanted>,
    pub counts: Vec<u64>,
    pub filter: Option<Filter>,
    pub arc_guard: Option<String>,
    pub segment_guard: Option<String>,
    pub allows_ambiguity: bool,
    pub multi_root: Option<bool>,
    pub sizes: Vec<(String, usize)>,
    pub against: Option<Rules>,
    pub renamings: Vec<Renaming>,
}

/// The rule files under one root policy.
pub(super) struct Subject {
    pub file: Interface,
    /// The file whose structures are the class.
    pub model: Option<Interface>,
    pub against: Option<Interface>,
    pub multi_root: bool,
    /// Whether the counts hold under these options.
    pub is_counted: bool,
}

/// An intent, settled for one file.
pub(super) struct Task {
    /// There is at least one.
    pub subjects: Vec<Subject>,
    pub definition: Option<Definition>,
    /// Whether the class was guessed from the name of a score.
    pub is_guessed: bool,
    pub counts: Vec<u64>,
    pub allows_ambiguity: bool,
    pub sizes: Vec<(String, usize)>,
}

fn has_root_option(rules: &Rules) -> bool {
    rules.options().any(|option| matches!(option, (MULTI_ROOT, OptionValue::Bool(_))))
}

/// An option that the model lacks, or has with another type, is left alone.
fn with_options_of(model: &Rules, rules: &Rules) -> Rules {
    rules.options().fold(model.clone(), |model, (name, value)| model.with_option(name, value).unwrap_or(model))
}

impl Intent {
    /// The flags in a file's comments; `None` if it has none.
    fn of_comments(rules: &Rules) -> Result<Option<Self>> {
        let mut intent = None::<Self>;
        for (line, number) in rules.text().lines().zip(1..) {
            for flag in line.trim().strip_prefix(COMMENT).into_iter().flat_map(|flags| flags.split(" --")) {
                let (name, value) = flag.split_once([' ', '=']).unwrap_or((flag, ""));
                let taken = intent.get_or_insert_default().take(name, value.trim().trim_matches(['\'', '"']));
                taken.map_err(|error| Error::at(rules.name(), number, error.cause()))?;
            }
        }
        Ok(intent)
    }

    fn take(&mut self, flag: &str, value: &str) -> Result<()> {
        match flag {
            "class" => self.class = Some(Wanted::named(value, false)?),
            "counts" => {
                let counts = value.split(',').map(|count| count.trim().parse()).collect::<Result<_, _>>();
                self.counts = counts.map_err(|_| Error::new("--counts takes whole numbers with commas between"))?;
            }
            "arcs" => self.arc_guard = Some(value.to_owned()),
            "segments" => self.segment_guard = Some(value.to_owned()),
            "allow-ambiguity" => self.allows_ambiguity = true,
            _ => {
                let known = "--class, --counts, --arcs, --segments and --allow-ambiguity";
                return Err(Error::new(format_args!("a comment can give verify {known}, and not --{flag}")));
            }
        }
        Ok(())
    }

    pub fn settle(&self, rules: &Rules) -> Result<Task> {
        let file = Interface::renamed(rules, &self.renamings)?;
        let is_known =
            |name: &String| file.size_names.contains(name) || rules.sizes().iter().any(|size| size.name() == name);
        if let Some((name, _)) = self.sizes.iter().find(|size| !is_known(&size.0)) {
            return Err(Error::usage(format_args!("{} has no size or open set `{name}`", rules.name())));
        }
        let theirs = || self.against.as_ref().map_or(Ok(None), Self::of_comments);
        let commented = Self::of_comments(rules)?.map_or_else(theirs, |own| Ok(Some(own)))?.unwrap_or_default();
        let is_stated = self.class.is_some() || !self.counts.is_empty();
        let mut whole = self.clone();
        whole.allows_ambiguity |= commented.allows_ambiguity;
        // Counts in a comment are those of the file as it is written.
        let mut counted = Some(rules.clone());
        if !is_stated {
            (whole.class, whole.counts) = (commented.class, commented.counts);
            whole.arc_guard = whole.arc_guard.or(commented.arc_guard);
            whole.segment_guard = whole.segment_guard.or(commented.segment_guard);
            counted = (!whole.counts.is_empty() && self.sizes.is_empty())
                .then(|| Rules::parse("", rules.text()))
                .transpose()?;
        }
        let both = if has_root_option(rules) { &[false, true][..] } else { &[false] };
        let policies = self.multi_root.as_ref().map_or(both, std::slice::from_ref);
        let subjects = policies.iter().map(|&multi_root| {
            let subject = whole.subject(rules, multi_root)?;
            let has_options = |counted: &Rules| counted.options().eq(subject.file.rules.options());
            let is_counted = counted.as_ref().is_some_and(has_options) || (is_stated && policies.len() == 1);
            Ok(Subject { is_counted, ..subject })
        });
        Ok(Task {
            subjects: subjects.collect::<Result<_>>()?,
            definition: whole.definition(&file)?,
            is_guessed: matches!(whole.class, None | Some(Wanted::Trees(_))),
            counts: whole.counts.clone(),
            allows_ambiguity: whole.allows_ambiguity,
            sizes: whole.sizes.clone(),
        })
    }

    fn subject(&self, rules: &Rules, multi_root: bool) -> Result<Subject> {
        let under_policy = |rules: &Rules| -> Result<_> {
            Ok(if has_root_option(rules) { rules.with_option(MULTI_ROOT, multi_root)? } else { rules.clone() })
        };
        let plain = |other: Option<&Rules>| {
            other.map(|other| under_policy(other).map(|other| Interface::new(&other))).transpose()
        };
        let file = Interface::renamed(&under_policy(rules)?, &self.renamings)?;
        let model =
            if let Some(Wanted::Derived(model)) = &self.class { Some(with_options_of(model, rules)) } else { None };
        let model = plain(model.as_ref())?;
        if let Some(model) =
            model.as_ref().filter(|model| model.weighted().all(|given| file.named(&given.name).is_none()))
        {
            let (ours, theirs) = (rules.name(), model.rules.name());
            return Err(Error::usage(format_args!(
                "{ours} and {theirs} share no score; --rename can match their names"
            )));
        }
        Ok(Subject { file, model, against: plain(self.against.as_ref())?, multi_root, is_counted: false })
    }

    fn convention(&self, file: &Interface) -> Result<Option<Convention>> {
        // Other things than edits have pairs over two strings.
        let has_gaps =
            ["delete", "insert"].iter().any(|name| file.named(name).is_some_and(|gap| gap.domains.len() == 1));
        match self.class {
            Some(Wanted::Nothing) => Ok(None),
            Some(Wanted::Family(family)) => Convention::of_family(file, family).map(Some).ok_or_else(|| {
                Error::usage(format_args!("that class needs a rule file with a score like `{}`", family.declaration()))
            }),
            _ => Ok(Convention::of(file).filter(|found| found.family != Family::Alignments || has_gaps)),
        }
    }

    fn definition(&self, file: &Interface) -> Result<Option<Definition>> {
        let convention = self.convention(file)?;
        let family = convention.as_ref().map(|convention| convention.family);
        for (needed, noun, is_narrowed) in [
            (Family::Trees, "trees", self.arc_guard.is_some() || self.filter.is_some()),
            (Family::Segmentations, "segmentations", self.segment_guard.is_some()),
        ] {
            if is_narrowed && family != Some(needed) {
                let score = needed.declaration();
                return Err(Error::usage(format_args!("a class of {noun} needs a rule file with a score `{score}`")));
            }
        }
        let trees = match self.class {
            Some(Wanted::Trees(class)) => class,
            None if self.counts.is_empty() => TreeClass::Projective,
            _ => TreeClass::All,
        };
        Ok(convention.map(|convention| {
            let guard = self.arc_guard.clone().or(self.segment_guard.clone());
            let guard = guard.or_else(|| Definition::customary_guard(file, convention.family));
            Definition { convention, trees, filter: self.filter.clone(), guard }
        }))
    }
}
