//! The embedded database.

use std::path::Path;
use std::time::Duration;

use rusqlite::types::{Assign, ValueRef};
use rusqlite::{Connection, ErrorCode, params_from_iter};

use super::FORMAT;
use super::sql::{Cell, Row};
use crate::StoreError;

/// "catb", in the file's header.
const APPLICATION_ID: i64 = 0x6361_7462;
/// How long a write waits for another process's.
const BUSY: Duration = Duration::from_secs(120);

pub(super) struct Sqlite(Connection);

impl Sqlite {
    /// Opens or makes the file. One that is not a whole journal of a known format is refused before any write.
    pub(super) fn open(path: &Path, schema: &str) -> Result<Self, StoreError> {
        let connection = Connection::open(path)?;
        connection.busy_timeout(BUSY)?;
        let number = |sql: &str| connection.query_row(sql, [], |row| row.get::<_, i64>(0));
        let is_new = || Ok::<_, StoreError>(number("SELECT count(*) FROM sqlite_schema")? == 0);
        if !is_new()? {
            match (number("PRAGMA application_id")?, number("PRAGMA user_version")?) {
                (APPLICATION_ID, found) if found > FORMAT => {
                    return Err(StoreError::NewerFormat { found, known: FORMAT });
                }
                (APPLICATION_ID, FORMAT) => {}
                _ => return Err(StoreError::Damaged("it is another program's database".into())),
            }
            let verdict: String = connection.query_row("PRAGMA quick_check(1)", [], |row| row.get(0))?;
            if verdict != "ok" {
                return Err(StoreError::Damaged(verdict.replace('\n', " ")));
            }
        }
        connection.execute_batch(
            "PRAGMA page_size = 16384; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;
             PRAGMA journal_size_limit = 16777216; PRAGMA cache_size = -16384;",
        )?;
        if is_new()? {
            let stamp = format!("PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {FORMAT};");
            connection.execute_batch(&format!("BEGIN IMMEDIATE; {schema} {stamp} COMMIT;"))?;
        }
        connection.set_prepared_statement_cache_capacity(64);
        Ok(Self(connection))
    }

    pub(super) fn begin_write(&mut self) -> Result<(), StoreError> {
        self.query("BEGIN IMMEDIATE", &[], &mut |_| Ok(()))
    }

    pub(super) fn query(
        &mut self,
        sql: &str,
        parameters: &[Cell<'_>],
        each: &mut dyn FnMut(Row<'_>) -> Result<(), StoreError>,
    ) -> Result<(), StoreError> {
        let mut statement = self.0.prepare_cached(sql)?;
        let columns = statement.column_count();
        let mut rows = statement.query(params_from_iter(parameters))?;
        while let Some(row) = rows.next()? {
            let cells = (0..columns).map(|column| cell(row.get_ref(column)?)).collect::<Result<Vec<_>, _>>()?;
            each(Row::new(&cells))?;
        }
        Ok(())
    }
}

fn cell(value: ValueRef<'_>) -> Result<Cell<'_>, StoreError> {
    Ok(match value {
        ValueRef::Integer(number) => Cell::Number(number),
        ValueRef::Text(text) => Cell::Text(str::from_utf8(text).map_err(|e| StoreError::Damaged(e.to_string()))?),
        ValueRef::Blob(bytes) => Cell::Bytes(bytes),
        ValueRef::Null | ValueRef::Real(_) => Cell::Null,
    })
}

impl rusqlite::ToSql for Cell<'_> {
    fn to_sql(&self, slot: Assign<'_>) -> rusqlite::Result<()> {
        match *self {
            Self::Null => slot.assign_null(),
            Self::Number(number) => slot.assign_int(number),
            Self::Text(text) => slot.assign_transient_text(text),
            Self::Bytes(bytes) => slot.assign_transient_blob(bytes),
        }
    }
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::DiskFull) => Self::Full,
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => Self::Damaged(error.to_string()),
            _ => Self::Unavailable(error.to_string()),
        }
    }
}
