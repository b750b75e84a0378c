//! Shows the progress of training, and saves each best epoch.

use super::terminal::note;
use crate::Result;
use indicatif::{ProgressBar, ProgressStyle};
use std::fmt::Display;
use std::path::{Path, PathBuf};

pub(super) struct Monitor {
    bar: ProgressBar,
    out: PathBuf,
    /// `None` if the model goes to a device or a pipe, which can be written only once.
    checkpoint: Option<PathBuf>,
}

impl Monitor {
    pub fn new(out: &Path) -> Self {
        let checkpoint = if out.is_file() {
            let mut name = out.as_os_str().to_owned();
            name.push(".partial");
            let checkpoint = PathBuf::from(name);
            note(format_args!(
                "{} stays until training ends; the best epoch so far goes to {}",
                out.display(),
                checkpoint.display()
            ));
            Some(checkpoint)
        } else {
            (!out.exists()).then(|| out.to_owned())
        };
        let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len}");
        let bar = ProgressBar::new(0).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        Self { bar, out: out.to_owned(), checkpoint }
    }

    pub fn note(&mut self, text: impl Display) {
        self.bar.suspend(|| note(text));
    }

    pub fn progress(&mut self, stage: &str, done: usize, total: usize) {
        self.bar.set_length(total as u64);
        self.bar.set_position(done as u64);
        self.bar.set_message(stage.to_owned());
    }

    /// Saves the best model so far, so that it survives an interruption.
    pub fn checkpoint(&self, save: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
        self.checkpoint.as_deref().map_or(Ok(()), save)
    }

    /// Saves what training gave, and then removes the checkpoint.
    pub fn finish<M>(self, trained: Result<M>, save: impl FnOnce(&M, &Path) -> Result<()>) -> Result<()> {
        self.bar.finish_and_clear();
        save(&trained?, &self.out)?;
        if let Some(checkpoint) = self.checkpoint.filter(|checkpoint| *checkpoint != self.out) {
            std::fs::remove_file(checkpoint).ok();
        }
        note(format_args!("wrote {}", self.out.display()));
        Ok(())
    }
}
