//! Every test that starts a PostgreSQL server of its own, so that `--skip journal::postgres::` leaves them out.

mod cluster;
mod connecting;
mod migration;
mod outage;
