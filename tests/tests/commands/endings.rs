//! A full disk, a closed pipe and Ctrl-C end each command quietly or clearly, and leave no half-written file.

use crate::arrays::npy;
use crate::infer::TWO_WORDS;
use semichart_tests::command::{Folder, Outcome};
use std::fs::File;
use std::process::{Command, Stdio};

const PRINTING: [&str; 12] = [
    "--help",
    "completions bash",
    "check eisner",
    "infer eisner scores.jsonl",
    "infer eisner scores.jsonl --json",
    "verify eisner --max-length 2",
    "why-not eisner goal --size n=1",
    "compare eisner --growth 2 --inputs 1",
    "draw rules eisner",
    "eval toy-dev.conllu toy-dev.conllu",
    "parse model toy-dev.conllu",
    "parse grammar.pcfg sentences.txt",
];

fn inputs() -> Folder {
    let folder = Folder::new();
    folder.write("scores.jsonl", TWO_WORDS).write("grammar.pcfg", "S -> 'x'").write("sentences.txt", "x");
    folder.copy("grammars/examples/toy-dev.conllu");
    folder.run("train --parser eisner --train toy-dev.conllu --epochs 1 --out model").success();
    folder
}

fn run_into(folder: &Folder, arguments: &str, stdout: impl Into<Stdio>) -> Outcome {
    folder.command(arguments.split(' ')).stdout(stdout).output().unwrap().into()
}

#[test]
fn a_closed_pipe_is_quiet_and_a_full_device_is_named() {
    let folder = inputs();
    for arguments in PRINTING {
        let closed = run_into(&folder, arguments, std::io::pipe().unwrap().1);
        assert_eq!((closed.status, closed.stderr.as_str()), (Some(0), ""), "{arguments}");
        let full = run_into(&folder, arguments, File::create("/dev/full").unwrap()).failure(1);
        assert!(full.contains("cannot write: No space left on device"), "{arguments}: {full}");
    }
    run_into(&folder, "verify arc-standard --max-length 3", std::io::pipe().unwrap().1).failure(1);
    let no_messages = folder.command(["check", "nothing"]).stderr(File::create("/dev/full").unwrap()).status();
    assert_eq!(no_messages.unwrap().code(), Some(1));
}

/// A limit on the size of files stands in for a disk that fills up.
#[test]
fn a_write_that_fails_midway_leaves_the_old_file() {
    let folder = inputs();
    folder.write("batch.npy", npy(&[40, 9, 9], &[0.0; 3240]));
    let old = ["1.forest", "arc.npy", "new.model", "tree.svg"];
    for name in old {
        folder.write(name, "old");
    }
    let before = folder.names();
    for arguments in [
        "infer eisner batch.npy --marginals --out .",
        "infer eisner batch.npy --save-forests .",
        "draw tree toy-dev.conllu --out tree.svg",
        "train --parser eisner --train toy-dev.conllu --epochs 1 --out new.model",
    ] {
        let mut limited = Command::new("sh");
        limited.args(["-c", &format!("trap '' XFSZ; ulimit -f 1; exec \"$0\" {arguments}")]);
        limited.arg(folder.command([""; 0]).get_program()).current_dir(folder.path(""));
        let message = Outcome::from(limited.output().unwrap()).failure(1);
        assert!(message.contains("cannot write: File too large"), "{arguments}: {message}");
        assert_eq!(folder.names(), before, "{arguments}");
    }
    assert!(old.iter().all(|name| folder.read(name) == "old"));
}

#[test]
fn bad_scores_late_in_a_batch_leave_no_marginals() {
    let folder = Folder::new();
    folder.write("scores.jsonl", TWO_WORDS.repeat(5000) + &TWO_WORDS.replace('5', "NaN"));
    folder.run("infer eisner scores.jsonl --marginals --out . --json").failure(1);
    assert_eq!(folder.names(), ["scores.jsonl"]);
}

/// A shell starts a background job so, and the command then inherits that.
fn interrupts_are_ignored() -> bool {
    Command::new("sh").args(["-c", "kill -INT $$"]).status().unwrap().success()
}

#[test]
fn an_interrupt_removes_the_unfinished_file() {
    let folder = Folder::new();
    folder.write("scores.jsonl", TWO_WORDS.repeat(10_000));
    for signal in ["INT", "TERM"].into_iter().skip(usize::from(interrupts_are_ignored())) {
        // Nothing reads its answers, so it waits with its file unfinished.
        let mut command = folder.command("infer eisner scores.jsonl --best --marginals --out .".split(' '));
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
        while folder.names().len() == 1 {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(130));
        assert_eq!(folder.names(), ["scores.jsonl"]);
    }
}

#[test]
fn a_signal_that_was_ignored_stays_ignored() {
    let folder = Folder::new();
    folder.write("scores.jsonl", TWO_WORDS.repeat(10_000));
    let mut ignoring = Command::new("sh");
    ignoring.args(["-c", "trap '' HUP INT; exec \"$0\" infer eisner scores.jsonl --best --marginals --out ."]);
    ignoring.arg(folder.command([""; 0]).get_program()).current_dir(folder.path(""));
    let mut child = ignoring.stdout(Stdio::piped()).spawn().unwrap();
    while folder.names().len() == 1 {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    Command::new("sh").args(["-c", &format!("kill -HUP {0}; kill -INT {0}", child.id())]).status().unwrap();
    assert_eq!(child.wait_with_output().unwrap().status.code(), Some(0));
    assert_eq!(folder.names(), ["arc.npy", "scores.jsonl"]);
}
