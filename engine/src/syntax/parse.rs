//! pest's pairs to the syntax tree, and its errors to ours.

use super::tree::{
    Application, Comparator, Expression, ExpressionKind, Guard, Name, Signature, Statement, WrittenRule,
};
use super::{OptionValue, Problem, Span};
use grammar::{Grammar, Rule};
use pest::Parser;
use pest::error::{ErrorVariant, InputLocation};

mod grammar {
    #[derive(pest_derive::Parser)]
    #[grammar = "syntax/grammar.pest"]
    pub(super) struct Grammar;
}

type Pair<'a> = pest::iterators::Pair<'a, Rule>;

/// The newest version of the language, which a file with no `version` statement is read as.
const VERSION: i64 = 1;
/// The parser recurses on parentheses alone.
const DEEPEST_NESTING: usize = 32;
const LARGEST_INTEGER: i64 = 1_000_000_000;

pub(crate) fn parse(text: &str) -> Result<Vec<Statement<'_>>, Problem> {
    check_nesting(text)?;
    // Read apart from the rest, which a later version may spell in a way that this one cannot parse.
    let version = Grammar::parse(Rule::leading_version, text).into_iter().flatten().flat_map(Pair::into_inner);
    version.into_iter().try_for_each(|pair| statement(pair).map(drop))?;
    let file = Grammar::parse(Rule::file, text).map_err(|error| explain(&error, text))?;
    file.flat_map(children).filter_map(|pair| statement(pair).transpose()).collect()
}

fn check_nesting(text: &str) -> Result<(), Problem> {
    let (mut depth, mut in_comment) = (0usize, false);
    for (start, byte) in text.bytes().enumerate() {
        match byte {
            b'\n' | b'\r' => in_comment = false,
            b'#' => in_comment = true,
            b'(' if !in_comment => depth += 1,
            b')' if !in_comment => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > DEEPEST_NESTING {
            let message = format!("parentheses are nested more than {DEEPEST_NESTING} deep");
            return Err(Problem::new(Span { start, end: start + 1 }, message, "look for a missing `)` above"));
        }
    }
    Ok(())
}

fn explain(error: &pest::error::Error<Rule>, text: &str) -> Problem {
    let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
    let mut expected = Vec::new();
    if let ErrorVariant::ParsingError { positives, .. } = &error.variant {
        for word in positives.iter().filter_map(|&token| spell(token)) {
            if !expected.contains(&word) {
                expected.push(word);
            }
        }
    }
    let found = text[at..].chars().next();
    let end_of_previous = end_of_code(&text[..at]);
    if expected.contains(&"`.`") && (found.is_none() || text[end_of_previous..at].contains('\n')) {
        let span = Span { start: end_of_previous, end: end_of_previous };
        return Problem::new(
            span,
            "this statement does not end",
            "end it with `.`, or put `,` before its next operand",
        );
    }
    let help = match (found, &expected[..]) {
        (Some('='), _) if expected.contains(&"a comparison") => "compare with `==`".to_owned(),
        _ if expected.contains(&"`if`")
            && !text[at..].starts_with("<-")
            && text[at..].starts_with(['<', '>', '=', '!']) =>
        {
            "guards come after the operands and start with `if`".to_owned()
        }
        (_, []) => "a rule reads `head(...) :- operand(...), operand(...) if guard.`".to_owned(),
        (_, [only]) => format!("expected {only}"),
        (_, [others @ .., last]) => format!("expected {} or {last}", others.join(", ")),
    };
    let message =
        found.map_or("the file ends too soon".to_owned(), |found| format!("unexpected `{}`", found.escape_debug()));
    Problem::new(Span { start: at, end: at + found.map_or(0, char::len_utf8) }, message, help)
}

/// Where the last token of `text` ends, leaving out comments and blank lines.
fn end_of_code(text: &str) -> usize {
    let mut line_end = text.len();
    for line in text.split_inclusive('\n').rev() {
        let line_start = line_end - line.len();
        let code = line.split('#').next().unwrap_or("").trim_end();
        if !code.is_empty() {
            return line_start + code.len();
        }
        line_end = line_start;
    }
    0
}

fn spell(token: Rule) -> Option<&'static str> {
    Some(match token {
        Rule::name | Rule::atom | Rule::operand | Rule::swap | Rule::constructor => "a name",
        Rule::field => "a type",
        Rule::bar => "`|`",
        Rule::parameter => "`name: Type`",
        Rule::sum | Rule::product => "a variable or a number",
        Rule::integer | Rule::signed_integer => "a number",
        Rule::boolean => "`true`, `false`",
        Rule::guards | Rule::either | Rule::both | Rule::negation | Rule::comparison => "a guard",
        Rule::comparator => "a comparison",
        Rule::rule => "a rule",
        Rule::file | Rule::predicate | Rule::keyword => "a declaration",
        Rule::kind => "`score`, `relation`",
        Rule::by => "`by`",
        Rule::if_ => "`if`",
        Rule::turnstile => "`:-`",
        Rule::arrows => "`<->`",
        Rule::dots => "`..`",
        Rule::period => "`.`",
        Rule::comma => "`,`",
        Rule::colon => "`:`",
        Rule::equals => "`=`",
        Rule::close => "`)`",
        Rule::open_brace => "`{`",
        Rule::close_brace => "`}`",
        _ => return None,
    })
}

/// The pairs under `pair`, without the punctuation.
fn children(pair: Pair<'_>) -> std::vec::IntoIter<Pair<'_>> {
    use Rule::{
        EOI, and, arrows, by, close, close_brace, colon, comma, dots, equals, if_, open, open_brace, or, period,
    };
    let marks =
        [EOI, and, arrows, by, close, close_brace, colon, comma, dots, equals, if_, open, open_brace, or, period];
    let is_mark = |token| marks.contains(&token) || [Rule::times, Rule::turnstile, Rule::bar].contains(&token);
    pair.into_inner().filter(|child| !is_mark(child.as_rule())).collect::<Vec<_>>().into_iter()
}

fn required<'a>(pairs: &mut impl Iterator<Item = Pair<'a>>) -> Pair<'a> {
    pairs.next().expect("the grammar requires this child")
}

/// pest lets a pair run on over the blanks and comments after it.
fn span(pair: &Pair<'_>) -> Span {
    let start = pair.as_span().start();
    Span { start, end: start + end_of_code(pair.as_str()) }
}

fn name(pair: Pair<'_>) -> Name<'_> {
    Name { text: pair.as_str(), span: span(&pair) }
}

fn name_pair(pair: Pair<'_>) -> [Name<'_>; 2] {
    let mut names = children(pair);
    [name(required(&mut names)), name(required(&mut names))]
}

fn integer(pair: &Pair<'_>) -> Result<i64, Problem> {
    let value = pair.as_str().parse().ok().filter(|value| (-LARGEST_INTEGER..=LARGEST_INTEGER).contains(value));
    value.ok_or_else(|| Problem::new(span(pair), "this number is too large", format!("the most is {LARGEST_INTEGER}")))
}

fn statement(pair: Pair<'_>) -> Result<Option<Statement<'_>>, Problem> {
    let mut parts = children(pair.clone());
    Ok(Some(match pair.as_rule() {
        Rule::version => {
            let version = integer(&required(&mut parts))?;
            if version == VERSION {
                return Ok(None);
            }
            let message = format!("this file is written in version {version} of the rule language");
            return Err(Problem::new(span(&pair), message, format!("this semichart reads version {VERSION}")));
        }
        Rule::size => Statement::Sizes(parts.map(name).collect()),
        Rule::option => {
            let (option, value) = (name(required(&mut parts)), required(&mut parts));
            match value.as_rule() {
                Rule::boolean => Statement::Option(option, OptionValue::Bool(value.as_str() == "true")),
                _ => Statement::Option(option, OptionValue::Integer(integer(&value)?)),
            }
        }
        Rule::range => Statement::Range(
            name(required(&mut parts)),
            expression(required(&mut parts))?,
            expression(required(&mut parts))?,
        ),
        Rule::set => Statement::Set(name(required(&mut parts)), parts.map(name).collect()),
        Rule::state => Statement::State(name(required(&mut parts))),
        Rule::term => {
            let term = name(required(&mut parts));
            Statement::Term(term, parts.map(|part| constructor(part, term)).collect())
        }
        Rule::beam => {
            Statement::Beam { step: name(required(&mut parts.by_ref().rev())), items: parts.map(name).collect() }
        }
        Rule::predicate => Statement::Predicate(signature(parts)),
        Rule::mirror => {
            let (swaps, rules): (Vec<_>, Vec<_>) = parts.partition(|part| part.as_rule() == Rule::swap);
            let rules = rules.into_iter().map(rule).collect::<Result<_, _>>()?;
            Statement::Mirror { swaps: swaps.into_iter().map(name_pair).collect(), rules }
        }
        _ => Statement::Rule(rule(pair)?),
    }))
}

fn signature<'a>(parts: impl Iterator<Item = Pair<'a>>) -> Signature<'a> {
    let mut parts = parts.peekable();
    Signature {
        optional: parts.next_if(|part| part.as_rule() == Rule::optional).is_some(),
        keyword: required(&mut parts).as_str(),
        name: name(required(&mut parts)),
        parameters: std::iter::from_fn(|| parts.next_if(|part| part.as_rule() == Rule::parameter))
            .map(name_pair)
            .collect(),
        result: parts.next().map(name),
    }
}

/// A field without a name of its own takes that of its type.
fn constructor<'a>(pair: Pair<'a>, term: Name<'a>) -> Signature<'a> {
    let field = |pair: Pair<'a>| {
        let mut names = children(pair).map(name);
        let first = names.next().expect("the grammar requires this child");
        [first, names.next().unwrap_or(first)]
    };
    let mut parts = children(pair);
    let name = name(required(&mut parts));
    Signature { optional: false, keyword: "term", name, parameters: parts.map(field).collect(), result: Some(term) }
}

fn rule(pair: Pair<'_>) -> Result<WrittenRule<'_>, Problem> {
    let (span, line) = (span(&pair), pair.line_col().0);
    let mut parts = children(pair).peekable();
    let label = parts.next_if(|part| part.as_rule() == Rule::label).map(|label| name(required(&mut children(label))));
    let head = application(required(&mut parts))?;
    let (mut body, mut guards) = (Vec::new(), Vec::new());
    for part in parts {
        if part.as_rule() == Rule::guards {
            guards = children(part).map(guard).collect::<Result<_, _>>()?;
        } else {
            let mut words = children(part).rev();
            body.push((application(required(&mut words))?, words.next().is_some()));
        }
    }
    Ok(WrittenRule { label, head, body, guards, span, line })
}

fn application(pair: Pair<'_>) -> Result<Application<'_>, Problem> {
    let span = span(&pair);
    let is_bare = pair.clone().into_inner().len() == 1;
    let mut parts = children(pair);
    let name = name(required(&mut parts));
    Ok(Application { name, arguments: parts.map(expression).collect::<Result<_, _>>()?, is_bare, span })
}

fn expression(pair: Pair<'_>) -> Result<Expression<'_>, Problem> {
    let span = span(&pair);
    let mut parts = children(pair.clone());
    let kind = match pair.as_rule() {
        Rule::integer => ExpressionKind::Integer(integer(&pair)?),
        Rule::atom => ExpressionKind::Application(application(pair)?),
        _ if parts.len() == 1 => return expression(required(&mut parts)),
        Rule::product => ExpressionKind::Product(parts.map(expression).collect::<Result<_, _>>()?),
        _ => {
            let (mut terms, mut sign) = (Vec::new(), 1);
            for part in parts {
                match part.as_rule() {
                    Rule::sign => sign = if part.as_str() == "-" { -1 } else { 1 },
                    _ => terms.push((sign, expression(part)?)),
                }
            }
            ExpressionKind::Sum(terms)
        }
    };
    Ok(Expression { kind, span })
}

fn guard(pair: Pair<'_>) -> Result<Guard<'_>, Problem> {
    let mut parts = children(pair.clone());
    Ok(match pair.as_rule() {
        Rule::name => Guard::Flag(name(pair)),
        _ if parts.len() == 1 => guard(required(&mut parts))?,
        Rule::negation => Guard::Not(Box::new(guard(required(&mut parts.rev()))?)),
        Rule::either => Guard::Any(parts.map(guard).collect::<Result<_, _>>()?),
        Rule::comparison => {
            let (first, mut rest) = (expression(required(&mut parts))?, Vec::new());
            while let Some(mark) = parts.next() {
                rest.push((comparator(mark.as_str()), expression(required(&mut parts))?));
            }
            Guard::Chain(first, rest)
        }
        _ => Guard::All(parts.map(guard).collect::<Result<_, _>>()?),
    })
}

fn comparator(mark: &str) -> Comparator {
    match mark {
        "<" => Comparator::Less,
        "<=" => Comparator::AtMost,
        "==" => Comparator::Equal,
        "!=" => Comparator::Unequal,
        ">=" => Comparator::AtLeast,
        _ => Comparator::Greater,
    }
}
