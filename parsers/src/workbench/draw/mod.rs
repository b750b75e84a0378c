//! Pictures of trees, tags, segments, alignments, derivations, marginals and forests, as strings. No outside program is needed.
//!
//! ```
//! use semichart_parsers::workbench::draw::{DependencyTree, Picture};
//!
//! let tree = DependencyTree::new([2, 0].map(Some)).with_words(["Time", "flies"]);
//! assert!(tree.svg().starts_with("<svg"));
//! assert!(tree.text().contains("flies"));
//! ```

mod alignment;
mod arcs;
mod canvas;
mod dependency;
mod escape;
mod forest;
mod heat_map;
mod outline;
mod phrase;
mod proof;
mod spans;
mod structure;

pub use alignment::Alignment;
pub use dependency::DependencyTree;
pub use forest::forest_dot;
pub use heat_map::HeatMap;
pub use phrase::PhraseTree;
pub use proof::Proof;
pub use spans::Spans;

pub(crate) use escape::printable;
pub(crate) use structure::structure;

/// Something that can be drawn. Words and labels stay text in every format, whatever characters they hold.
pub trait Picture {
    /// One `<svg>` element, with no ids or style sheets, so that several can share a page.
    fn svg(&self) -> String;

    /// Lines for a terminal.
    fn text(&self) -> String;

    /// A LaTeX fragment, whose first line is a comment that names the package it needs.
    fn latex(&self) -> String;

    /// A graph for Graphviz.
    fn dot(&self) -> String;
}
