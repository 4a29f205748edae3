//! Several nodes on one PostgreSQL journal.
