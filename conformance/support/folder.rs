use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use super::Server;

/// A working folder for the binary.
pub(crate) struct Folder {
    root: tempfile::TempDir,
    database: Option<String>,
}

/// What a command that has ended wrote.
#[derive(Debug)]
pub(crate) struct Run {
    pub(crate) code: Option<i32>,
    pub(crate) out: String,
    pub(crate) err: String,
}

impl Folder {
    /// Its journal is of the kind that the suite is being run against.
    pub(crate) fn new() -> Self {
        Self {
            database: super::postgres::new_schema(),
            ..Self::embedded()
        }
    }

    /// Its journal is in the data folder, unless a config says otherwise.
    pub(crate) fn embedded() -> Self {
        Self {
            root: tempfile::tempdir().unwrap(),
            database: None,
        }
    }

    pub(crate) fn on(database: &str) -> Self {
        Self {
            database: Some(database.into()),
            ..Self::embedded()
        }
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.root.path().join(name)
    }

    /// Replaces a file in one step.
    pub(crate) fn write(&self, name: &str, content: impl ToString) -> &Self {
        self.write_bytes(name, content.to_string().as_bytes())
    }

    pub(crate) fn write_bytes(&self, name: &str, content: &[u8]) -> &Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path("partial"), content).unwrap();
        std::fs::rename(self.path("partial"), self.path(name)).unwrap();
        self
    }

    pub(crate) fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_catbridge"));
        for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("CATBRIDGE_")) {
            command.env_remove(name);
        }
        command.envs(self.database.iter().map(|url| ("CATBRIDGE_DATABASE", url)));
        command
            .current_dir(self.root.path())
            .args(arguments)
            .env("CATBRIDGE_LISTEN", "127.0.0.1:0");
        command
    }

    pub(crate) fn run(&self, arguments: &[&str]) -> Run {
        self.pipe(arguments, b"")
    }

    pub(crate) fn pipe(&self, arguments: &[&str], input: &[u8]) -> Run {
        let mut command = self.command(arguments);
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdin.take().unwrap().write_all(input).unwrap();
        let output = child.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Run {
            code: output.status.code(),
            out: text(output.stdout),
            err: text(output.stderr),
        }
    }

    /// Runs `catbridge serve` until it says that it is serving.
    pub(crate) fn serve(&self, arguments: &[&str]) -> Server {
        Server::start(self.command(&[&["serve"], arguments].concat()))
    }

    /// Serves with this config.
    pub(crate) fn serve_config(&self, config: &str) -> Server {
        self.write("catbridge.toml", config)
            .serve(&["--config", "catbridge.toml"])
    }
}

impl Run {
    #[track_caller]
    pub(crate) fn succeeds(self) -> Self {
        assert_eq!(self.code, Some(0), "{self:?}");
        self
    }

    #[track_caller]
    pub(crate) fn fails_with(self, words: &[&str]) -> Self {
        assert!(self.code.is_some_and(|code| code != 0), "{self:?}");
        words
            .iter()
            .for_each(|word| assert!(self.err.contains(word), "{word:?} is not in {self:?}"));
        self
    }
}
