//! An example as a line of JSON.

use super::{Annotation, Example, Parts, Value};
use crate::{Error, Result};
use serde_json::{Map, Value as Json, json};

/// The most words that a number may stand for, where a second string is given by its length alone.
const LONGEST_BLANK: u64 = 100_000;

pub(super) fn parts_to_json(parts: &Parts) -> Json {
    let value = |value: &Value| match value {
        Value::Number(number) => json!(number),
        Value::Name(name) => json!(name),
    };
    let list =
        |parts: &Vec<Vec<Value>>| parts.iter().map(|part| part.iter().map(value).collect::<Json>()).collect::<Json>();
    parts.iter().map(|(name, parts)| (name.as_str(), list(parts))).collect()
}

fn text(value: &Json) -> Option<String> {
    match value {
        Json::String(text) => Some(text.clone()),
        Json::Null => Some("_".to_owned()),
        Json::Number(_) | Json::Bool(_) => Some(value.to_string()),
        _ => None,
    }
}

fn list<T>(value: &Json, item: impl Fn(&Json) -> Option<T>) -> Option<Vec<T>> {
    value.as_array()?.iter().map(item).collect()
}

fn number(value: &Json) -> Option<u32> {
    value.as_u64()?.try_into().ok()
}

fn parts(value: &Json) -> Option<Parts> {
    let argument = |value: &Json| value.as_str().map(Value::from).or_else(|| number(value).map(Value::from));
    let named = |(name, parts): (&String, &Json)| Some((name.clone(), list(parts, |part| list(part, argument))?));
    value.as_object()?.iter().filter(|list| !list.1.is_null()).map(named).collect()
}

fn field<T>(
    object: &Map<String, Json>,
    key: &str,
    example: &str,
    read: impl Fn(&Json) -> Option<T>,
) -> Result<Option<T>> {
    let wrong = || Error::new(format_args!("`{key}` should look like {example}"));
    object.get(key).filter(|value| !value.is_null()).map(|value| read(value).ok_or_else(wrong)).transpose()
}

const PARTS: &str = r#"{"bond": [[0, 2]]}, with whole numbers from 0 or names of members"#;

/// What a line says of the structure, or what its key `best` says.
pub(super) fn annotation(object: &Map<String, Json>) -> Result<Annotation> {
    let object = object.get("best").and_then(Json::as_object).unwrap_or(object);
    let tag = |tag: &Json| text(tag).map(|tag| Some(tag).filter(|tag| tag != "_"));
    let head = |head: &Json| if head.is_null() { Some(None) } else { number(head).map(Some) };
    let span = |span: &Json| match &span.as_array()?[..] {
        [from, to, label] => Some((number(from)? as usize, number(to)? as usize, text(label)?)),
        _ => None,
    };
    let parts_of = |key| field(object, key, PARTS, parts).map(Option::unwrap_or_default);
    let listed = Annotation { parts: parts_of("parts")?, some_parts: parts_of("some_parts")?, ..Annotation::default() };
    if !listed.is_empty() && !object.contains_key("score") {
        return Ok(listed);
    }
    Ok(Annotation {
        tags: field(object, "tags", r#"["DET", null, "VERB"]"#, |tags| list(tags, tag))?.unwrap_or_default(),
        spans: field(object, "spans", r#"[[0, 2, "NP"]]"#, |spans| list(spans, span))?,
        heads: field(object, "heads", "[2, 0, null]", |heads| list(heads, head))?.unwrap_or_default(),
        ..listed
    })
}

pub(super) fn object(line: &str) -> Result<Map<String, Json>> {
    serde_json::from_str(line).map_err(|error| {
        let cause = error.to_string();
        let cause = cause.split(" at line ").next().unwrap_or_default();
        Error::new(format_args!("the line is not a JSON object: {cause:.100}, at column {}", error.column()))
    })
}

/// All but the answers.
pub(super) fn input(object: &Map<String, Json>) -> Result<Example> {
    let words = field(object, "words", r#"["a", "x", "u"]"#, |words| list(words, text))?;
    let mut example = Example::new(words.ok_or_else(|| Error::new("the line has no `words`"))?);
    example.relations = field(object, "relations", PARTS, parts)?.unwrap_or_default();
    let n = example.tokens.words.len();
    if object.get("n").is_some_and(|given| given.as_u64() != Some(n as u64)) {
        return Err(Error::new(format_args!("`n` is {:.20}, and there are {n} words", object["n"].to_string())));
    }
    for (key, value) in object.iter().filter(|(key, _)| *key != "words" && *key != "n") {
        match (list(value, text), value.as_u64()) {
            (Some(values), _) => example.tokens.attributes.push((key.clone(), values)),
            (_, Some(length @ ..=LONGEST_BLANK)) => example.tokens.lengths.push((key.clone(), length as usize)),
            _ => {}
        }
    }
    Ok(example)
}

impl Example {
    /// Reads a line of JSON, such as `{"words": ["a", "x", "u"], "parts": {"bond": [[0, 2]]}}`.
    pub fn from_json(line: &str) -> Result<Self> {
        let object = object(line)?;
        Ok(Self { annotation: annotation(&object)?, ..input(&object)? })
    }
}
