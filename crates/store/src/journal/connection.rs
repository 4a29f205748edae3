//! The connection through which the journal is written and followed.

use std::path::Path;

use super::address::JournalAddress;
use super::cell::damaged;
use super::database::Database;
use super::history::History;
use super::open_mode::OpenMode;
use super::postgres::ListenerEvent;
use super::random::random_bytes;
use super::row::{COLUMNS, ChangeRow};
use super::sources::{self, VersionedState};
use super::transaction::Transaction;
use super::{folder, migrations};
use crate::error::StoreError;
use crate::token_cipher::TokenCipher;

/// A connection to the journal.
pub struct Journal {
    pub(super) database: Database,
    pub(crate) address: JournalAddress,
}

impl JournalAddress {
    /// Opens the journal, creating it or migrating it to the current format if need be.
    pub fn open(&self) -> Result<Journal, StoreError> {
        Ok(Journal {
            database: self.connect(OpenMode::Create)?,
            address: self.clone(),
        })
    }
}

impl Journal {
    /// The name of the SQLite journal's file in the data folder.
    pub const FILE: &str = folder::JOURNAL_FILE;

    /// Opens the journal in `folder`, making both if need be.
    pub fn open(folder: &Path) -> Result<Self, StoreError> {
        JournalAddress::folder(folder).open()
    }

    /// Runs `work` as one transaction, which is on disk when this returns.
    pub fn write<T>(
        &mut self,
        work: impl FnOnce(&mut Transaction<'_>) -> Result<T, StoreError>,
    ) -> Result<T, StoreError> {
        self.database.begin_write()?;
        Transaction::run(&mut self.database, work).inspect_err(|_| self.database.roll_back())
    }

    /// The value kept under `name`. The first call makes it with `make`.
    pub fn secret(
        &mut self,
        name: &str,
        make: impl FnOnce() -> Option<Vec<u8>>,
    ) -> Result<Vec<u8>, StoreError> {
        if let Some(value) = self.stored_secret(name)? {
            return Ok(value);
        }
        let Some(value) = make() else {
            return Err(StoreError::Unavailable(format!(
                "cannot generate the {name}"
            )));
        };
        // Another node may be first, and then its value counts.
        let insert = "INSERT INTO secrets VALUES (?1, ?2) ON CONFLICT DO NOTHING";
        self.database
            .execute(insert, &[name.into(), value.as_slice().into()])?;
        self.stored_secret(name)?.ok_or_else(damaged)
    }

    fn stored_secret(&mut self, name: &str) -> Result<Option<Vec<u8>>, StoreError> {
        let sql = "SELECT value FROM secrets WHERE name = ?1";
        self.database
            .optional(sql, &[name.into()], |mut row| Ok(row.bytes()?.to_vec()))
    }

    /// An id for this catalogue, made once.
    pub fn own_id(&mut self) -> Result<String, StoreError> {
        let seed = self.secret("id seed", random_bytes)?;
        Ok(catbridge_model::DatasetId::new("", &format!("{seed:?}")).to_string())
    }

    /// The cipher for page tokens and event ids, whose key is in this journal.
    pub fn token_cipher(&mut self) -> Result<TokenCipher, StoreError> {
        TokenCipher::new(&self.secret("token key", random_bytes)?)
    }

    /// Visits every row after `revision`, in order, as they stood at one moment.
    pub(crate) fn changes_after(
        &mut self,
        revision: u64,
        mut each: impl FnMut(ChangeRow),
    ) -> Result<(), StoreError> {
        let sql = format!("SELECT {COLUMNS} FROM changes WHERE revision > ?1 ORDER BY revision");
        let parameters = [revision.cast_signed().into()];
        let mut latest = revision;
        self.database.for_each(&sql, &parameters, |row| {
            let change = ChangeRow::read(row)?;
            latest = change.revision;
            each(change);
            Ok(())
        })?;
        if let Some(postgres) = self.database.postgres() {
            postgres.record_seen(latest.cast_signed());
        }
        Ok(())
    }

    /// A number that grows with each write that changes anything.
    pub(crate) fn change_count(&self) -> u64 {
        self.database.change_count()
    }

    /// Whether other nodes may share it.
    pub(crate) fn is_shared(&self) -> bool {
        matches!(self.database, Database::Postgres(_))
    }

    /// Has `on_event` called, on another thread, with each event of a shared journal.
    pub(crate) fn listen(
        &mut self,
        on_event: impl Fn(ListenerEvent) + Send + 'static,
    ) -> Result<(), StoreError> {
        match self.database.postgres() {
            Some(postgres) => postgres.listen(on_event),
            None => Ok(()),
        }
    }

    /// See [`Store::lease`](crate::Store::lease).
    pub(crate) fn lease(&mut self, name: &str) -> bool {
        self.database
            .postgres()
            .is_none_or(|postgres| postgres.lease(name))
    }

    /// The state of each source that changed after `version`, oldest first.
    pub(crate) fn sources_after(
        &mut self,
        version: i64,
    ) -> Result<Vec<VersionedState>, StoreError> {
        sources::changed_after(&mut self.database, version)
    }

    pub(crate) fn history(&mut self) -> Result<History, StoreError> {
        History::read(&mut self.database)
    }

    /// Fails if a shared journal has been migrated, replaced or rewound since `known` was read.
    pub(crate) fn check_history(&mut self, known: &History) -> Result<(), StoreError> {
        if !self.is_shared() {
            return Ok(());
        }
        migrations::check(self.database.format()?)?;
        let is_same = self.history()? == *known;
        let latest = self.database.latest_revision()?;
        if let Some(postgres) = self.database.postgres()
            && (!is_same || latest < postgres.seen_revision())
        {
            return Err(postgres.refuse_until_restart());
        }
        Ok(())
    }

    /// Whether the database has lost changes that were read from it, as after a failover.
    pub(crate) fn is_rewound(&mut self) -> bool {
        self.database
            .postgres()
            .is_some_and(|postgres| postgres.is_rewound())
    }
}
