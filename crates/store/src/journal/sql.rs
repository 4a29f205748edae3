//! The little of SQL that the journal needs, so that its rules are written without a driver's types.

use super::postgres::Postgres;
use super::sqlite::Sqlite;
use crate::StoreError;

/// A parameter, or a value in a row.
#[derive(Clone, Copy, Debug)]
pub(super) enum Cell<'a> {
    Null,
    Number(i64),
    Text(&'a str),
    Bytes(&'a [u8]),
}

impl From<i64> for Cell<'_> {
    fn from(number: i64) -> Self {
        Self::Number(number)
    }
}

impl<'a> From<&'a str> for Cell<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(text)
    }
}

impl<'a> From<&'a [u8]> for Cell<'a> {
    fn from(bytes: &'a [u8]) -> Self {
        Self::Bytes(bytes)
    }
}

impl<'a, T: Into<Cell<'a>>> From<Option<T>> for Cell<'a> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

/// A row, read from left to right.
pub(super) struct Row<'a>(std::slice::Iter<'a, Cell<'a>>);

impl<'a> Row<'a> {
    pub(super) fn new(cells: &'a [Cell<'a>]) -> Self {
        Self(cells.iter())
    }

    /// The cells that have not been read.
    pub(super) fn cells(&self) -> &'a [Cell<'a>] {
        self.0.as_slice()
    }

    pub(super) fn number(&mut self) -> Result<i64, StoreError> {
        match self.0.next() {
            Some(Cell::Number(number)) => Ok(*number),
            _ => Err(damaged()),
        }
    }

    pub(super) fn text(&mut self) -> Result<&'a str, StoreError> {
        self.optional_text().ok_or_else(damaged)
    }

    pub(super) fn optional_text(&mut self) -> Option<&'a str> {
        if let Cell::Text(text) = self.0.next()? {
            Some(text)
        } else {
            None
        }
    }

    pub(super) fn bytes(&mut self) -> Result<&'a [u8], StoreError> {
        self.optional_bytes().ok_or_else(damaged)
    }

    pub(super) fn optional_bytes(&mut self) -> Option<&'a [u8]> {
        if let Cell::Bytes(bytes) = self.0.next()? {
            Some(bytes)
        } else {
            None
        }
    }
}

pub(super) fn damaged() -> StoreError {
    StoreError::Damaged("a row does not have the form that catbridge writes".into())
}

/// A connection. Parameters are written `?1`, `?2` and so on.
pub(super) enum Database {
    Sqlite(Sqlite),
    Postgres(Box<Postgres>),
}

impl Database {
    /// Starts a transaction that no other writer runs beside.
    pub(super) fn begin_write(&mut self) -> Result<(), StoreError> {
        match self {
            Self::Sqlite(_) => self.execute("BEGIN IMMEDIATE", &[]),
            Self::Postgres(postgres) => postgres.begin_write(),
        }
    }

    /// Starts a transaction that sees the journal at one moment, and holds up no writer.
    pub(super) fn begin_read(&mut self) -> Result<(), StoreError> {
        match self {
            Self::Sqlite(_) => self.execute("BEGIN", &[]),
            Self::Postgres(postgres) => postgres.begin_read(),
        }
    }

    /// Commits. `is_news` says whether views have anything to follow.
    pub(super) fn commit(&mut self, is_news: bool) -> Result<(), StoreError> {
        match self {
            Self::Sqlite(_) => self.execute("COMMIT", &[]),
            Self::Postgres(postgres) => postgres.commit(is_news),
        }
    }

    pub(super) fn roll_back(&mut self) {
        match self {
            // Some failures roll back by themselves, and then this one fails harmlessly.
            Self::Sqlite(_) => drop(self.execute("ROLLBACK", &[])),
            Self::Postgres(postgres) => postgres.roll_back(),
        }
    }

    /// The format that the journal is stamped with.
    pub(super) fn format(&mut self) -> Result<i64, StoreError> {
        match self {
            Self::Sqlite(_) => self.number("PRAGMA user_version", &[]),
            Self::Postgres(_) => {
                self.number("SELECT coalesce(max(number), 0) FROM catbridge_format", &[])
            }
        }
    }

    pub(super) fn change_count(&self) -> u64 {
        match self {
            Self::Sqlite(sqlite) => sqlite.change_count(),
            Self::Postgres(postgres) => postgres.change_count(),
        }
    }

    /// The database, if other nodes may share it.
    pub(super) fn shared(&mut self) -> Option<&mut Postgres> {
        if let Self::Postgres(postgres) = self {
            Some(postgres)
        } else {
            None
        }
    }

    pub(super) fn for_each(
        &mut self,
        sql: &str,
        parameters: &[Cell<'_>],
        mut each: impl FnMut(Row<'_>) -> Result<(), StoreError>,
    ) -> Result<(), StoreError> {
        match self {
            Self::Sqlite(sqlite) => sqlite.query(sql, parameters, &mut each),
            Self::Postgres(postgres) => postgres.query(sql, parameters, &mut each),
        }
    }

    pub(super) fn execute(&mut self, sql: &str, parameters: &[Cell<'_>]) -> Result<(), StoreError> {
        self.for_each(sql, parameters, |_| Ok(()))
    }

    pub(super) fn all<T>(
        &mut self,
        sql: &str,
        parameters: &[Cell<'_>],
        mut read: impl FnMut(Row<'_>) -> Result<T, StoreError>,
    ) -> Result<Vec<T>, StoreError> {
        let mut found = Vec::new();
        self.for_each(sql, parameters, |row| read(row).map(|one| found.push(one)))?;
        Ok(found)
    }

    /// The one number that `sql` selects.
    pub(super) fn number(&mut self, sql: &str, parameters: &[Cell<'_>]) -> Result<i64, StoreError> {
        self.all(sql, parameters, |mut row| row.number())?
            .pop()
            .ok_or_else(damaged)
    }
}
