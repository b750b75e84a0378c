//! A relation, or the members of a set, as lines of text with tabs between the columns.

use super::names::{Cell, Table};
use crate::files::TextReader;
use crate::{Error, ErrorKind, Result};
use semichart::Predicate;

/// What a cell takes beside its text, until its relation is built.
const BYTES_PER_CELL: usize = 96;

/// A spreadsheet puts a cell with a comma or a quote in quotes, and doubles those within.
fn unquoted(cell: &str) -> String {
    let cell = cell.trim_matches(' ');
    let inner = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    let inner = inner.filter(|inner| !inner.is_empty() && !inner.replace("\"\"", "").contains('"'));
    inner.map_or_else(|| cell.to_owned(), |inner| inner.replace("\"\"", "\""))
}

/// Each line that is not blank, with its number. `room` is the memory that is left for inputs.
fn rows(mut reader: TextReader<'_>, room: &mut usize) -> Result<Vec<(usize, Vec<String>)>> {
    let mut rows = Vec::new();
    while let Some((number, line)) = reader.next_line()? {
        let line = line.trim_end_matches([' ', '\t']);
        let bytes = line.len() + BYTES_PER_CELL * line.split('\t').count();
        *room = room.checked_sub(bytes).ok_or_else(|| {
            Error::of_kind(ErrorKind::Limit, "it takes too much memory").with_advice("--max-input-size").at_line(number)
        })?;
        if !line.is_empty() {
            rows.push((number, line.split('\t').map(unquoted).collect()));
        }
    }
    Ok(rows)
}

/// One tuple to a line. A first line with the names of the arguments is a header, and one that starts with `#` and has
/// too few columns to be a tuple is a comment.
pub(super) fn table(reader: TextReader<'_>, predicate: &Predicate, room: &mut usize) -> Result<Table> {
    let (file, parameters) = (reader.path().display().to_string(), predicate.parameters());
    let mut rows = rows(reader, room)?;
    rows.retain(|(_, cells)| {
        !(cells[0].starts_with('#') && (cells.len() < parameters.len() || cells[0].starts_with("# ")))
    });
    let is_header = |cells: &[String]| {
        cells.len() >= parameters.len().max(1)
            && parameters.iter().zip(cells).all(|(parameter, cell)| cell.eq_ignore_ascii_case(parameter.name()))
    };
    let header = usize::from(!parameters.is_empty() && rows.first().is_some_and(|row| is_header(&row.1)));
    if let Some((line, _)) = rows.iter().find(|row| row.1.len() == 1 && parameters.len() > 1) {
        return Err(Error::at(
            &file,
            *line,
            format_args!("it has no tab, and `{predicate}` needs a column for each argument"),
        ));
    }
    if let Some((line, _)) = rows.iter().find(|row| row.1.iter().any(String::is_empty)) {
        return Err(Error::at(&file, *line, "one of its columns is empty"));
    }
    let rows = rows.into_iter().skip(header).map(|(line, cells)| (line, cells.into_iter().map(Cell::Text).collect()));
    Ok(Table { predicate: predicate.id(), file: Some(file), rows: rows.collect() })
}

/// One member to a line, in the order of their numbers.
pub(super) fn members(reader: TextReader<'_>, room: &mut usize) -> Result<Vec<String>> {
    let member = |(line, mut cells): (usize, Vec<String>)| match cells.len() {
        1 => Ok(cells.remove(0)),
        count => {
            Err(Error::new(format_args!("it has {count} columns, and a set has one member to a line")).at_line(line))
        }
    };
    rows(reader, room)?.into_iter().map(member).collect()
}
