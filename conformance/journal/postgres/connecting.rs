//! Connecting to PostgreSQL: TLS, passwords, and tables that are not ours to use.

use crate::support::*;

#[test]
#[ignore = "it needs PostgreSQL"]
fn tls_verifies_the_certificate_and_the_name_and_no_error_shows_the_password() {
    let postgres = Postgres::new();
    let (folder, url) = (Folder::embedded(), &postgres.url);
    let other = rcgen::generate_simple_self_signed(["127.0.0.1".into()])
        .unwrap()
        .cert
        .pem();
    folder
        .write("etc/right.pem", &postgres.certificate)
        .write("etc/other.pem", other);
    folder.write("etc/c.toml", "database_file = 'url'");
    for (url, cause) in [
        (format!("{url}?sslmode=require"), "certificate"),
        (format!("{url}?sslrootcert=other.pem"), "certificate"),
        (
            format!(
                "{}?sslrootcert=right.pem",
                url.replace("127.0.0.1", "localhost")
            ),
            "not valid for name",
        ),
        (format!("{url}?sslrootcert=absent.pem"), "etc/absent.pem"),
        (
            url.replace(PASSWORD, &format!("{PASSWORD}x")),
            "password authentication failed",
        ),
    ] {
        let run = folder
            .write("etc/url", url)
            .run(&["backup", "b", "--config", "etc/c.toml"])
            .fails_with(&[cause]);
        assert!(!run.err.contains(PASSWORD), "{run:?}");
    }
    folder.write(
        "etc/url",
        format!("{url}?sslmode=verify-full&sslrootcert=right.pem\n"),
    );
    let _server = folder.serve(&["--config", "etc/c.toml"]);
    let sql = "SELECT bool_and(ssl) FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE application_name = 'catbridge'";
    assert_eq!(postgres.sql(sql), "t");
}

#[test]
#[ignore = "it needs PostgreSQL"]
fn a_newer_journal_or_another_program_s_table_is_refused_by_name_and_left_untouched() {
    let postgres = Postgres::new();
    let (folder, name) = (
        Folder::on(&postgres.url),
        format!("postgres://{}", postgres.url.split_once('@').unwrap().1),
    );
    postgres.sql("CREATE TABLE sources (theirs TEXT)");
    folder
        .run(&["serve"])
        .fails_with(&[&name, "not catbridge's", "sources"]);
    assert_eq!(
        postgres.sql("SELECT tablename FROM pg_tables WHERE schemaname = 'public'"),
        "sources"
    );
    postgres.sql("DROP TABLE sources");

    folder
        .write("s.json", numbered(0..3))
        .serve(&["s.json"])
        .stop();
    postgres.sql("UPDATE catbridge_format SET number = 99");
    folder.run(&["serve"]).fails_with(&[&name, "format 99"]);
    assert_eq!(postgres.sql("SELECT count(graph) FROM changes"), "3");
}
