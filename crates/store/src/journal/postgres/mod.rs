//! The database that several nodes share. A connection that is lost is made again, but never inside a transaction.

mod listener;
mod session;
mod settings;
mod values;

// The driver blocks on a runtime of its own, which a thread of another runtime may do only through this.
use tokio::task::block_in_place;

use super::Opening;
use super::sql::{Cell, Row};
use crate::StoreError;
pub(crate) use listener::Heard;
use listener::{CHANNEL, Listener};
#[cfg(test)]
pub(super) use session::in_dialect;
use session::{BEGIN_WRITE, Session};
pub(super) use settings::Settings;

pub(super) struct Postgres {
    settings: Settings,
    is_read_only: bool,
    session: Option<Session>,
    state: State,
    /// Tells this node's notifications from those of others.
    node: String,
    listener: Option<Listener>,
    /// The latest revision that was read, and whether the database has since been found without it.
    seen: i64,
    has_gone_back: bool,
    /// How many statements other than `SELECT` have been sent.
    change_count: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Idle,
    InTransaction,
    /// A statement has failed. PostgreSQL would answer `COMMIT` by rolling back, with no error.
    Aborted,
}

impl Postgres {
    pub(super) fn open(settings: &Settings, opening: Opening) -> Result<Self, StoreError> {
        let node = super::random()
            .unwrap_or_default()
            .iter()
            .take(8)
            .map(|byte| format!("{byte:02x}"))
            .collect();
        Ok(Self {
            settings: settings.clone(),
            is_read_only: opening == Opening::ReadOnly,
            session: Some(block_in_place(|| Session::open(settings, opening))?),
            state: State::Idle,
            node,
            listener: None,
            seen: 0,
            has_gone_back: false,
            change_count: 0,
        })
    }

    pub(super) fn begin_write(&mut self) -> Result<(), StoreError> {
        self.begin(BEGIN_WRITE)
    }

    pub(super) fn begin_read(&mut self) -> Result<(), StoreError> {
        const BEGIN_READ: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY";
        if self.is_read_only {
            return self.begin(BEGIN_READ);
        }
        // A backup or a listing reads whole tables, once.
        self.begin(&format!("{BEGIN_READ}; SET LOCAL enable_seqscan = on"))
    }

    fn begin(&mut self, sql: &str) -> Result<(), StoreError> {
        let was_connected = self.session.is_some();
        let mut outcome = self.batch(sql);
        // A restart of the server is first noticed here, where nothing has been done yet.
        if was_connected && self.session.is_none() {
            outcome = self.batch(sql);
        }
        self.state = State::InTransaction;
        outcome.inspect_err(|_| self.roll_back())
    }

    /// Commits, and wakes the other nodes if that `is_news`.
    pub(super) fn commit(&mut self, is_news: bool) -> Result<(), StoreError> {
        match is_news {
            true => self.batch(&format!(
                "SELECT pg_notify({CHANNEL}, '{}'); COMMIT",
                self.node
            ))?,
            false => self.batch("COMMIT")?,
        }
        self.state = State::Idle;
        Ok(())
    }

    pub(super) fn roll_back(&mut self) {
        self.state = State::Idle;
        if self.session.is_some() && self.batch("ROLLBACK").is_err() {
            self.disconnect();
        }
    }

    pub(super) fn query(
        &mut self,
        sql: &str,
        parameters: &[Cell<'_>],
        each: &mut dyn FnMut(Row<'_>) -> Result<(), StoreError>,
    ) -> Result<(), StoreError> {
        self.change_count += u64::from(!sql.starts_with("SELECT"));
        self.run(|session| session.query(sql, parameters, each))
    }

    /// Whether this node has the lease, which it takes if it is free. It does not wait for a new connection.
    pub(super) fn lease(&mut self, name: &str) -> bool {
        self.session.is_some() && self.run(|session| session.lease(name)).unwrap_or(false)
    }

    pub(super) fn listen(
        &mut self,
        tell: impl Fn(Heard) + Send + 'static,
    ) -> Result<(), StoreError> {
        self.listener = Some(Listener::start(
            self.settings.clone(),
            self.node.clone(),
            tell,
        )?);
        Ok(())
    }

    pub(super) fn note_seen(&mut self, revision: i64) {
        self.seen = self.seen.max(revision);
    }

    pub(super) fn seen(&self) -> i64 {
        self.seen
    }

    pub(super) fn change_count(&self) -> u64 {
        self.change_count
    }

    pub(super) fn has_gone_back(&self) -> bool {
        self.has_gone_back
    }

    /// Gives up the connection, and with it the leases, for good. Every statement then fails with the error returned.
    pub(super) fn refuse_until_restart(&mut self) -> StoreError {
        if !self.has_gone_back {
            self.has_gone_back = true;
            self.disconnect();
            tracing::error!(
                "{} has lost changes that this node has served; restart catbridge",
                self.settings
            );
        }
        StoreError::Unavailable(
            "the database has gone back to an earlier state; restart catbridge".into(),
        )
    }

    fn batch(&mut self, sql: &str) -> Result<(), StoreError> {
        self.run(|session| Ok(session.client.batch_execute(sql)?))
    }

    fn run<T>(
        &mut self,
        work: impl FnOnce(&mut Session) -> Result<T, StoreError>,
    ) -> Result<T, StoreError> {
        block_in_place(|| {
            let mut session = match (self.state, self.session.take()) {
                (State::Idle | State::InTransaction, Some(session)) => session,
                (State::Idle, None) => self.reconnect()?,
                (_, session) => {
                    self.session = session;
                    return Err(StoreError::Unavailable(
                        "an earlier statement of the transaction failed".into(),
                    ));
                }
            };
            let outcome = work(&mut session);
            if outcome.is_err() && self.state == State::InTransaction {
                self.state = State::Aborted;
            }
            // The server answers an empty statement even in an aborted transaction.
            self.session =
                (outcome.is_ok() || session.client.batch_execute("").is_ok()).then_some(session);
            outcome
        })
    }

    /// A database that has lost commits would give their revisions to other changes, which these views would miss.
    fn reconnect(&mut self) -> Result<Session, StoreError> {
        if !self.has_gone_back {
            let opening = if self.is_read_only {
                Opening::ReadOnly
            } else {
                Opening::Existing
            };
            let mut session = Session::open(&self.settings, opening)?;
            if session.number("SELECT coalesce(max(revision), 0) FROM changes")? >= self.seen {
                return Ok(session);
            }
        }
        Err(self.refuse_until_restart())
    }

    fn disconnect(&mut self) {
        block_in_place(|| self.session = None);
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        self.disconnect();
    }
}
