//! The `semichart` command again, since Cargo builds for a crate's tests only that crate's own programs.

fn main() -> std::process::ExitCode {
    semichart_parsers::cli::main(std::env::args_os()).into()
}
