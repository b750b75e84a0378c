//! Standard output and standard error. Unlike `println!`, nothing here panics on a closed pipe or a full disk.

use crate::Result;
use std::fmt::Display;
use std::io::{self, BufWriter, Stdout, Write};
use std::time::Duration;

/// Buffered standard output, for results. Flush it at the end, so that a failure is seen.
pub(super) fn output() -> BufWriter<Stdout> {
    BufWriter::with_capacity(1 << 16, io::stdout())
}

/// Writes a whole result to standard output.
pub(super) fn print(result: impl Display) -> Result<()> {
    let mut out = output();
    write!(out, "{result}")?;
    Ok(out.flush()?)
}

/// Writes a line to standard error.
pub(super) fn note(message: impl Display) {
    writeln!(io::stderr(), "{message}").ok();
}

/// Writes the line that `--timing` asks for, which must be the last on standard error.
pub(super) fn note_timing(inference: Duration) {
    note(format_args!("{{\"inference_seconds\": {:.9}}}", inference.as_secs_f64()));
}
