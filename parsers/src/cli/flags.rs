//! Flags that several commands share, each to be used with `#[command(flatten)]`.

use crate::{Error, Result};
use clap::parser::ValueSource;
use clap::{ArgMatches, Args, Command, FromArgMatches};
use rayon::{ThreadPool, ThreadPoolBuilder};
use semichart::Limits;

/// More threads than this only cost memory.
const MOST_THREADS: i64 = 1024;

#[derive(Args, Clone, Copy, Debug)]
pub(super) struct Threads {
    /// Work on this many sentences at once [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MOST_THREADS))]
    threads: Option<u16>,
}

impl Threads {
    pub fn count(self) -> usize {
        self.threads.map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), usize::from)
    }

    /// Inside `pool.install(..)`, rayon's iterators use this many threads.
    pub fn pool(self) -> Result<ThreadPool> {
        let count = self.count();
        let pool = ThreadPoolBuilder::new().num_threads(count).build();
        pool.map_err(|error| Error::new(format_args!("cannot start {count} threads: {error}")))
    }
}

#[derive(Args, Clone, Copy, Debug)]
pub(super) struct EngineLimits {
    /// The most memory for one input, such as 500M or 8G; a bare number is in MiB [default: 2G]
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes, help_heading = "Limits")]
    max_memory: Option<usize>,

    /// The most items that the agenda may derive for one input
    #[arg(long, value_name = "N", default_value_t = Limits::default().items, help_heading = "Limits")]
    max_items: usize,

    /// How deeply the terms that rules build may nest
    #[arg(long, value_name = "N", default_value_t = Limits::default().term_depth, help_heading = "Limits")]
    max_term_depth: usize,
}

impl EngineLimits {
    pub fn limits(self) -> Limits {
        let mut limits = Limits::default();
        limits.memory = self.max_memory.unwrap_or(limits.memory);
        limits.items = self.max_items;
        limits.term_depth = self.max_term_depth;
        limits
    }
}

pub(super) fn parse_bytes(text: &str) -> Result<usize, String> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let shift = match unit.to_ascii_lowercase().as_str() {
        "k" | "kb" | "kib" => Some(10),
        "" | "m" | "mb" | "mib" => Some(20),
        "g" | "gb" | "gib" => Some(30),
        "t" | "tb" | "tib" => Some(40),
        _ => None,
    };
    match (number.trim().parse::<f64>(), shift) {
        (Ok(number), Some(shift)) if number > 0.0 => Ok((number * 2f64.powi(shift)) as usize),
        _ => Err("write a size such as 500M or 8G".to_owned()),
    }
}

#[derive(Args, Clone, Copy, Debug)]
pub(super) struct LengthLimit {
    /// The most words in a sentence; a longer one is reported, and the others go on
    #[arg(long, value_name = "N", default_value_t = 2000, help_heading = "Limits")]
    pub max_length: usize,
}

#[derive(Args, Clone, Debug)]
pub(super) struct Settings {
    /// Set an option of the rule file, such as multi_root=true; may be repeated
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = parse_setting)]
    pub settings: Vec<(String, String)>,
}

fn parse_setting(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("write NAME=VALUE, such as multi_root=true")?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}

/// The flags that the command line has, by their names in the code. It must be a command's first field.
pub(super) struct Given(Vec<String>);

impl Given {
    pub fn has(&self, name: &str) -> bool {
        self.0.iter().any(|given| given == name)
    }

    /// Fails if there is a flag beyond these, which are all that apply to `what`.
    pub fn only(&self, known: &[&str], what: &str) -> Result<()> {
        match self.0.iter().find(|given| !known.contains(&given.as_str())) {
            Some(name) => Err(Error::usage(format_args!("--{} does not apply to {what}", name.replace('_', "-")))),
            None => Ok(()),
        }
    }
}

impl FromArgMatches for Given {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let is_group = |name: &str| matches.try_get_many::<clap::Id>(name).is_ok();
        let is_given = |name: &&str| matches.value_source(name) == Some(ValueSource::CommandLine) && !is_group(name);
        Ok(Self(matches.ids().map(clap::Id::as_str).filter(is_given).map(str::to_owned).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|given| *self = given)
    }
}

impl Args for Given {
    fn augment_args(command: Command) -> Command {
        command
    }

    fn augment_args_for_update(command: Command) -> Command {
        command
    }
}
