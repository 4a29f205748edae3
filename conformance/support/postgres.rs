//! PostgreSQL for tests. `.ci/postgres` sets the variables that name its programs and a database.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command};

use super::{eventually, free_port};

pub(crate) const PASSWORD: &str = "hunter2";
/// PostgreSQL refuses to run as root.
const NOBODY: u32 = 65534;

fn programs() -> Option<PathBuf> {
    std::env::var_os("CATBRIDGE_TEST_POSTGRES").map(Into::into)
}

fn psql(url: &str, sql: &str) -> Result<String, String> {
    let program = programs().unwrap_or_default().join("psql");
    let output = Command::new(program)
        .args(["-XAtq", "-c", sql, url])
        .output()
        .unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim().to_owned();
    if output.status.success() {
        Ok(text(&output.stdout))
    } else {
        Err(text(&output.stderr))
    }
}

/// The URL of an empty schema, if the suite is being run against PostgreSQL.
pub(super) fn new_schema() -> Option<String> {
    let url = std::env::var("CATBRIDGE_TEST_DATABASE").ok()?;
    let mut bytes = [0; 8];
    aws_lc_rs::rand::fill(&mut bytes).unwrap();
    let schema = format!("s{}", u64::from_le_bytes(bytes));
    psql(&url, &format!("CREATE SCHEMA {schema}")).unwrap();
    Some(format!("{url}?options=-csearch_path%3D{schema}"))
}

/// A server of one test's own on loopback, with a password and a certificate for 127.0.0.1.
pub(crate) struct Postgres {
    folder: tempfile::TempDir,
    is_root: bool,
    port: u16,
    child: Option<Child>,
    pub(crate) url: String,
    pub(crate) certificate: String,
}

impl Postgres {
    pub(crate) fn new() -> Self {
        assert!(
            programs().is_some(),
            "this test needs PostgreSQL; run .ci/postgres"
        );
        let (folder, pair) = (
            tempfile::tempdir().unwrap(),
            rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap(),
        );
        let is_root = folder.path().metadata().unwrap().uid() == 0;
        let owner = is_root.then_some(NOBODY);
        for (name, text) in [
            ("cert", pair.cert.pem()),
            ("key", pair.signing_key.serialize_pem()),
            ("password", PASSWORD.into()),
        ] {
            let path = folder.path().join(name);
            fs::write(&path, text).unwrap();
            fs::set_permissions(&path, Permissions::from_mode(0o600))
                .and_then(|()| chown(&path, owner, owner))
                .unwrap();
        }
        chown(folder.path(), owner, owner).unwrap();
        let port = free_port();
        let url = format!("postgres://tester:{PASSWORD}@127.0.0.1:{port}/postgres");
        let mut postgres = Self {
            folder,
            is_root,
            port,
            child: None,
            url,
            certificate: pair.cert.pem(),
        };
        let arguments =
            "-D data -U tester -A scram-sha-256 --pwfile password -E UTF8 --no-locale --no-sync";
        let made = postgres
            .command("initdb")
            .args(arguments.split(' '))
            .output()
            .unwrap();
        assert!(made.status.success(), "{made:?}");
        postgres.start();
        postgres
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(programs().unwrap().join(program));
        command.current_dir(self.folder.path());
        if self.is_root {
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    }

    /// Its defaults would lose commits and hide other writers', so a node that relies on them is found out.
    pub(crate) fn start(&mut self) {
        let mut command = self.command("postgres");
        command.args([
            "-D",
            "data",
            "-h",
            "127.0.0.1",
            "-k",
            "",
            "-p",
            &self.port.to_string(),
            "-l",
        ]);
        command.args([
            "--ssl_cert_file=../cert",
            "--ssl_key_file=../key",
            "--shared_buffers=16MB",
        ]);
        command.args([
            "--synchronous_commit=off",
            "--default_transaction_isolation=repeatable read",
        ]);
        let log = self.folder.path().join("log");
        let child = self
            .child
            .insert(command.stderr(File::create(&log).unwrap()).spawn().unwrap());
        eventually("PostgreSQL answers", || {
            assert!(
                child.try_wait().unwrap().is_none(),
                "{}",
                fs::read_to_string(&log).unwrap()
            );
            psql(&self.url, "SELECT 1").is_ok()
        });
    }

    /// Stops it with no checkpoint, so that it must recover as from a crash.
    pub(crate) fn crash(&mut self) {
        if let Some(mut child) = self
            .child
            .take()
            .and_then(|mut child| child.try_wait().unwrap().is_none().then_some(child))
        {
            signal("QUIT", &child.id().to_string());
            child.wait().unwrap();
        }
    }

    /// Pauses the processes that serve the only node, until the result is dropped.
    pub(crate) fn freeze_one_node(&self) -> Frozen {
        let ours = "FROM pg_stat_activity WHERE application_name = 'catbridge'";
        eventually("the node listens", || {
            self.sql(&format!(
                "SELECT count(*) {ours} AND (query LIKE 'LISTEN%' OR query = '')"
            )) != "0"
        });
        let ids = self.sql(&format!("SELECT pid {ours}")).replace('\n', " ");
        signal("STOP", &ids);
        Frozen(ids)
    }

    /// Pauses only the process through which the node of this `application_name` follows the journal, at a moment when
    /// it holds no lock.
    pub(crate) fn freeze_follower(&self, name: &str) -> Frozen {
        let id = self.sql(&format!(
            "SELECT pid FROM pg_stat_activity WHERE application_name = '{name}' ORDER BY backend_start LIMIT 1"
        ));
        loop {
            signal("STOP", &id);
            let frozen = Frozen(id.clone());
            if self.sql(&format!(
                "SELECT state FROM pg_stat_activity WHERE pid = {id}"
            )) == "idle"
            {
                return frozen;
            }
        }
    }

    #[track_caller]
    pub(crate) fn sql(&self, sql: &str) -> String {
        psql(&self.url, sql).unwrap()
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        self.crash();
    }
}

pub(crate) struct Frozen(String);

impl Drop for Frozen {
    fn drop(&mut self) {
        signal("CONT", &self.0);
    }
}

fn signal(name: &str, ids: &str) {
    Command::new("sh")
        .args(["-c", &format!("kill -{name} {ids}")])
        .status()
        .unwrap();
}
