//! Penn brackets.

use crate::fixtures::tree;
use semichart_parsers::Result;
use semichart_parsers::constituency::{Tree, TreeReader};
use semichart_parsers::files::TextReader;

fn read(text: &str) -> Result<Vec<(usize, String)>> {
    let trees = TreeReader::new(TextReader::new("trees.ptb", text.as_bytes())?);
    trees.map(|tree| tree.map(|(line, tree)| (line, tree.to_string()))).collect()
}

#[test]
fn trees_may_share_a_line_or_take_many() {
    let text = "*x* A header *x*\n\n(A (B b)(C c))(D d)\r\n# a comment\n(\n  (S\n\t(# #)\n  (SYM\n*)))\n(())";
    let expected = [(3, "(A (B b) (C c))"), (3, "(D d)"), (5, "( (S (# #) (SYM *)))"), (10, "( ( ))")];
    assert_eq!(read(text).unwrap(), expected.map(|(line, tree)| (line, tree.to_owned())));
}

#[test]
fn a_no_break_space_stays_within_its_word() {
    assert_eq!(tree("(CD 12\u{a0}500)").words().collect::<Vec<_>>(), ["12\u{a0}500"]);
}

#[test]
fn a_mistake_is_named_with_its_line() {
    for (text, expected) in [
        ("(A a)\n(B (C c)\n(D d)", "trees.ptb:2: the tree that starts here never ends"),
        ("(A a)\n(B b))", "trees.ptb:2: a `)` closes nothing"),
        ("(A a)\n\ntea cools", "trees.ptb:3: `tea` is outside any tree"),
    ] {
        let message = read(text).unwrap_err().to_string();
        assert!(message.starts_with(expected), "{message}");
    }
    assert!("".parse::<Tree>().is_err() && "(A a) (B b)".parse::<Tree>().is_err());
}

#[test]
fn empty_elements_go_with_the_phrases_that_hold_nothing_else() {
    let whole = tree("(S (NP-SBJ (NP (-NONE- *))) (VP (VB Pour) (NP (-NONE- *T*-1) (NN tea))))");
    assert_eq!(whole.without_empty_elements(), Some(tree("(S (VP (VB Pour) (NP (NN tea))))")));
    assert_eq!(tree("(S (-NONE- *))").without_empty_elements(), None);
}

#[test]
fn nothing_recurses_on_the_depth_of_a_tree() {
    let text = format!("{}tea{}", "(A ".repeat(100_000), ")".repeat(100_000));
    assert_eq!(tree(&text).without_empty_elements().unwrap().to_string(), text);
}

#[test]
fn a_bracket_as_a_word_is_refused_and_never_lost() {
    for text in ["(PRN (( () (NN green) () ))", "(PRN (( () (NN green) () )))", "(S (N a) (-LRB- () (N b) (-RRB- )))"] {
        let message = read(&format!("(A a)\n{text}")).unwrap_err().to_string();
        assert!(message.starts_with("trees.ptb:2: ") && message.contains("-LRB-"), "{message}");
    }
    assert_eq!(read("(A a)\n(())\n(ROOT ())\n(A (B ) a)").unwrap().len(), 4);
}
