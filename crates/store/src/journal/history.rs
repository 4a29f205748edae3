//! Keeps a revision from meaning two things.
//!
//! Clients hold revisions, sealed in ETags, event ids and DCIP lists. A restored journal cannot know how many were
//! given out after its backup, so it skips far ahead and records the gap. What a client holds from the lost time then
//! matches nothing, and can be recognised.

use jiff::Timestamp;

use super::sql::Database;
use super::{Journal, format};
use crate::StoreError;

/// Which journal this is, and where it was restored. Only a restore changes it.
#[derive(Debug, PartialEq)]
pub(crate) struct History {
    token_key: Vec<Vec<u8>>,
    gaps: Vec<Gap>,
}

/// The revisions between these two, both excluded, are lost.
#[derive(Debug, PartialEq)]
struct Gap {
    kept: u64,
    resumed: u64,
}

impl History {
    pub(crate) fn has_lost(&self, revision: u64) -> bool {
        self.gaps
            .iter()
            .any(|gap| gap.kept < revision && revision < gap.resumed)
    }
}

impl Journal {
    pub(crate) fn history(&mut self) -> Result<History, StoreError> {
        let sql = "SELECT value FROM secrets WHERE name = 'token key'";
        let token_key = self
            .database
            .all(sql, &[], |mut row| Ok(row.bytes()?.to_vec()))?;
        let sql = "SELECT kept_revision, resumed_revision FROM restores ORDER BY resumed_revision";
        let gaps = self.database.all(sql, &[], |mut row| {
            Ok(Gap {
                kept: row.number()?.cast_unsigned(),
                resumed: row.number()?.cast_unsigned(),
            })
        })?;
        Ok(History { token_key, gaps })
    }

    /// Fails if a shared journal has been migrated, replaced or set back since `known` was read.
    pub(crate) fn check_history(&mut self, known: &History) -> Result<(), StoreError> {
        if !self.is_shared() {
            return Ok(());
        }
        format::check(self.database.format()?)?;
        let is_same = self.history()? == *known;
        let latest = latest_revision(&mut self.database)?;
        match self.database.shared() {
            Some(shared) if !is_same || latest < shared.seen() => {
                Err(shared.refuse_until_restart())
            }
            _ => Ok(()),
        }
    }

    /// Whether the database has lost changes that were read from it.
    pub(crate) fn has_gone_back(&mut self) -> bool {
        self.database
            .shared()
            .is_some_and(|shared| shared.has_gone_back())
    }
}

pub(super) fn latest_revision(database: &mut Database) -> Result<i64, StoreError> {
    database.number("SELECT coalesce(max(revision), 0) FROM changes", &[])
}

/// Makes a journal that has just been filled from a backup go on beyond any revision that may have followed it.
///
/// It goes on from the time in nanoseconds. That is far above a count of writes, and above all that an earlier restore
/// of the same backup can have reached since. Even with a wrong clock, two restores are unlikely ever to overlap.
pub(super) fn skip_lost_revisions(database: &mut Database) -> Result<(), StoreError> {
    /// The least gap, for a clock that is behind the one of an earlier restore.
    const MIN_GAP: i64 = 1 << 40;
    let kept = database.number(
        "SELECT coalesce(max(value), 0) FROM counters WHERE name = 'revision'",
        &[],
    )?;
    let now = i64::try_from(Timestamp::now().as_nanosecond()).unwrap_or_default();
    let resumed = if now > kept {
        now
    } else {
        kept.saturating_add(MIN_GAP + now.rem_euclid(MIN_GAP))
    };
    database.execute(
        "INSERT INTO restores VALUES (?1, ?2)",
        &[kept.into(), resumed.into()],
    )?;
    let sql =
        "INSERT INTO counters VALUES ('revision', ?1) ON CONFLICT (name) DO UPDATE SET value = ?1";
    database.execute(sql, &[resumed.into()])
}
