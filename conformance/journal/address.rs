//! How the config names a database.

use crate::support::*;

#[test]
fn a_database_that_is_named_wrongly_is_an_error_that_shows_no_password() {
    let folder = Folder::embedded();
    for (config, cause) in [
        (
            "database = 'mysql://u:hunter2@127.0.0.1/c'",
            "must start with postgres://",
        ),
        (
            "database = 'postgres://u:hunter2@127.0.0.1/c?sslmode=prefer'",
            "verify-full or disable",
        ),
        (
            "database = 'postgres://u:hunter2@127.0.0.1/c'\ndatabase_env = 'U'",
            "give one of `database`",
        ),
        (
            "database_env = 'CATBRIDGE_ABSENT'",
            "CATBRIDGE_ABSENT is not set",
        ),
    ] {
        let run = folder
            .write("c.toml", config)
            .run(&["serve", "--config", "c.toml"])
            .fails_with(&["c.toml", cause]);
        assert!(
            !run.err.contains("hunter2") && !folder.path("catbridge-data").exists(),
            "{run:?}"
        );
    }
}
