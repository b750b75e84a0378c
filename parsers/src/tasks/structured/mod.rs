//! Training any rule file: tags, segments, labelled spans, or any parts at all.
//!
//! An [`Example`] has words, and what is observed of them. Its other parts are latent. Features come from templates,
//! or from [`Callbacks`] that are bound by the names of the scores and functions:
//!
//! ```
//! use semichart::{Engine, Rules};
//! use semichart_parsers::structured::{Callbacks, Example, Options, Predictor, Questions, Task};
//!
//! let rules = Rules::parse("bonds", "
//!     size n.  range Gap = 0..n.  range Base = 0..n - 1.
//!     score bond(left: Base, right: Base).
//!     item fold(from: Gap, to: Gap).
//!     fold(i, i).
//!     fold(i, j + 1) :- fold(i, j).
//!     fold(i, j + 1) :- fold(i, k), fold(k + 1, j), bond(k, j) if k < j.
//!     goal :- fold(0, n).")?;
//! let strand = |bases: &str| Example::new(bases.split(' '));
//! let train = [strand("a x u").with_parts("bond", [[0, 2]]), strand("x g a u c").with_parts("bond", [[1, 4], [2, 3]])];
//!
//! let mut options = Options::default();
//! options.callbacks = Callbacks::default().score("bond", |tokens, bond, features| {
//!     features.add(("bases", &tokens.words()[bond[0] as usize], &tokens.words()[bond[1] as usize]));
//!     features.add("any bond");
//! });
//! (options.epochs, options.rate) = (Some(30), Some(1.0));
//! let predictor = Predictor::train(&rules, Task::Parts, &train, None, &options, &mut |_event| Ok(()))?;
//!
//! let found = predictor.predict(&mut Engine::new(), &[strand("a g x c u")], &Questions::default()).remove(0)?;
//! assert_eq!(found.to_json()["best"]["parts"].to_string(), r#"{"bond":[[0,4],[1,3]]}"#);
//! # Ok::<(), semichart_parsers::Error>(())
//! ```

mod codec;
mod evaluation;
mod example;
pub(crate) mod files;
mod json;
mod options;
mod prediction;
mod predictor;
mod questions;
mod training;
mod trees;

pub use crate::learn::model::{Callbacks, FeatureList, Start, Tokens};
pub use crate::learn::{Algorithm, Templates, Violation};
pub use evaluation::Evaluation;
pub use example::{Annotation, Example, Parts, Span, Task, Value};
pub use files::{Examples, read_examples};
pub use options::Options;
pub use prediction::{Answer, Prediction};
pub use predictor::Predictor;
pub use questions::Questions;
pub use training::Event;

pub(crate) use codec::Scheme;
