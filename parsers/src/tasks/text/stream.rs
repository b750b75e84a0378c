//! Streams the sentences of a text, with all that is needed to write the text again.

use super::letters::is_space;
use super::segmenter::Segmenter;
use super::windows::{Window, Windows, after_space, line_ends};
use crate::Result;
use crate::files::TextReader;
use crate::formats::conllu::Sentence;
use semichart::Engine;
use std::fmt::Write;
use std::ops::Range;

/// A sentence in which the model finds no end is cut at this many tokens, since parsing is cubic in its length.
const LONGEST_SENTENCE: usize = 250;

/// This near the end of a window, what follows it could still change a decision.
const MARGIN: usize = 16;

/// A text of any size, which [`Pipeline::next_sentences`](super::Pipeline::next_sentences) reads in bounded memory.
pub struct TextStream<'a> {
    windows: Windows<'a>,
    writer: Writer,
}

/// Where in the text the next sentence starts.
struct Writer {
    with_offsets: bool,
    characters: usize,
    line: usize,
    number: usize,
    opens_paragraph: bool,
}

/// The tokens of a sentence, and whether it was cut for its length.
type Cut = (Range<usize>, bool);

/// Cuts a long run of tokens, after punctuation where there is some.
fn cut_to_length(text: &str, tokens: &[Range<usize>], mut run: Range<usize>, cuts: &mut Vec<Cut>) {
    while run.len() > LONGEST_SENTENCE {
        let ends = run.start + LONGEST_SENTENCE / 2..=run.start + LONGEST_SENTENCE;
        let follows_mark = |&end: &usize| !text[tokens[end - 1].clone()].contains(char::is_alphanumeric);
        let end = ends.clone().rfind(follows_mark).unwrap_or(*ends.end());
        cuts.push((std::mem::replace(&mut run.start, end)..end, true));
    }
    cuts.push((run, false));
}

impl<'a> TextStream<'a> {
    /// `with_offsets` puts each token's characters in MISC, as `TokenRange=START:END`.
    pub fn new(reader: TextReader<'a>, with_offsets: bool) -> Self {
        Self::of_windows(Windows::of_reader(reader), with_offsets)
    }

    pub(super) fn of_windows(windows: Windows<'a>, with_offsets: bool) -> Self {
        Self { windows, writer: Writer { with_offsets, characters: 0, line: 1, number: 0, opens_paragraph: true } }
    }

    /// Waits until there is more to cut, and says whether there is.
    pub(crate) fn has_more(&mut self) -> Result<bool> {
        Ok(self.windows.next()?.is_some())
    }

    /// At least one sentence, unless the text has ended.
    pub(super) fn next(&mut self, segmenter: &Segmenter, engine: &mut Engine) -> Result<Vec<Sentence>> {
        let Some(Window { text, end, ends_paragraph }) = self.windows.next()? else { return Ok(Vec::new()) };
        let (tokens, mut cuts) = (segmenter.tokens(engine, &text[..end])?, Vec::new());
        for run in segmenter.sentences(engine, text, &tokens)? {
            cut_to_length(text, &tokens, run, &mut cuts);
        }
        if !ends_paragraph {
            let settled = cuts.partition_point(|(run, _)| run.end + MARGIN <= tokens.len());
            cuts.truncate(settled.max(1));
            if cuts[0].0.end == tokens.len() {
                // The last token may go on in the next window.
                cuts[0] = (0..(tokens.len() - 1).max(1), true);
            }
        }
        let (mut sentences, mut taken) = (Vec::new(), 0);
        for (run, is_forced) in cuts {
            let (sentence, end) = self.writer.sentence(segmenter, engine, text, taken, &tokens[run], is_forced)?;
            sentences.push(sentence);
            taken = end;
        }
        self.writer.opens_paragraph = ends_paragraph;
        self.windows.take(taken);
        Ok(sentences)
    }
}

/// Text as a value in MISC.
fn escaped(text: &str) -> String {
    let escape = |letter: char| match letter {
        ' ' => "\\s".to_owned(),
        '\t' => "\\t".to_owned(),
        '\r' => "\\r".to_owned(),
        '\n' => "\\n".to_owned(),
        '|' => "\\p".to_owned(),
        '\\' => "\\\\".to_owned(),
        _ if is_space(letter) => format!("\\u{:04X}", u32::from(letter)),
        _ => letter.to_string(),
    };
    text.chars().map(escape).collect()
}

/// With one space for each run of spaces.
fn form(token: &str) -> String {
    if token.contains(is_space) {
        Vec::from_iter(token.split(is_space).filter(|part| !part.is_empty())).join(" ")
    } else {
        token.to_owned()
    }
}

fn breaks_line(letter: char) -> bool {
    matches!(letter, '\n'..='\r' | '\x1c'..='\x1f' | '\u{85}' | '\u{2028}' | '\u{2029}')
}

impl Writer {
    /// The sentence of these tokens, which also takes the text from `start` to them and the space after them, and where that ends.
    fn sentence(
        &mut self,
        segmenter: &Segmenter,
        engine: &mut Engine,
        text: &str,
        start: usize,
        tokens: &[Range<usize>],
        is_forced: bool,
    ) -> Result<(Sentence, usize)> {
        let forms: Vec<_> = tokens.iter().map(|token| form(&text[token.clone()])).collect();
        let words = segmenter.words(engine, &Vec::from_iter(forms.iter().map(String::as_str)))?;
        let inside = tokens[0].start..tokens[tokens.len() - 1].end;
        let mut sentence = Sentence::at_line(self.line + line_ends(&text[start..inside.start]));
        self.number += 1;
        if std::mem::take(&mut self.opens_paragraph) {
            sentence.push_comment("newpar");
        }
        sentence.push_comment(format_args!("sent_id = {}", self.number));
        sentence.push_comment(format_args!("text = {}", text[inside].replace("\r\n", " ").replace(breaks_line, " ")));
        if is_forced {
            sentence.push_comment("cut_for_length = yes");
        }
        let (mut at, mut misc) = (start, String::new());
        for ((token, form), words) in tokens.iter().zip(&forms).zip(words) {
            let end = after_space(text, token.end);
            self.describe([&text[at..token.start], &text[token.clone()], &text[token.end..end]], form, &mut misc);
            sentence.push_token(form, &words, &misc);
            at = end;
        }
        self.line += line_ends(&text[start..at]);
        Ok((sentence, at))
    }

    /// Writes the MISC of a token with the space around it, and moves past them.
    fn describe(&mut self, [before, token, after]: [&str; 3], form: &str, misc: &mut String) {
        misc.clear();
        let mut add = |key: &str, value: &dyn std::fmt::Display| {
            let bar = if misc.is_empty() { "" } else { "|" };
            write!(misc, "{bar}{key}={value}").ok();
        };
        match after {
            "" => add("SpaceAfter", &"No"),
            " " => {}
            _ => add("SpacesAfter", &escaped(after)),
        }
        if !before.is_empty() {
            add("SpacesBefore", &escaped(before));
        }
        if token != form {
            add("SpacesInToken", &escaped(token));
        }
        if self.with_offsets {
            let [before, token, after] = [before, token, after].map(|text| text.chars().count());
            let start = self.characters + before;
            add("TokenRange", &format_args!("{start}:{}", start + token));
            self.characters = start + token + after;
        }
    }
}
