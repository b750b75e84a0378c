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

/// If these cells are a header, the column of each argument, and then that of the weight if there is one.
fn columns(cells: &[String], predicate: &Predicate) -> Result<Option<Vec<usize>>> {
    let find = |name: &str| cells.iter().position(|cell| cell.eq_ignore_ascii_case(name));
    let arguments: Option<Vec<usize>> = predicate.parameters().iter().map(|parameter| find(parameter.name())).collect();
    let Some(mut columns) = arguments.filter(|columns| !columns.is_empty()) else { return Ok(None) };
    let others = Vec::from_iter((0..cells.len()).filter(|at| !columns.contains(at) && !cells[*at].is_empty()));
    let named = find("weight").filter(|column| others.contains(column));
    if named.is_none() && others.len() > 1 {
        return Err(Error::new(
            "the header has several columns beside the arguments; name that of the log weights `weight`",
        ));
    }
    columns.extend(named.or(others.first().copied()));
    Ok(Some(columns))
}

/// One tuple to a line. A first line with the names of the arguments is a header, and one that starts with `#` and has
/// too few columns to be a tuple is a comment.
pub(super) fn table(reader: TextReader<'_>, predicate: &Predicate, room: &mut usize) -> Result<Table> {
    let (file, parameters) = (reader.path().display().to_string(), predicate.parameters());
    let mut rows = rows(reader, room)?;
    rows.retain(|(_, cells)| {
        !(cells[0].starts_with('#') && (cells.len() < parameters.len() || cells[0].starts_with("# ")))
    });
    let header = rows.first().map(|(line, cells)| columns(cells, predicate).map_err(|error| error.at_line(*line)));
    let columns = header.transpose()?.flatten();
    if let Some((line, _)) = rows.iter().find(|row| row.1.len() == 1 && parameters.len() > 1) {
        return Err(Error::at(
            &file,
            *line,
            format_args!("it has no tab, and `{predicate}` needs a column for each argument"),
        ));
    }
    if let Some(columns) = columns {
        let width = rows.remove(0).1.len();
        for (_, cells) in rows.iter_mut().filter(|row| row.1.len() <= width) {
            *cells = columns.iter().map_while(|&column| cells.get(column).cloned()).collect();
        }
        if let Some((line, cells)) = rows.iter().find(|row| row.1.len() > width) {
            return Err(Error::at(
                &file,
                *line,
                format_args!("it has {} columns, and the header has {width}", cells.len()),
            ));
        }
    }
    if let Some((line, _)) = rows.iter().find(|row| row.1.iter().any(String::is_empty)) {
        return Err(Error::at(&file, *line, "one of its columns is empty"));
    }
    let rows = rows.into_iter().map(|(line, cells)| (line, cells.into_iter().map(Cell::Text).collect()));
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
