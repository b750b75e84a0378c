//! Splits the right side of a rule into names, words, weights and bars.

#[derive(Debug, PartialEq)]
pub(super) enum Token<'a> {
    Name(&'a str),
    Word(String),
    Weight(f64),
    Bar,
}

const QUOTES: [char; 2] = ['\'', '"'];

/// `#` starts a comment, unless the grammar has the Penn tag of that name.
pub(super) fn tokens(text: &str, hash_is_name: bool) -> Result<Vec<Token<'_>>, String> {
    let (mut found, mut rest, has_escapes) = (Vec::new(), text.trim_start(), !quotes_pair_up(text));
    while let Some(first) = rest.chars().next() {
        let (token, after) = match first {
            '#' if !(hash_is_name && ends_token(&rest[1..])) => break,
            '|' => (Token::Bar, &rest[1..]),
            '[' => weight(&rest[1..])?,
            // No word is empty, and Penn's closing quote is tagged `''`.
            '\'' | '"' if !rest[1..].starts_with(first) => {
                printed_word(rest).filter(|_| has_escapes).map_or_else(|| word(rest), Ok)?
            }
            _ => name(rest)?,
        };
        found.push(token);
        rest = after.trim_start();
    }
    Ok(found)
}

fn ends_token(rest: &str) -> bool {
    rest.chars().next().is_none_or(|next| next.is_whitespace() || matches!(next, '|' | '['))
}

fn weight(text: &str) -> Result<(Token<'_>, &str), String> {
    let (number, rest) = text.split_once(']').ok_or("a `[` has no `]`")?;
    let digits = number.split(['e', 'E']).next().unwrap_or_default();
    match number.trim().parse::<f64>() {
        Ok(0.0) if digits.contains(|digit| matches!(digit, '1'..='9')) => {
            Err(format!("the weight [{number}] is too small to hold"))
        }
        Ok(weight) if (0.0..f64::INFINITY).contains(&weight) => Ok((Token::Weight(weight.abs()), rest)),
        Ok(_) => Err(format!("the weight [{number}] must be finite and not negative: it is not a logarithm")),
        Err(_) if number.contains('=') => Err(format!("[{number}] is a feature structure; only weights are read")),
        Err(_) => Err(format!("[{number}] is not a weight such as [0.25]")),
    }
}

/// Whether NLTK, to which a backslash escapes nothing, finds the end of every word.
fn quotes_pair_up(mut text: &str) -> bool {
    while let Some(at) = text.find(QUOTES) {
        let Ok((_, after)) = piece(&text[at..]) else { return false };
        text = after;
    }
    true
}

/// A word with both kinds of quote as NLTK prints it, and cannot read it: `'5\'3"'`.
fn printed_word(text: &str) -> Option<(Token<'_>, &str)> {
    let inside = text.strip_prefix('\'')?;
    let (end, _) = inside.match_indices('\'').find(|&(at, _)| !inside[..at].ends_with('\\'))?;
    let (word, rest) = (inside[..end].replace("\\'", "'"), &inside[end + 1..]);
    (has_both_quotes(&word) && ends_token(rest)).then_some((Token::Word(word), rest))
}

fn has_both_quotes(word: &str) -> bool {
    QUOTES.iter().all(|&quote| word.contains(quote))
}

/// We write a word with both kinds of quote as pieces that touch, `"5'3"'"'`, so that NLTK can still load the file.
fn word(text: &str) -> Result<(Token<'_>, &str), String> {
    let (first, after_first) = piece(text)?;
    let (mut joined, mut rest, mut quote) = (first.to_owned(), after_first, &text[..1]);
    while rest.starts_with(QUOTES) && !rest.starts_with(quote) {
        let (next, after) = piece(rest)?;
        joined += next;
        (quote, rest) = (&rest[..1], after);
    }
    Ok(if has_both_quotes(&joined) { (Token::Word(joined), rest) } else { (Token::Word(first.into()), after_first) })
}

fn piece(text: &str) -> Result<(&str, &str), String> {
    let (quote, rest) = text.split_at(1);
    rest.split_once(quote).ok_or_else(|| format!("a word has no closing {quote}"))
}

fn name(text: &str) -> Result<(Token<'_>, &str), String> {
    // NLTK's binarization makes names such as `NP|<JJ-NN>`.
    let ends = |&(at, _): &(usize, char)| ends_token(&text[at..]) && !text[at..].starts_with("|<");
    let whole = &text[..text.char_indices().find(ends).map_or(text.len(), |(at, _)| at)];
    // A word may touch the name before it, as in `Det'tea'`; `N'` and `N''` are names.
    let starts_word = |&at: &usize| at > 0 && whole[at + 1..].find(&whole[at..=at]).is_some_and(|length| length > 0);
    let (name, rest) = text.split_at(whole.find(QUOTES).filter(starts_word).unwrap_or(whole.len()));
    match name {
        "->" => Err("a second `->`: each rule needs a line of its own".to_owned()),
        _ if name.starts_with(['‘', '’', '“', '”']) => Err(format!("{name} has curly quotes; write ' or \"")),
        _ => Ok((Token::Name(name), rest)),
    }
}
