//! Backups, faults, format versions, and several nodes on one database.

mod backup;
mod cluster;
mod faults;
mod formats;
mod outage;
mod restore;
