//! A rule file as the inference rules of a paper.

use super::spelling::Spelling;
use crate::{Rule, Rules};

/// The rules as a LaTeX display that needs only `amsmath`. Guards and side conditions stand to the right of the bar.
///
/// As in papers, mirror images are left out, and a dagger marks the rules that have one.
pub fn latex(rules: &Rules) -> String {
    let all = rules.rules();
    let has_image = |rule: &Rule| all.get(rule.id.index() + 1).is_some_and(|next| next.mirrored);
    let written = all.iter().filter(|rule| !rule.mirrored);
    let mut rows: Vec<_> = written.map(|rule| inference(rule, &Spelling::of(rules, rule), has_image(rule))).collect();
    if all.iter().any(has_image) {
        rows.push(r"\text{\footnotesize $\dagger$ with its mirror image}".to_owned());
    }
    format!("% \\usepackage{{amsmath}}\n\\begin{{gather*}}\n{}\n\\end{{gather*}}\n", rows.join(" \\\\[1.5ex]\n"))
}

/// More premises than this go in several rows, to fit a page.
const PREMISES_IN_A_ROW: usize = 3;

fn inference(rule: &Rule, Spelling { head, body, guards }: &Spelling, has_image: bool) -> String {
    let operands =
        |given: bool| body.iter().filter(move |operand| operand.1 == given).map(|operand| mathematics(&operand.0));
    let premises: Vec<_> = operands(false).collect();
    let premises = stacked(premises.chunks(PREMISES_IN_A_ROW).map(|row| row.join(r" \quad ")).collect(), 'c');
    let sides = stacked(operands(true).chain(guards.iter().map(|guard| mathematics(guard))).collect(), 'l');
    let name = rule.name.as_ref().map(|name| format!(r"\textsc{{{}}}", name.replace('_', " "))).unwrap_or_default();
    let label = name + if has_image { r"{}^\dagger" } else { "" };
    let fraction = format!(r"\frac{{{premises}}}{{{}}}", mathematics(head));
    [label, fraction, sides].into_iter().filter(|piece| !piece.is_empty()).collect::<Vec<_>>().join(r" \quad ")
}

fn stacked(rows: Vec<String>, alignment: char) -> String {
    if rows.len() < 2 {
        return rows.concat();
    }
    format!(r"\begin{{array}}{{@{{}}{alignment}@{{}}}} {} \end{{array}}", rows.join(r" \\ "))
}

/// Translates the rule language's notation, word by word.
fn mathematics(text: &str) -> String {
    const SIGNS: [(&str, &str); 5] = [("<=", r"\le "), (">=", r"\ge "), ("==", "="), ("!=", r"\ne "), ("*", r"\cdot ")];
    let is_letter = |letter: char| letter.is_alphanumeric() || letter == '_';
    let (mut latex, mut rest) = (String::new(), text);
    while !rest.is_empty() {
        let (word, after) = rest.split_at(rest.find(|letter| !is_letter(letter)).unwrap_or(rest.len()));
        let (signs, after) = after.split_at(after.find(is_letter).unwrap_or(after.len()));
        latex += &match word {
            "and" => r"\land".to_owned(),
            "or" => r"\lor".to_owned(),
            "not" => r"\lnot".to_owned(),
            _ if word.chars().all(|letter| letter.is_ascii_digit()) || (word.len() == 1 && word != "_") => {
                word.to_owned()
            }
            _ => format!(r"\textit{{{}}}", word.replace('_', r"\_")),
        };
        latex += &SIGNS.iter().fold(signs.to_owned(), |signs, (plain, typeset)| signs.replace(plain, typeset));
        rest = after;
    }
    latex.replace("  ", " ")
}
