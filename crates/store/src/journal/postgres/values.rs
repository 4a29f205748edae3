//! Cells and errors, to and from PostgreSQL's types.

use std::borrow::Cow;
use std::error::Error;

use postgres::error::SqlState;
use postgres::types::{ToSql, Type};

use crate::error::StoreError;
use crate::journal::cell::{Cell, Row};

/// `TEXT` cannot hold NUL. So NUL is stored as the bytes 1 1, and 1 as 1 2, which keeps texts
/// distinct and in order.
const ESCAPE: char = '\u{1}';

pub(super) fn parameter<'a>(cell: &Cell<'a>, column_type: &Type) -> Box<dyn ToSql + Sync + 'a> {
    match *cell {
        Cell::Number(number) => Box::new(number),
        Cell::Text(text) => Box::new(escape(text)),
        Cell::Bytes(bytes) => Box::new(bytes),
        Cell::Null if *column_type == Type::INT8 => Box::new(None::<i64>),
        Cell::Null if *column_type == Type::BYTEA => Box::new(None::<&[u8]>),
        Cell::Null => Box::new(None::<&str>),
    }
}

pub(super) fn visit(
    row: &postgres::Row,
    each: &mut dyn FnMut(Row<'_>) -> Result<(), StoreError>,
) -> Result<(), StoreError> {
    let stored = row
        .columns()
        .iter()
        .enumerate()
        .map(|(index, column)| cell(row, index, column.type_()));
    let stored = stored.collect::<Result<Vec<_>, _>>()?;
    let unescaped: Vec<_> = stored
        .iter()
        .map(|cell| match cell {
            Cell::Text(text) => unescape(text),
            _ => None,
        })
        .collect();
    let cells: Vec<_> = stored
        .iter()
        .zip(&unescaped)
        .map(|(cell, text)| text.as_deref().map_or(*cell, Cell::Text))
        .collect();
    each(Row::new(&cells))
}

fn cell<'a>(
    row: &'a postgres::Row,
    index: usize,
    kind: &Type,
) -> Result<Cell<'a>, postgres::Error> {
    Ok(match *kind {
        Type::INT8 => row.try_get::<_, Option<i64>>(index)?.into(),
        Type::INT4 => row.try_get::<_, Option<i32>>(index)?.map(i64::from).into(),
        Type::BYTEA => row.try_get::<_, Option<&[u8]>>(index)?.into(),
        _ => row.try_get::<_, Option<&str>>(index)?.into(),
    })
}

fn escape(text: &str) -> Cow<'_, str> {
    if !text.contains('\0') && !text.contains(ESCAPE) {
        return text.into();
    }
    text.replace(ESCAPE, "\u{1}\u{2}")
        .replace('\0', "\u{1}\u{1}")
        .into()
}

/// The text that was escaped, if it differs.
fn unescape(text: &str) -> Option<String> {
    text.contains(ESCAPE).then(|| {
        text.replace("\u{1}\u{1}", "\0")
            .replace("\u{1}\u{2}", "\u{1}")
    })
}

impl From<postgres::Error> for StoreError {
    fn from(error: postgres::Error) -> Self {
        // The server's details may quote a row, so only its message is kept.
        let Some(server_error) = error.as_db_error() else {
            return Self::Unavailable(match error.source() {
                Some(cause) => format!("{error}: {cause}"),
                None => error.to_string(),
            });
        };
        match *server_error.code() {
            SqlState::DISK_FULL => Self::Full,
            SqlState::DATA_CORRUPTED
            | SqlState::INDEX_CORRUPTED
            | SqlState::DUPLICATE_TABLE
            | SqlState::UNDEFINED_TABLE
            | SqlState::UNDEFINED_COLUMN => Self::Damaged(server_error.message().into()),
            _ => Self::Unavailable(server_error.message().into()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_short_text_is_stored_without_nul_in_order_and_read_back() {
        let letters = ["", "\0", "\u{1}", "\u{2}", "a"];
        let longer = |texts: Vec<String>| {
            texts
                .iter()
                .flat_map(|t| letters.map(|l| format!("{t}{l}")))
                .collect()
        };
        let mut texts = (0..5).fold(vec![String::new()], |texts, _| longer(texts));
        texts.sort();
        assert!(texts.iter().map(|text| escape(text)).is_sorted());
        for text in &texts {
            let stored = escape(text);
            assert!(!stored.contains('\0'));
            assert_eq!(unescape(&stored).as_deref().unwrap_or(&stored), text);
        }
    }
}
