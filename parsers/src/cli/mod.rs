//! The `semichart` command: one module for each subcommand.

mod attachments;
mod batches;
mod check;
mod compare;
mod draw;
mod eval;
mod flags;
mod infer;
mod monitor;
mod optimize;
mod parse;
mod phrases;
mod problem;
mod signals;
mod structures;
mod terminal;
mod text;
mod train;
mod verify;
mod why_not;

use crate::{ErrorKind, Result};
use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;
use std::ffi::OsString;
use std::io;

const SUCCESS: u8 = 0;
const BAD_INPUT: u8 = 1;
const BAD_USAGE: u8 = 2;
const INTERRUPTED: u8 = 130;

const EXAMPLES: &str = "\
Examples:
  semichart infer eisner scores.jsonl --best --log-z --marginals
  semichart verify my.rules
  semichart train --parser my.rules --train train.conllu --dev dev.conllu --out my.model
  semichart parse my.model dev.conllu | semichart eval dev.conllu -";

const COMPLETION_EXAMPLES: &str = "\
Examples:
  semichart completions bash > ~/.local/share/bash-completion/completions/semichart
  semichart completions zsh > ~/.zfunc/_semichart
  semichart completions fish > ~/.config/fish/completions/semichart.fish";

/// Runs parsers that are written as inference rules.
#[derive(Parser)]
#[command(name = "semichart", bin_name = "semichart", version, after_help = EXAMPLES)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Check(check::Arguments),
    Optimize(optimize::Arguments),
    Infer(infer::Arguments),
    Train(Box<train::Arguments>),
    Parse(parse::Arguments),
    Eval(eval::Arguments),
    Export(phrases::export::Arguments),
    Verify(verify::Arguments),
    WhyNot(why_not::Arguments),
    Compare(compare::Arguments),
    Draw(draw::Arguments),
    /// Write a script that completes semichart's arguments in a shell
    #[command(after_help = COMPLETION_EXAMPLES)]
    Completions {
        /// The shell
        shell: Shell,
    },
}

impl Command {
    fn run(self) -> Result<()> {
        match self {
            Self::Check(arguments) => check::run(arguments),
            Self::Optimize(arguments) => optimize::run(arguments),
            Self::Infer(arguments) => infer::run(arguments),
            Self::Train(arguments) => train::run(*arguments),
            Self::Parse(arguments) => parse::run(arguments),
            Self::Eval(arguments) => eval::run(arguments),
            Self::Export(arguments) => phrases::export::run(arguments),
            Self::Verify(arguments) => verify::run(arguments),
            Self::WhyNot(arguments) => why_not::run(arguments),
            Self::Compare(arguments) => compare::run(arguments),
            Self::Draw(arguments) => draw::run(arguments),
            Self::Completions { shell } => {
                // Writing straight to a closed pipe would make the generator panic.
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut CommandLine::command(), "semichart", &mut script);
                terminal::print(String::from_utf8_lossy(&script))
            }
        }
    }
}

/// Runs a command line, whose first word is the program's name, and returns its exit status.
///
/// This is a program's whole work: it prints, and from then on Ctrl-C removes unfinished files and ends the process.
pub fn main(arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> u8 {
    let outcome = match CommandLine::try_parse_from(arguments) {
        Ok(line) => {
            signals::stop_with(INTERRUPTED);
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
