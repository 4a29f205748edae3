//! Statements about many rows at once. Their sizes are powers of two, so that few need to be
//! prepared.

use std::fmt::Write;
use std::ops::Range;

use super::cell::{Cell, Row};
use super::database::Database;
use crate::error::StoreError;

/// The most rows in one statement.
const MAX_ROWS: usize = 256;

impl Database {
    /// Runs `{sql} IN ({values})`, in which `sql` has `parameters` of its own. The values must be
    /// distinct.
    pub(super) fn for_each_in(
        &mut self,
        sql: &str,
        parameters: &[Cell<'_>],
        values: &[Cell<'_>],
        mut each: impl FnMut(Row<'_>) -> Result<(), StoreError>,
    ) -> Result<(), StoreError> {
        for chunk in values.chunks(MAX_ROWS) {
            // Padded by repeating values, which selects nothing more.
            let padded = chunk.iter().cycle().take(chunk.len().next_power_of_two());
            let all: Vec<_> = parameters.iter().chain(padded).copied().collect();
            self.for_each(
                &format!("{sql} IN {}", placeholders(parameters.len()..all.len())),
                &all,
                &mut each,
            )?;
        }
        Ok(())
    }

    /// The same for a statement that gives no rows.
    pub(super) fn execute_in(
        &mut self,
        sql: &str,
        parameters: &[Cell<'_>],
        values: &[Cell<'_>],
    ) -> Result<(), StoreError> {
        self.for_each_in(sql, parameters, values, |_| Ok(()))
    }

    pub(super) fn insert_all<const WIDTH: usize>(
        &mut self,
        table: &str,
        rows: &[[Cell<'_>; WIDTH]],
    ) -> Result<(), StoreError> {
        if let Self::Sqlite(_) = self {
            // SQLite has no round trips to save.
            let sql = insert_statement(table, WIDTH, 1);
            return rows.iter().try_for_each(|row| self.execute(&sql, row));
        }
        let mut rest = rows;
        while !rest.is_empty() {
            let power_of_two = 1 << rest.len().min(MAX_ROWS).ilog2();
            let (first, others) = rest.split_at(power_of_two);
            self.execute(
                &insert_statement(table, WIDTH, first.len()),
                first.as_flattened(),
            )?;
            rest = others;
        }
        Ok(())
    }
}

pub(super) fn insert_statement(table: &str, width: usize, rows: usize) -> String {
    let rows: Vec<_> = (0..rows)
        .map(|row| placeholders(row * width..(row + 1) * width))
        .collect();
    format!("INSERT INTO {table} VALUES {}", rows.join(","))
}

/// `(?1,?2)` for `0..2`.
fn placeholders(indexes: Range<usize>) -> String {
    let mut list = String::new();
    for index in indexes {
        let _ = write!(list, "?{},", index + 1);
    }
    format!("({})", list.trim_end_matches(','))
}
