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
    let (mut found, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let (token, after) = match first {
            '#' if !(hash_is_name && ends_token(&rest[1..])) => break,
            '|' => (Token::Bar, &rest[1..]),
            '[' => weight(&rest[1..])?,
            // No word is empty, and Penn's closing quote is tagged `''`.
            '\'' | '"' if !rest[1..].starts_with(first) => word(rest)?,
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

/// NLTK has no way to spell a word with both kinds of quote. Two are read: Python's `'5\'3"'`, which NLTK prints,
/// and pieces that touch, `"5'3"'"'`, which we write because NLTK can still load the file.
fn word(text: &str) -> Result<(Token<'_>, &str), String> {
    let (first, after_first) = piece(text)?;
    let (mut joined, mut rest, mut quote) = (first.clone(), after_first, &text[..1]);
    while rest.starts_with(QUOTES) && !rest.starts_with(quote) {
        let (next, after) = piece(rest)?;
        joined += &next;
        (quote, rest) = (&rest[..1], after);
    }
    let needs_pieces = QUOTES.iter().all(|&quote| joined.contains(quote));
    Ok(if needs_pieces { (Token::Word(joined), rest) } else { (Token::Word(first), after_first) })
}

fn piece(text: &str) -> Result<(String, &str), String> {
    let (quote, mut rest) = text.split_at(1);
    let mut word = String::new();
    loop {
        let (part, after) = rest.split_once(quote).ok_or_else(|| format!("a word has no closing {quote}"))?;
        match part.strip_suffix('\\') {
            Some(part) if !ends_token(after) && !after.starts_with(QUOTES) => word.extend([part, quote]),
            _ => return Ok((word + part, after)),
        }
        rest = after;
    }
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
