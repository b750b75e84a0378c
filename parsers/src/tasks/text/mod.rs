//! From plain text to trees: sentences, tokens, multiword tokens, tags, morphology and lemmas, and then a parser.
//!
//! Every stage lists a few candidates at each place, and a rule file chooses among them, under the one learner.
//!
//! ```
//! use semichart::Engine;
//! use semichart_parsers::dependency::{Design, ParseOptions, Sentence, TrainOptions, Word};
//! use semichart_parsers::text::{Pipeline, Start};
//!
//! let word = |form, tag, head, label| Word::new(form).with_upos(tag).with_head(head).with_label(label);
//! let words = [word("Dogs", "NOUN", 2, "nsubj"), word("bark", "VERB", 0, "root"), word(".", "PUNCT", 2, "punct")];
//! let treebank = vec![Sentence::new(words)?; 8];
//! let mut options = TrainOptions::default();
//! let design = Design::named("eisner", &mut options)?;
//! let pipeline = Pipeline::train(&design, &treebank, None, &options, Start::Text, &mut |_event| Ok(()))?;
//!
//! let parsed = pipeline.parse_text(&mut Engine::new(), "Dogs bark. Dogs bark.", false, &ParseOptions::default())?;
//! assert_eq!(parsed[1].heads(), [Some(2), Some(0), Some(2)]);
//! assert_eq!(parsed[1].words()[1].upos(), "VERB");
//! # Ok::<(), semichart_parsers::Error>(())
//! ```

mod folds;
mod letters;
mod pipeline;
mod segmenter;
mod stage;
mod stages;
mod stream;
mod tagger;
mod windows;

pub use pipeline::Pipeline;
pub use stages::Start;
pub use stream::TextStream;

pub(crate) use stages::Stages;
