use std::io::{BufRead, BufReader};
use std::process::{Child, Command, ExitStatus, Stdio};

use super::log::{Log, may_log};
use super::{
    Folder, Reply, Request, Value, catalog_request, datasets, eventually, project, titles,
};

/// A running `catbridge serve`, which is killed when this is dropped. The test then fails if the log
/// has a warning or an error that was neither awaited nor declared with [`may_log`].
pub(crate) struct Server {
    child: Child,
    log: Log,
    /// With no final slash.
    pub(crate) url: String,
    /// The command that it suggested.
    pub(crate) suggestion: String,
    folder: Option<Folder>,
}

impl Server {
    pub(crate) fn start(mut command: Command) -> Self {
        let log = Log::new();
        let mut child = command
            .stdout(Stdio::piped())
            .stderr(log.writer())
            .spawn()
            .unwrap();
        let lines: Vec<String> = BufReader::new(child.stdout.take().unwrap())
            .lines()
            .take(2)
            .map(Result::unwrap)
            .collect();
        let mut server = Self {
            child,
            log,
            url: String::new(),
            suggestion: String::new(),
            folder: None,
        };
        assert_eq!(lines.len(), 2, "it did not start: {}", server.log());
        server.url = lines[0]
            .split(' ')
            .find(|word| word.starts_with("http"))
            .unwrap()
            .trim_end_matches('/')
            .into();
        server.suggestion = lines[1].clone();
        server
    }

    /// Serves the example of the README.
    pub(crate) fn city() -> Self {
        let folder = Folder::new();
        folder
            .serve(&[project("docs/examples/city.json").to_str().unwrap()])
            .owning(folder)
    }

    /// Serves `catalogue` as the source `s`, with more config after that source's table.
    pub(crate) fn of(catalogue: &Value, top: &str, tables: &str) -> Self {
        let folder = Folder::new();
        folder.write("s.json", catalogue);
        folder
            .serve_config(&format!(
                "{top}\n[[source]]\nlocation = 's.json'\nevery = '50ms'\n{tables}"
            ))
            .owning(folder)
    }

    pub(crate) fn owning(mut self, folder: Folder) -> Self {
        self.folder = Some(folder);
        self
    }

    pub(crate) fn folder(&self) -> &Folder {
        self.folder.as_ref().unwrap()
    }

    /// The host and port.
    pub(crate) fn address(&self) -> &str {
        self.url.split_once("://").unwrap().1
    }

    /// A request to a path, or to a URL that this server gave.
    pub(crate) fn request(&self, method: &str, target: &str) -> Request {
        let url = if target.starts_with('/') {
            format!("{}{target}", self.url)
        } else {
            target.into()
        };
        assert!(
            url.starts_with(&self.url),
            "{url} leads away from the server"
        );
        Request::new(method, &url)
    }

    pub(crate) fn get(&self, target: &str) -> Reply {
        self.request("GET", target).send()
    }

    pub(crate) fn post(&self, target: &str, body: &Value) -> Reply {
        self.request("POST", target).json(body).send()
    }

    #[track_caller]
    pub(crate) fn catalog(&self, version: &str) -> Value {
        self.post(
            &format!("/{version}/catalog/request"),
            &catalog_request(version),
        )
        .expect(200)
        .json()
    }

    #[track_caller]
    pub(crate) fn datasets(&self) -> Vec<Value> {
        datasets(&self.catalog("2025-1"))
    }

    #[track_caller]
    pub(crate) fn titles(&self) -> Vec<String> {
        titles(&self.catalog("2025-1"))
    }

    #[track_caller]
    pub(crate) fn await_ready(&self) -> &Self {
        eventually("the server is ready", || self.get("/readyz").status == 200);
        self
    }

    pub(crate) fn log(&self) -> String {
        self.log.text()
    }

    /// Waits for a line with these words, which is thereby expected.
    #[track_caller]
    pub(crate) fn await_log(&self, words: &str) {
        may_log(&[words]);
        eventually(&format!("the log says {words:?}"), || {
            self.log().contains(words)
        });
    }

    /// The process id.
    pub(crate) fn id(&self) -> u32 {
        self.child.id()
    }

    pub(crate) fn signal(&self, name: &str) {
        signal(&self.child, name);
    }

    /// Edits the config, sends SIGHUP, and waits until it is in force.
    #[track_caller]
    pub(crate) fn reload(&self, edit: impl FnOnce(&str) -> String) {
        let (folder, count) = (self.folder(), || self.log().matches("is reloaded").count());
        let (before, config) = (
            count(),
            std::fs::read_to_string(folder.path("catbridge.toml")).unwrap(),
        );
        folder.write("catbridge.toml", edit(&config));
        self.signal("HUP");
        eventually("the config is reloaded", || count() > before);
    }

    /// Sends SIGTERM and waits.
    pub(crate) fn stop(&mut self) -> ExitStatus {
        self.signal("TERM");
        self.expect_to_be_missed();
        self.child.wait().unwrap()
    }

    /// A server that still crawls this one may warn that it cannot be reached.
    fn expect_to_be_missed(&self) {
        may_log(&[&format!(": {}/", self.url)]);
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
        if std::thread::panicking() {
            eprintln!("the log of {}:\n{}", self.url, self.log());
        } else {
            self.log.check();
            self.expect_to_be_missed();
        }
    }
}

pub(crate) fn signal(child: &Child, name: &str) {
    let kill = format!("kill -{name} {}", child.id());
    assert!(
        Command::new("sh")
            .args(["-c", &kill])
            .status()
            .unwrap()
            .success()
    );
}
