//! What training tells whoever listens.

use crate::Result;
use crate::dependency::parser::Parser;
use crate::learn::Observer;
use std::cell::RefCell;

/// What training tells its observer.
#[non_exhaustive]
pub enum Event<'a> {
    /// Something for a person to read, such as the number of crossing trees.
    Note(&'a str),
    /// Sent every few sentences.
    #[non_exhaustive]
    Progress {
        /// Such as `epoch 3`.
        stage: &'a str,
        /// Sentences done in this stage.
        done: usize,
        /// Sentences in this stage.
        total: usize,
    },
    /// An epoch has ended.
    #[non_exhaustive]
    Epoch {
        /// From 1.
        epoch: usize,
        /// On dev, by CoNLL 2018.
        uas: f64,
        /// Likewise.
        las: f64,
        /// The parser, if it is the best so far; save it to survive an interruption.
        best: Option<&'a Parser>,
    },
}

type Hear<'a> = &'a mut dyn FnMut(Event<'_>) -> Result<()>;

/// The user's observer, which the session and the epochs share.
pub(crate) struct Listener<'a>(RefCell<Hear<'a>>);

impl<'a> Listener<'a> {
    pub fn new(observer: Hear<'a>) -> Self {
        Self(RefCell::new(observer))
    }

    pub fn tell(&self, event: Event<'_>) -> Result<()> {
        (self.0.borrow_mut())(event)
    }
}

impl Observer for &Listener<'_> {
    fn note(&mut self, text: &str) -> Result<()> {
        self.tell(Event::Note(text))
    }

    fn progress(&mut self, stage: &str, done: usize, total: usize) -> Result<()> {
        self.tell(Event::Progress { stage, done, total })
    }
}
