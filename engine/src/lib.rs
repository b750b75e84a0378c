//! A deductive-parsing engine: write a parser as inference rules, and run it exactly in any semiring.
//!
//! ```text
//! text --syntax--> tree --program--> checked rules --plan--> chart, on vector kernels --+--> answers
//!                                                  +-------> agenda, or a beam ---------+--> forest
//! ```
//!
//! [`Rules`] is a compiled rule file, which threads share. An [`Input`] gives it sizes and scores. An [`Engine`] holds
//! one thread's scratch memory, and answers questions. The engine knows nothing of words, trees or files on disk.
//!
//! # Scores from a callback
//!
//! ```
//! use semichart::{Engine, Input, Rules};
//!
//! let rules = Rules::parse("eisner", "
//!     size n.  range Node = 0..n.  range Word = 1..n.
//!     score arc(head: Node, dep: Word).
//!     item complete(head: Node, end: Node).
//!     item open(head: Node, dep: Word).
//!     complete(i, i).
//!     mirror {
//!         open(h, m) :- complete(h, r), complete(m, r + 1), arc(h, m) if h <= r < m, h != 0 or r == 0.
//!         complete(h, e) :- open(h, m), complete(m, e) if h < m <= e.
//!     }
//!     goal :- complete(0, n).
//! ")?;
//! let prefer_short_arcs = |arc: &[u32]| -f64::from(arc[0].abs_diff(arc[1]));
//! let input = Input::new(&rules).size("n", 3).callback("arc", &prefer_short_arcs);
//!
//! let mut engine = Engine::new();
//! let best = engine.best(&input)?.expect("no arc is forbidden");
//! assert_eq!(best.score(), -3.0);
//! assert!(engine.log_z(&input)? > best.score());
//! assert_eq!(engine.count(&input)?.to_string(), "7");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # A semiring of your own
//!
//! ```
//! use semichart::{Engine, Fact, Input, Rules, semiring::Semiring};
//!
//! /// The score of the weakest part, in the derivation where that is highest.
//! struct Bottleneck;
//!
//! impl Semiring for Bottleneck {
//!     type Value = f64;
//!     fn zero(&self) -> f64 { f64::NEG_INFINITY }
//!     fn one(&self) -> f64 { f64::INFINITY }
//!     fn plus(&self, a: &f64, b: &f64) -> f64 { a.max(*b) }
//!     fn times(&self, a: &f64, b: &f64) -> f64 { a.min(*b) }
//!     fn weight(&self, _part: Fact<'_>, score: f64) -> f64 { score }
//! }
//!
//! let rules = Rules::parse("steps", "
//!     size n.  range Place = 0..n.
//!     score step(from: Place, to: Place).
//!     item reach(place: Place).
//!     reach(0).
//!     reach(j) :- reach(i), step(i, j) if i < j <= i + 2.
//!     goal :- reach(n).
//! ")?;
//! let width = |step: &[u32]| f64::from(step[0] + step[1]);
//! let input = Input::new(&rules).size("n", 4).callback("step", &width);
//! assert_eq!(Engine::new().evaluate(&input, &Bottleneck)?, 2.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod chart;
mod derivation;
mod engine;
mod error;
pub mod forest;
mod input;
pub mod inspect;
mod join;
mod limits;
mod limits_of;
mod names;
mod program;
mod refusal;
mod rewrite;
mod rules;
pub mod semiring;
mod syntax;
mod ways;

pub use derivation::{Derivation, Fact, Step};
pub use engine::{Batch, Choice, Count, Engine, Executor, Instructions, Marginals, Precision};
pub use error::{Error, Limit};
pub use input::{Array, ArrayMut, Float, Function, Input, Relation, Scorer};
pub use join::beam;
pub use limits::Limits;
pub use program::{Domain, DomainKind, Parameter, Predicate, PredicateId, PredicateKind, Rule, RuleId, Size};
pub use rewrite::Complexity;
pub use rules::Rules;
pub use syntax::{Diagnostic, OptionValue};
