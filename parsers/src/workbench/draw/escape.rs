//! Any text, made safe for each format.

/// Replaces what no format can show, and what a terminal would obey.
pub(crate) fn printable(text: &str) -> String {
    let unprintable = |letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}');
    text.replace(unprintable, "\u{fffd}")
}

fn translate(text: &str, table: &[(char, &str)]) -> String {
    let mut safe = String::with_capacity(text.len());
    for letter in printable(text).chars() {
        match table.iter().find(|entry| entry.0 == letter) {
            Some((_, replacement)) => safe.push_str(replacement),
            None => safe.push(letter),
        }
    }
    safe
}

pub(super) fn xml(text: &str) -> String {
    // Jupyter would read text between two dollar signs as mathematics.
    translate(text, &[('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('$', "&#36;")])
}

/// With its quotes. Graphviz reads entities even inside them.
pub(super) fn dot(text: &str) -> String {
    format!("\"{}\"", translate(text, &[('\\', "\\\\"), ('"', "\\\""), ('&', "&amp;")]))
}

/// For text mode, in any font encoding. `\&` is avoided because tikz-dependency separates words with it.
pub(super) fn latex(text: &str) -> String {
    const TABLE: &[(char, &str)] = &[
        ('\\', r"\textbackslash{}"),
        ('{', r"\{"),
        ('}', r"\}"),
        ('$', r"\$"),
        ('&', r"\symbol{38}"),
        ('#', r"\#"),
        ('%', r"\%"),
        ('_', r"\_"),
        ('^', r"\textasciicircum{}"),
        ('~', r"\textasciitilde{}"),
        ('<', r"\textless{}"),
        ('>', r"\textgreater{}"),
        ('|', r"\textbar{}"),
        ('"', r"\texttt{\symbol{34}}"),
        ('[', "{[}"),
        (']', "{]}"),
    ];
    translate(text, TABLE)
}

/// Nodes named `name` and a number, side by side and in order, for an undirected graph.
pub(super) fn dot_row(name: &str, labels: &[String]) -> String {
    let nodes = labels.iter().enumerate().map(|(at, label)| format!(" {name}{at} [label={}];", dot(label)));
    let links = (1..labels.len()).map(|at| format!(" {name}{} -- {name}{at} [style=invis];", at - 1));
    format!("  {{ rank=same;{} }}\n", nodes.chain(links).collect::<String>())
}
