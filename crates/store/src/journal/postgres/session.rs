//! One connection, with its prepared statements and its leases.

use std::collections::{HashMap, HashSet};

use postgres::fallible_iterator::FallibleIterator;
use postgres::{Client, Statement};

use super::settings::ConnectionSettings;
use super::values;
use crate::error::StoreError;
use crate::journal::cell::{Cell, Row};
use crate::journal::migrations::{self, FORMAT, NO_FORMAT};
use crate::journal::open_mode::OpenMode;

/// The timeouts free the locks of a node that is cut off or frozen. Every statement has an index,
/// and a plan that was made while a table was small must not scan it once it is large.
const SETUP: &str = "
    SET tcp_keepalives_idle = 5; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 2;
    SET idle_session_timeout = '60s'; SET idle_in_transaction_session_timeout = '10min';
    SET lock_timeout = '120s'; SET enable_seqscan = off; SET jit = off;
    SELECT set_config('synchronous_commit', 'on', false)
    WHERE current_setting('synchronous_commit') = 'off'";

/// A reader holds no lock while it is idle, so it may stay connected.
const READ_ONLY: &str = "SET default_transaction_read_only = on; SET idle_session_timeout = 0";

/// The lock is released only once the commit is visible, so revisions appear in order. Each
/// statement after it must see what the last holder wrote, whatever the server's default isolation.
pub(super) const BEGIN_WRITE: &str = "BEGIN ISOLATION LEVEL READ COMMITTED; \
    SELECT pg_advisory_xact_lock(hashtextextended(current_schema(), 0))";

pub(super) struct Session {
    pub(super) client: Client,
    statements: HashMap<String, Statement>,
    leases: HashSet<String>,
}

impl Session {
    /// Connects. A journal of an unknown format is refused before any write.
    pub(super) fn open(settings: &ConnectionSettings, mode: OpenMode) -> Result<Self, StoreError> {
        let mut session = Self {
            client: settings.connect()?,
            statements: HashMap::new(),
            leases: HashSet::new(),
        };
        session.client.batch_execute(SETUP)?;
        let found = session.format()?;
        match mode {
            OpenMode::Create if found < FORMAT => session.migrate()?,
            OpenMode::Existing | OpenMode::ReadOnly if found == NO_FORMAT => {
                return Err(StoreError::Missing);
            }
            OpenMode::ReadOnly => session.client.batch_execute(READ_ONLY)?,
            OpenMode::Create | OpenMode::Existing => {}
        }
        Ok(session)
    }

    fn format(&mut self) -> Result<i64, StoreError> {
        let sql = "SELECT FROM pg_tables WHERE schemaname = current_schema() \
                   AND tablename = 'catbridge_format'";
        if self.client.query_opt(sql, &[])?.is_none() {
            return Ok(NO_FORMAT);
        }
        migrations::check(self.number("SELECT coalesce(max(number), 0) FROM catbridge_format")?)
    }

    /// Makes the journal, or brings it to the current format. After an error the transaction ends
    /// with the connection.
    fn migrate(&mut self) -> Result<(), StoreError> {
        let encoding: String = self
            .client
            .query_one("SHOW server_encoding", &[])?
            .try_get(0)?;
        if !matches!(&*encoding, "UTF8" | "SQL_ASCII") {
            return Err(StoreError::Unavailable(format!(
                "the database's encoding is {encoding}, and must be UTF8"
            )));
        }
        self.client.batch_execute(BEGIN_WRITE)?;
        // Another node may have been first.
        let found = self.format()?;
        let stamp = if found == NO_FORMAT {
            format!("CREATE TABLE catbridge_format AS SELECT {FORMAT}::BIGINT AS number")
        } else {
            format!("UPDATE catbridge_format SET number = {FORMAT}")
        };
        self.client.batch_execute(&format!(
            "{} {stamp}; COMMIT",
            in_dialect(&migrations::script(found, FORMAT))
        ))?;
        migrations::log_migration(found, FORMAT);
        Ok(())
    }

    pub(super) fn number(&mut self, sql: &str) -> Result<i64, StoreError> {
        Ok(self.client.query_one(sql, &[])?.try_get(0)?)
    }

    pub(super) fn query(
        &mut self,
        sql: &str,
        parameters: &[Cell<'_>],
        each: &mut dyn FnMut(Row<'_>) -> Result<(), StoreError>,
    ) -> Result<(), StoreError> {
        let statement = self.prepare(sql)?;
        let parameters = parameters
            .iter()
            .zip(statement.params())
            .map(|(cell, column_type)| values::parameter(cell, column_type));
        let mut rows = self.client.query_raw(&statement, parameters)?;
        while let Some(row) = rows.next()? {
            values::visit(&row, each)?;
        }
        Ok(())
    }

    fn prepare(&mut self, sql: &str) -> Result<Statement, StoreError> {
        if let Some(statement) = self.statements.get(sql) {
            return Ok(statement.clone());
        }
        let statement = self.client.prepare(&sql.replace('?', "$"))?;
        self.statements.insert(sql.into(), statement.clone());
        Ok(statement)
    }

    /// Takes the lock of this name unless another session has it, and keeps it.
    pub(super) fn lease(&mut self, name: &str) -> Result<bool, StoreError> {
        if !self.leases.contains(name) {
            let statement = self.prepare(
                "SELECT pg_try_advisory_lock(hashtextextended(current_schema() || ' ' || ?1, 0))",
            )?;
            if self.client.query_one(&statement, &[&name])?.try_get(0)? {
                self.leases.insert(name.into());
            }
        }
        Ok(self.leases.contains(name))
    }
}

/// Translates a migration from SQLite's dialect. Without `IF NOT EXISTS`, another program's table
/// is an error and is not taken for ours.
pub(in crate::journal) fn in_dialect(script: &str) -> String {
    script
        .replace(" IF NOT EXISTS", "")
        .replace(" BLOB", " BYTEA")
        .replace(" INTEGER", " BIGINT")
        .replace(" TEXT", " TEXT COLLATE \"C\"")
        // SQLite appends the rowid, here the revision, to every index.
        .replace("ON changes (dataset)", "ON changes (dataset, revision)")
}
