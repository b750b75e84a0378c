//! The `semichart` command.

fn main() -> std::process::ExitCode {
    semichart_parsers::cli::main(std::env::args_os()).into()
}
