//! Kills, full disks and damaged journals.
