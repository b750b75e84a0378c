//! A part's templates, compiled.
//!
//! A feature's key is a sum of each atom's value times a fixed random multiplier. So the terms of one argument are
//! summed once for each word, and those of the joint atoms once for each block of templates that share them.

use super::atom::{Atom, Class, Column, Joint};
use super::file::Templates;
use super::hashes::{hash, mix};
use super::part::{Part, Template};
use crate::{Error, Result};
use hashbrown::HashSet;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// Adds a column's value, times `multiplier`, to a word's piece in `slot`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Term {
    pub column: u32,
    pub slot: u32,
    pub multiplier: u32,
}

/// Neighbouring templates with the same joint atoms.
#[derive(Clone, Debug)]
pub(super) struct Block {
    pub templates: Range<usize>,
    pub singles: Vec<usize>,
    pub lists: Vec<usize>,
}

/// The features of one kind of part. It is stored as the text of its templates.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct Extractor {
    text: String,
    pub(super) arity: usize,
    pub(super) classes: Vec<Class>,
    /// The arguments that are used as positions.
    pub(super) positions: Vec<usize>,
    pub(super) columns: Vec<Column>,
    /// Slot `p * seeds.len() + t` is the piece of template `t` for argument `positions[p]`.
    pub(super) terms: Vec<Term>,
    /// Each template's constant term.
    pub(super) seeds: Vec<u32>,
    pub(super) singles: Vec<Joint>,
    /// One for each of `singles`.
    pub(super) multipliers: Vec<u32>,
    pub(super) lists: Vec<Joint>,
    /// The blocks with no lists come first.
    pub(super) blocks: Vec<Block>,
    pub(super) plain_blocks: usize,
}

fn intern<T: PartialEq>(known: &mut Vec<T>, value: T) -> usize {
    known.iter().position(|other| *other == value).unwrap_or_else(|| {
        known.push(value);
        known.len() - 1
    })
}

impl Extractor {
    /// The templates of a text that has exactly one part.
    pub fn parse(text: &str) -> Result<Self> {
        let file = Templates::parse("templates", text)?;
        match &file.parts[..] {
            [part] => Ok(Self::new(&file, part, |_| true)),
            _ => Err(Error::new("the templates must have exactly one part")),
        }
    }

    pub fn new(file: &Templates, part: &Part, keep: impl Fn(&Template) -> bool) -> Self {
        let mut seen = HashSet::new();
        let kept = part.templates.iter().filter(|template| keep(template) && seen.insert(&template.text));
        let templates: Vec<_> = kept.collect();
        let heading = file.heading(part);
        let text = templates.iter().fold(heading, |text, template| text + &template.text + "\n");
        let mut positions: Vec<_> = templates.iter().flat_map(|kept| &kept.atoms).flat_map(Atom::positions).collect();
        positions.sort_unstable();
        positions.dedup();
        let mut extractor =
            Self { text, arity: part.parameters.len(), classes: file.classes.clone(), positions, ..Self::default() };
        let mut sorted: Vec<_> = templates.into_iter().map(|template| (extractor.joints(template), template)).collect();
        sorted.sort_by(|a, b| a.0.cmp(&b.0));
        for block in sorted.chunk_by(|a, b| a.0 == b.0) {
            let (start, (lists, singles)) = (extractor.seeds.len(), block[0].0.clone());
            block.iter().for_each(|(_, template)| extractor.push(&part.name, template, sorted.len()));
            extractor.blocks.push(Block { templates: start..extractor.seeds.len(), singles, lists });
        }
        extractor.plain_blocks = extractor.blocks.partition_point(|block| block.lists.is_empty());
        extractor.multipliers = (1..=extractor.singles.len() as u32).map(|place| mix(place) | 1).collect();
        extractor
    }

    fn joints(&mut self, template: &Template) -> (Vec<usize>, Vec<usize>) {
        let (mut lists, mut singles) = (Vec::new(), Vec::new());
        for atom in &template.atoms {
            match *atom {
                Atom::Joint(joint) if joint.is_list() => lists.push(intern(&mut self.lists, joint)),
                Atom::Joint(joint) => singles.push(intern(&mut self.singles, joint)),
                Atom::Word(..) => {}
            }
        }
        singles.sort_unstable();
        (lists, singles)
    }

    fn push(&mut self, part: &str, template: &Template, templates: usize) {
        let seed = mix(hash(part) ^ hash(&template.text).rotate_left(9));
        for (atom, place) in template.atoms.iter().zip(1..) {
            if let Atom::Word(argument, column) = atom {
                let position = self.positions.partition_point(|other| other < argument);
                self.terms.push(Term {
                    column: intern(&mut self.columns, column.clone()) as u32,
                    slot: (position * templates + self.seeds.len()) as u32,
                    multiplier: mix(seed.wrapping_add(place)) | 1,
                });
            }
        }
        self.seeds.push(seed);
    }

    /// The number of templates.
    pub fn len(&self) -> usize {
        self.seeds.len()
    }

    /// Whether every group has been switched off.
    pub fn is_empty(&self) -> bool {
        self.seeds.is_empty()
    }
}

impl TryFrom<String> for Extractor {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        Self::parse(&text)
    }
}

impl From<Extractor> for String {
    fn from(extractor: Extractor) -> Self {
        extractor.text
    }
}
