//! `--help` and shell completions.

use semichart_tests::command::Folder;

fn subcommands(help: &str) -> Vec<&str> {
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    listed.filter_map(|line| line.split_whitespace().next()).filter(|&name| name != "help").collect()
}

#[test]
fn every_command_has_examples_whose_flags_exist() {
    let folder = Folder::new();
    let help = |command: &str| folder.run(&format!("{command} --help")).success();
    let top = help("");
    assert!(subcommands(&top).contains(&"compare"));
    for command in subcommands(&top) {
        let text = help(command);
        let (flags, examples) = text.split_once("Examples:").unwrap_or_else(|| panic!("{command} has no examples"));
        assert!(examples.contains(&format!("semichart {command} ")), "{command}");
        let nested: String = subcommands(&text).iter().map(|subject| help(&format!("{command} {subject}"))).collect();
        let known = nested.lines().chain(flags.lines()).filter(|line| line.trim_start().starts_with('-'));
        let known: Vec<_> = known.flat_map(str::split_whitespace).collect();
        let own =
            examples.split(['\n', '|']).filter(|example| example.trim().starts_with(&format!("semichart {command} ")));
        for flag in own.flat_map(str::split_whitespace).filter(|word| word.starts_with("--")) {
            assert!(known.contains(&flag), "{command} has no {flag}");
        }
    }
}

#[test]
fn each_shell_has_completions() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = Folder::new().run(&format!("completions {shell}")).success();
        assert!(script.contains("why-not") && script.contains("k-best"), "{shell}");
    }
}

#[test]
fn bad_usage_exits_with_2() {
    for arguments in ["", "inferr", "infer eisner", "infer eisner x --threads 0", "infer eisner x --max-memory lots"] {
        let outcome = Folder::new().run(arguments);
        assert_eq!((outcome.status, outcome.stdout.as_str()), (Some(2), ""), "{arguments}");
    }
}
