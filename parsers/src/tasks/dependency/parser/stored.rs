//! A parser in a model file, or in any other format of serde's.

use super::decoder::Decoder;
use super::parsing::Parser;
use crate::Result;
use crate::dependency::arcs::TreeClass;
use crate::dependency::factored::{FirstCube, FirstExact};
use crate::dependency::features::{Lexicon, View};
use crate::dependency::labels::Labels;
use crate::dependency::refinement::Refiner;
use crate::dependency::transition::FirstTransition;
use crate::files;
use crate::model::{self, LARGEST_FILE, ModelKind};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::path::Path;

/// Raise it with any change to what is stored, or to how features are hashed.
const FORMAT: u32 = 2;

/// The formats differ only in their [`Kind`], so one layout reads both.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Parser")]
struct Contents<V, D> {
    name: String,
    lexicon: Lexicon,
    labels: Labels,
    class: TreeClass,
    decoder: Kind<V, D>,
    refiner: Refiner,
    temperature: Option<f64>,
}

/// The first three are those of format 1.
#[derive(Serialize, Deserialize)]
enum Kind<V, D> {
    #[serde(skip_serializing)]
    Exact(Box<FirstExact>),
    #[serde(skip_serializing)]
    Cube(Box<FirstCube>),
    #[serde(skip_serializing)]
    Transition(Box<FirstTransition>),
    Second(V, D),
}

impl Contents<View, Decoder> {
    fn checked(self) -> Result<Parser> {
        let Self { name, lexicon, labels, class, decoder, refiner, temperature } = self;
        let (view, decoder) = match decoder {
            Kind::Exact(model) => (View::default(), Decoder::Factored(Box::new((*model).into()))),
            Kind::Cube(model) => (View::default(), Decoder::Factored(Box::new((*model).try_into()?))),
            Kind::Transition(model) => (View::default(), Decoder::Transition(Box::new((*model).try_into()?))),
            Kind::Second(view, decoder) => (view, decoder),
        };
        if !labels.are_sound() || temperature.is_some_and(|value| !(1e-6..1e9).contains(&value)) {
            return Err(model::damaged("its labels or its calibration make no sense"));
        }
        decoder.check_stored()?;
        Ok(Parser { name, lexicon, view, labels, class, decoder, refiner, temperature })
    }
}

impl Serialize for Parser {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let contents = Contents {
            name: self.name.clone(),
            lexicon: self.lexicon.clone(),
            labels: self.labels.clone(),
            class: self.class,
            decoder: Kind::Second(&self.view, &self.decoder),
            refiner: self.refiner.clone(),
            temperature: self.temperature,
        };
        contents.serialize(serializer)
    }
}

/// It makes the checks of [`Parser::load`].
impl<'de> Deserialize<'de> for Parser {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Contents::deserialize(deserializer)?.checked().map_err(serde::de::Error::custom)
    }
}

impl Parser {
    /// Opens a model file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_bytes(&files::read_bytes(path.as_ref(), LARGEST_FILE)?).map_err(|error| error.in_file(path))
    }

    /// Opens the bytes of a model file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let version = model::version_of(bytes)?.clamp(1, FORMAT);
        model::decode::<Contents<_, _>>(bytes, ModelKind::Dependency, version)?.checked()
    }

    /// Writes a model file, whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        model::save(path.as_ref(), ModelKind::Dependency, FORMAT, self)
    }

    /// The bytes of a model file.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        model::encode(ModelKind::Dependency, FORMAT, self)
    }
}
