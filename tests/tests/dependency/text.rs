//! From plain text to trees, in two made-up languages.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use semichart::Engine;
use semichart_parsers::dependency::{ConlluReader, Design, Evaluation, ParseOptions, Parser, Sentence, TrainOptions};
use semichart_parsers::files::TextReader;
use semichart_parsers::text::{Pipeline, Start, TextStream};
use semichart_tests::command::{Folder, repository};
use semichart_tests::treebank::treebank;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::Stdio;
use std::sync::LazyLock;

/// CoNLL-U and its text, with capitals, stops, plurals, a word that holds a space, and `o'the` for `of the`.
fn spaced(sentences: usize, seed: u64) -> (String, String) {
    let (mut rows, mut text) = (String::new(), String::new());
    for (number, sentence) in treebank(sentences, seed).iter().enumerate() {
        let (words, mut skipped) = (sentence.words(), false);
        for (word, id) in words.iter().zip(1..) {
            let lemma = word.form().replace("park", "car park");
            let (mut form, mut feats) = (lemma.clone(), "_");
            if word.upos() == "NOUN" && (number + id) % 3 == 0 && lemma != "lens" {
                (form, feats) = (form + "s", "Number=Plur");
            } else if id == 1 {
                form = form[..1].to_uppercase() + &form[1..];
            }
            let misc = if id == words.len() { "SpaceAfter=No" } else { "_" };
            if form == "of" && words[id].form() == "the" {
                rows += &format!("{id}-{}\to'the{}\n", id + 1, "\t_".repeat(8));
                (text, skipped) = (text + "o'the ", true);
            } else if !std::mem::take(&mut skipped) {
                text.extend([form.as_str(), if id == words.len() { ". " } else { " " }]);
            }
            let (upos, head, label) = (word.upos(), word.head().unwrap(), word.label().unwrap());
            rows += &format!("{id}\t{form}\t{lemma}\t{upos}\t_\t{feats}\t{head}\t{label}\t_\t{misc}\n");
        }
        let root = words.iter().position(|word| word.head() == Some(0)).unwrap() + 1;
        rows += &format!("{}\t.\t.\tPUNCT\t_\t_\t{root}\tpunct\t_\t_\n\n", words.len() + 1);
    }
    (rows, text)
}

/// The same sentences with a Chinese character for each letter, and no spaces.
fn unspaced(sentences: usize, seed: u64) -> (String, String) {
    let spell =
        |form: &str| form.chars().filter_map(|letter| char::from_u32(0x4e00 + letter as u32)).collect::<String>();
    let (mut rows, mut text) = (String::new(), String::new());
    for sentence in treebank(sentences, seed) {
        for (word, id) in sentence.words().iter().zip(1..) {
            let (form, upos, head) = (spell(word.form()), word.upos(), word.head().unwrap());
            rows += &format!("{id}\t{form}\t_\t{upos}\t_\t_\t{head}\t{}\t_\tSpaceAfter=No\n", word.label().unwrap());
            text += &form;
        }
        rows += &format!(
            "{}\t。\t_\tPUNCT\t_\t_\t{}\tpunct\t_\tSpaceAfter=No\n\n",
            sentence.words().len() + 1,
            sentence.words().len()
        );
        text += "。";
    }
    (rows, text)
}

fn read(rows: &str) -> Vec<Sentence> {
    ConlluReader::new(TextReader::new("rows", rows.as_bytes()).unwrap()).map(Result::unwrap).collect()
}

fn train(rows: &str, start: Start) -> Pipeline {
    let mut options = TrainOptions::default();
    let design = Design::named("eisner", &mut options).unwrap();
    (options.epochs, options.hash_bits) = (Some(3), Some(14));
    Pipeline::train(&design, &read(rows), None, &options, start, &mut |_| Ok(())).unwrap()
}

static SPACED: LazyLock<Pipeline> = LazyLock::new(|| train(&spaced(50, 1).0, Start::Text));

fn folder() -> Folder {
    let folder = Folder::new();
    SPACED.save(folder.path("model")).unwrap();
    folder
}

/// Asserts that the text gets the treebank's own annotation, but for a few arcs.
fn assert_learned(pipeline: &Pipeline, (rows, text): (String, String)) {
    let parsed = pipeline.parse_text(&mut Engine::new(), &text, false, &ParseOptions::default()).unwrap();
    let mut scores = Evaluation::default();
    scores.add_aligned(("gold", read(&rows).into_iter().map(Ok)), ("parsed", parsed.into_iter().map(Ok))).unwrap();
    scores.table().take(8).for_each(|(name, row, _)| assert_eq!(row.f1(), 100.0, "{name}"));
    assert!(scores.las() > 85.0, "{}", scores.las());
}

#[test]
fn every_stage_is_learned() {
    assert_learned(&SPACED, spaced(20, 2));
}

#[test]
fn a_script_without_spaces_is_cut_into_words() {
    assert_learned(&train(&unspaced(25, 1).0, Start::Text), unspaced(10, 2));
}

#[test]
fn a_new_word_gets_its_tag_and_lemma_from_its_place_and_ending() {
    let mut sentences = SPACED.segment(&mut Engine::new(), "The dog sees the wombats.", false).unwrap();
    SPACED.tag(&mut Engine::new(), &mut sentences).unwrap();
    let word = &sentences[0].words()[4];
    assert_eq!([word.upos(), word.lemma()], ["NOUN", "wombat"]);
}

fn unescaped(value: &str) -> String {
    let (mut text, mut letters) = (String::new(), value.chars());
    while let Some(letter) = letters.next() {
        text.push(match (letter == '\\').then(|| letters.next().unwrap()) {
            None => letter,
            Some('u') => {
                char::from_u32(u32::from_str_radix(&String::from_iter(letters.by_ref().take(4)), 16).unwrap()).unwrap()
            }
            Some(code) => " \t\r\n|\\".chars().nth("strnp\\".find(code).unwrap()).unwrap(),
        });
    }
    text
}

/// The text that CoNLL-U stands for. Each token's offsets and each `# text` are checked on the way.
fn written_back(rows: &str) -> String {
    let (mut text, mut length) = (String::new(), 0);
    for sentence in rows.split_terminator("\n\n") {
        let (start, mut covered) = (text.len(), 0);
        for columns in sentence.lines().filter(|line| !line.starts_with('#')).map(|row| Vec::from_iter(row.split('\t')))
        {
            let last: usize = columns[0].rsplit('-').next().unwrap().parse().unwrap();
            if last > covered {
                covered = last;
                let misc = |key: &str| columns[9].split('|').find_map(|entry| entry.strip_prefix(key)).map(unescaped);
                let usual = if misc("SpaceAfter=No").is_some() { "" } else { " " };
                let pieces = [("SpacesBefore=", ""), ("SpacesInToken=", columns[1]), ("SpacesAfter=", usual)];
                let pieces = pieces.map(|(key, usual)| misc(key).unwrap_or(usual.to_owned()));
                let [before, token, after] = pieces.each_ref().map(|piece| piece.chars().count());
                assert_eq!(misc("TokenRange=").unwrap(), format!("{}:{}", length + before, length + before + token));
                length += before + token + after;
                text.extend(pieces);
            }
        }
        let comment = sentence.lines().find_map(|line| line.strip_prefix("# text = ")).unwrap();
        assert_eq!(comment, text[start..].trim().replace("\r\n", " ").replace(['\r', '\n', '\u{2028}'], " "));
    }
    text
}

/// Gives its bytes a few at a time.
struct Trickle<'a>(&'a [u8], usize);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let length = buffer.len().min(self.1);
        self.0.read(&mut buffer[..length])
    }
}

fn streamed(bytes: impl Read + Send) -> String {
    let (mut stream, mut engine) = (TextStream::new(TextReader::new("text", bytes).unwrap(), true), Engine::new());
    let passages = std::iter::repeat_with(|| SPACED.next_sentences(&mut engine, &mut stream).unwrap());
    passages.take_while(|sentences| !sentences.is_empty()).flatten().map(|sentence| sentence.to_string()).collect()
}

#[test]
fn any_text_can_be_written_back() {
    const CLUSTERS: [&str; 4] = ["👩🏽‍🚀", "🇻🇳", "e\u{301}\u{323}", "שָׁ"];
    let others = [
        "The",
        "o'the",
        "car",
        "park",
        "car \n park",
        ".",
        "#",
        "_",
        "a|b\\s",
        "https://example.org/?q=1&r=2",
        "مرحبا\u{200f}",
        "你好",
        " ",
        " ",
        " ",
        " ",
        "  ",
        "\t",
        "\n",
        "\r\n",
        "\n\n",
        "\r\n \r\n\r\n",
        "\u{a0}",
        "\u{2028}",
    ];
    let (mut random, bits) = (Pcg64Mcg::seed_from_u64(1), [&CLUSTERS[..], &others].concat());
    for case in 0..60 {
        let text = (0..case).map(|_| bits[random.random_range(0..bits.len())]).collect::<String>()
            + ["x", "x\n", "x \t"][case % 3];
        let rows = streamed(text.as_bytes());
        assert_eq!(written_back(&rows), text);
        assert_eq!(written_back(&streamed(Trickle(text.as_bytes(), 1 + case % 7))), text);
        let forms =
            read(&rows).iter().flat_map(Sentence::words).map(|word| format!("{} ", word.form())).collect::<String>();
        CLUSTERS.iter().for_each(|cluster| assert_eq!(forms.matches(cluster).count(), text.matches(cluster).count()));
    }
    assert_eq!(streamed(" \n\n\t".as_bytes()), "");
}

#[test]
fn a_text_with_no_line_breaks_is_cut_as_its_sentences_are() {
    let (rows, text) = spaced(200, 3);
    assert!(text.len() > 9000);
    let found = streamed(text.as_bytes());
    assert_eq!((written_back(&found), read(&found).len()), (text.clone(), read(&rows).len()));
    assert_eq!(streamed(Trickle(text.as_bytes(), 1000)), found);
}

#[test]
fn a_text_without_end_is_answered_as_it_comes() {
    for byte in [b'a', b'-'] {
        let mut stream = TextStream::new(TextReader::new("text", std::io::repeat(byte)).unwrap(), false);
        let sentences = SPACED.next_sentences(&mut Engine::new(), &mut stream).unwrap();
        assert!(sentences[0].words().len() <= 250);
    }
    let found = streamed("the dog sees ".repeat(100).as_bytes());
    assert!(
        found.contains("# cut_for_length = yes") && read(&found).iter().all(|sentence| sentence.words().len() <= 250)
    );
    let mut blank = TextStream::new(TextReader::new("text", std::io::repeat(b' ')).unwrap(), false);
    assert!(SPACED.next_sentences(&mut Engine::new(), &mut blank).unwrap_err().to_string().contains("limit of 1 MiB"));
}

#[test]
fn a_paragraph_is_answered_before_the_next_is_written() {
    let folder = folder();
    let mut command = folder.command("parse model - --from text".split(' '));
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(b"The dog sees a cat.\n\n").unwrap();
    let mut output = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert!(output.any(|line| line == "# text = The dog sees a cat."));
    assert!(child.wait().unwrap().success());
}

#[test]
fn the_command_parses_from_text_words_and_tags() {
    let (folder, (rows, text)) = (folder(), spaced(5, 4));
    let utf16: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    folder.write("text", &text).write("utf16", utf16).write("gold", &rows);
    let parsed = folder.run("parse model text --from text --offsets").success();
    assert_eq!(
        (written_back(&parsed), &parsed),
        (text, &folder.run("parse model utf16 --from text --offsets").success())
    );
    folder.write("misleading", rows.replace("NOUN", "VERB").replace("\tthe\tDET", "\tcat\tX"));
    let from_words = folder.run("parse model misleading --from words").success();
    assert_eq!(from_words, folder.run("parse model gold").success());

    let line =
        folder.run_with_input("parse model --from text --offsets --json", "A lens o'the cats").json_lines().remove(0);
    assert_eq!([&line["words"][2], &line["lemmas"][4], &line["upos"][3]], ["of", "cat", "DET"]);
    assert_eq!(line["offsets"].to_string(), "[[0,1],[2,6],[7,12],[7,12],[13,17]]");
    let message = folder.run_with_input("parse model --from text", b"A dog.\n\nA \xe9t\xe9.").failure(1);
    assert!(message.contains("standard input:3: the byte 0xe9 is not UTF-8"), "{message}");
    folder.run("parse model gold --offsets").failure(2);
}

#[test]
fn a_model_that_lacks_a_stage_says_how_to_train_one() {
    let folder = Folder::new();
    folder.write("train", spaced(1, 1).0);
    folder.run("train --parser eisner --epochs 1 --train train --out parser").success();
    folder.run("train --parser eisner --epochs 1 --train train --out tagger --from words").success();
    assert!(folder.run("parse parser train --from words").failure(1).contains("train --from words"));
    assert!(folder.run("parse tagger train --from text").failure(1).contains("train --from text"));
    folder.run("parse tagger train --from words").success();
}

#[test]
fn a_stored_model_gives_its_stored_answers() {
    let bytes = std::fs::read(repository("tests/fixtures/text/format-1.model")).unwrap();
    let expected = std::fs::read_to_string(repository("tests/fixtures/text/format-1.conllu")).unwrap();
    let (pipeline, text) = (Pipeline::from_bytes(&bytes).unwrap(), written_back(&expected));
    let parsed = pipeline.parse_text(&mut Engine::new(), &text, true, &ParseOptions::default()).unwrap();
    assert_eq!(parsed.iter().map(Sentence::to_string).collect::<String>(), expected);
    assert!(Parser::from_bytes(&bytes).is_ok());
    let cut_short = Pipeline::from_bytes(&bytes[..bytes.len() - 9]).err().unwrap();
    assert!(cut_short.to_string().contains("cut short"), "{cut_short}");
}

#[test]
fn the_same_seed_gives_the_same_model() {
    let [first, second] = [(); 2].map(|()| train(&spaced(6, 1).0, Start::Text).to_bytes().unwrap());
    assert!(first == second && first == Pipeline::from_bytes(&first).unwrap().to_bytes().unwrap());
}
