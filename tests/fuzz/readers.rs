//! Feeds the reader that `READER` names, and uses whatever it accepts. An error is fine; a panic or a hang is a find.

#![no_main]

use semichart::forest::Forest;
use semichart::{Engine, Input, Limits, Rules};
use semichart_parsers::constituency::{self, Grammar, Refinements, TreeReader};
use semichart_parsers::dependency::{ConlluReader, Evaluation, ParseOptions, Parser, Sentence, Templates, Word};
use semichart_parsers::files::TextReader;
use semichart_parsers::structured::{Example, Options, Predictor, Questions, read_examples};
use semichart_parsers::text::{Pipeline, TextStream};
use std::sync::LazyLock;

type Outcome = Result<(), Box<dyn std::error::Error>>;

static READER: LazyLock<fn(&[u8]) -> Outcome> = LazyLock::new(|| match std::env::var("READER").as_deref() {
    Ok("rules") => rules,
    Ok("templates") => |bytes| Ok(Templates::parse("input", &text(bytes)?).map(drop)?),
    Ok("conllu") => conllu,
    Ok("text") => plain_text,
    Ok("stages") => stages,
    Ok("alignment") => alignment,
    Ok("brackets") => brackets,
    Ok("lattice") => lattice,
    Ok("grammar") => |bytes| parse_phrases(Grammar::from_nltk("input", &text(bytes)?)?),
    Ok("scores") => |bytes| scores(bytes, "eisner {}"),
    Ok("names") => |bytes| scores(bytes, "ccg {}"),
    Ok("tsv") => |bytes| scores(bytes, "ccg lexicon={} --size n=2"),
    Ok("examples") => examples,
    Ok("model") => model,
    Ok("forest") => forest,
    other => panic!("READER is {other:?}; see the script `run`"),
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| drop(READER(bytes)));

fn text(bytes: &[u8]) -> semichart_parsers::Result<String> {
    TextReader::new("input", bytes)?.into_string()
}

fn engine() -> Engine {
    let (mut engine, mut limits) = (Engine::new(), Limits::default());
    (limits.memory, limits.items) = (4 << 20, 5000);
    engine.set_limits(limits);
    engine
}

fn rules(bytes: &[u8]) -> Outcome {
    let rules = Rules::parse("input", &text(bytes)?)?;
    drop((rules.complexity(), rules.plan_text()));
    let input = rules.sizes().iter().fold(Input::new(&rules), |input, size| input.size(size.name(), 3));
    let input = rules.scores().fold(input, |input, score| input.zero(score.name()));
    engine().best(&input)?;
    Ok(engine().marginals(&input).map(drop)?)
}

fn conllu(bytes: &[u8]) -> Outcome {
    ConlluReader::new(TextReader::new("input", bytes)?).try_for_each(|sentence| Ok(drop(sentence?.to_string())))
}

/// The two halves are a gold file and a predicted one.
fn alignment(bytes: &[u8]) -> Outcome {
    let (gold, predicted) = bytes.split_at(bytes.len() / 2);
    let read = |bytes| TextReader::new("input", bytes).map(|lines| ("input", ConlluReader::new(lines)));
    Ok(Evaluation::default().add_aligned(read(gold)?, read(predicted)?)?)
}

const TEXT_MODEL: &[u8] = include_bytes!("../fixtures/text/format-1.model");

fn plain_text(bytes: &[u8]) -> Outcome {
    static PIPELINE: LazyLock<Pipeline> = LazyLock::new(|| Pipeline::from_bytes(TEXT_MODEL).unwrap());
    let (mut stream, mut engine) = (TextStream::new(TextReader::new("input", bytes)?, true), engine());
    loop {
        let mut sentences = PIPELINE.next_sentences(&mut engine, &mut stream)?;
        if sentences.is_empty() {
            return Ok(());
        }
        PIPELINE.tag(&mut engine, &mut sentences)?;
    }
}

/// What follows the parser in a model that was trained from text.
fn stages(bytes: &[u8]) -> Outcome {
    let start = 40 + usize::try_from(u64::from_le_bytes(TEXT_MODEL[24..32].try_into()?))?;
    let bytes = [&TEXT_MODEL[..start], &sealed(bytes.get(start..).ok_or("no stages")?)?].concat();
    let text = "The dogs o'the car park see a wombat. It's 5.";
    Ok(Pipeline::from_bytes(&bytes)?.parse_text(&mut engine(), text, true, &ParseOptions::default()).map(drop)?)
}

fn brackets(bytes: &[u8]) -> Outcome {
    let trees = TreeReader::new(TextReader::new("input", bytes)?).map(|read| read.map(|(_, tree)| tree));
    let trees = trees.collect::<Result<Vec<_>, _>>()?;
    parse_phrases(Grammar::train(&trees, &Refinements::default())?)
}

fn lattice(bytes: &[u8]) -> Outcome {
    let parser = constituency::Parser::new(Grammar::from_nltk("drinks", "L -> L L [0.2] | 'tea' [0.5] | [0.1]")?)?;
    for read in constituency::LatticeReader::new(TextReader::new("input", bytes)?) {
        parser.lattice(&read?.1)?.k_best(&mut engine(), 3)?;
    }
    Ok(())
}

fn parse_phrases(grammar: Grammar) -> Outcome {
    let parser = constituency::Parser::new(grammar)?;
    let sentence = parser.sentence(&["tea", "or", "tea"])?;
    sentence.k_best(&mut engine(), 3)?.iter().for_each(|parse| drop(parse.tree.to_string()));
    Ok(sentence.log_z(&mut engine()).map(drop)?)
}

/// The readers of scores are reached only through the command.
fn scores(bytes: &[u8], arguments: &str) -> Outcome {
    let path = std::env::temp_dir().join(format!("semichart-fuzz-{}", std::process::id()));
    std::fs::write(&path, bytes)?;
    let flags = "semichart infer --best --marginals --threads 1 --max-memory 4 --max-input-size 4";
    let arguments = arguments.replace("{}", &path.to_string_lossy());
    semichart_parsers::cli::main(flags.split(' ').chain(arguments.split(' ')));
    Ok(std::fs::remove_file(path)?)
}

/// Columns and JSON lines.
fn examples(bytes: &[u8]) -> Outcome {
    let path = std::env::temp_dir().join(format!("semichart-fuzz-{}", std::process::id()));
    std::fs::write(&path, bytes)?;
    let mut options = Options::default();
    (options.epochs, options.hash_bits, options.max_length, options.limits) = (Some(1), Some(8), 8, engine().limits());
    let rules = options.load_rules("semi-markov")?;
    let read = read_examples(&path, &rules, None);
    std::fs::remove_file(path)?;
    let read = read?;
    predict(&Predictor::train(&rules, read.task, &read.examples, None, &options, &mut |_| Ok(()))?)
}

fn predict(predictor: &Predictor) -> Outcome {
    let mut questions = Questions::default();
    (questions.k_best, questions.confidence) = (Some(3), true);
    Ok(predictor.predict(&mut engine(), &[Example::new(["the", "dog", "barks"])], &questions).remove(0).map(drop)?)
}

/// The length and the checksums are made right, or no change would get past them.
fn sealed(bytes: &[u8]) -> Result<Vec<u8>, &'static str> {
    let (header, contents) = bytes.split_at_checked(40).ok_or("no header")?;
    let (length, checksum) = (contents.len() as u64, crc32fast::hash(contents));
    let header = [&header[..24], &length.to_le_bytes(), &checksum.to_le_bytes()].concat();
    Ok([&header, &crc32fast::hash(&header).to_le_bytes()[..], contents].concat())
}

fn model(bytes: &[u8]) -> Outcome {
    let bytes = sealed(bytes)?;
    if let Ok(predictor) = Predictor::from_bytes(&bytes) {
        return predict(&predictor);
    }
    let Ok(parser) = Parser::from_bytes(&bytes) else { return parse_phrases(Grammar::from_bytes("input", &bytes)?) };
    let sentence = Sentence::new(["the", "dog", "barks"].map(|form| Word::new(form).with_upos("NOUN")))?;
    Ok(parser.parse(&mut engine(), &sentence, &ParseOptions::default()).map(drop)?)
}

fn forest(bytes: &[u8]) -> Outcome {
    let (header, body) = bytes.split_at_checked(24).ok_or("no header")?;
    let forest = Forest::from_bytes(&[&header[..20], &crc32fast::hash(body).to_le_bytes(), body].concat())?;
    forest.k_best(forest.scores(), 3)?;
    Ok(forest.marginals(forest.scores()).map(drop)?)
}
