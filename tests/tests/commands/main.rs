//! The `semichart` command as its users meet it: `check`, `infer` and the workbench, on good input and on bad.

mod arrays;
mod cases;
mod check;
mod compare;
mod compare_parsers;
mod draw;
#[cfg(target_os = "linux")]
mod endings;
mod examples;
mod gallery;
mod help;
mod imports;
mod infer;
mod learning;
mod limits;
#[cfg(unix)]
mod manual;
mod mutation;
mod names;
mod optimize;
mod planted;
mod score_files;
mod verify;
mod verify_structures;
mod why_not;
