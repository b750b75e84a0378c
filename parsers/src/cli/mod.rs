//! The `semichart` command: one module for each subcommand.

mod eval;
mod flags;
mod parse;
mod terminal;
mod train;

use crate::{ErrorKind, Result};
use clap::{Parser, Subcommand};
use std::ffi::OsString;
use std::io;

const SUCCESS: u8 = 0;
const BAD_INPUT: u8 = 1;
const BAD_USAGE: u8 = 2;
const INTERRUPTED: u8 = 130;

/// Runs parsers that are written as inference rules.
#[derive(Parser)]
#[command(name = "semichart", bin_name = "semichart", version)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Train(train::Arguments),
    Parse(parse::Arguments),
    Eval(eval::Arguments),
}

impl Command {
    fn run(self) -> Result<()> {
        match self {
            Self::Train(arguments) => train::run(arguments),
            Self::Parse(arguments) => parse::run(arguments),
            Self::Eval(arguments) => eval::run(arguments),
        }
    }
}

/// Runs a command line, whose first word is the program's name, and returns its exit status.
///
/// This is a program's whole work: it prints, and from then on Ctrl-C removes unfinished files and ends the process.
pub fn main(arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> u8 {
    let outcome = match CommandLine::try_parse_from(arguments) {
        Ok(line) => {
            stop_on_interrupt();
            line.command.run()
        }
        Err(mistake) if mistake.use_stderr() => {
            mistake.print().ok();
            return BAD_USAGE;
        }
        Err(help) => help.print().map_err(Into::into),
    };
    let Err(error) = outcome else { return SUCCESS };
    match error.kind() {
        // The reader, such as `head`, has all that it wants.
        ErrorKind::Io(io::ErrorKind::BrokenPipe) => SUCCESS,
        ErrorKind::Interrupted => INTERRUPTED,
        kind => {
            terminal::note(format_args!("error: {error}"));
            if kind == ErrorKind::Usage { BAD_USAGE } else { BAD_INPUT }
        }
    }
}

fn stop_on_interrupt() {
    let stop = || {
        let _no_new_files = crate::files::abandon_unfinished();
        std::process::exit(INTERRUPTED.into());
    };
    // This fails only if an earlier call set the same handler.
    ctrlc::set_handler(stop).ok();
}
