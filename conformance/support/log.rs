//! A server's log, and the warnings and errors that a test expects in it.

use std::fs::File;
use std::sync::{Arc, Mutex};

use tempfile::NamedTempFile;

use super::Value;

/// A warning or an error is expected if its line contains one of these.
type Expected = Arc<Mutex<Vec<String>>>;

thread_local! {
    /// Each test has a thread of its own.
    static OF_THIS_TEST: Expected = Expected::default();
}

/// Declares that this test's servers may log warnings or errors that contain any of these texts.
/// None need appear, since many depend on timing: `Server::await_log` requires one.
#[track_caller]
pub(crate) fn may_log(texts: &[&str]) {
    let expected = OF_THIS_TEST.with(Arc::clone);
    for text in texts {
        assert!(!text.trim().is_empty(), "that would match every line");
        expected.lock().unwrap().push(text.to_string());
    }
}

pub(super) struct Log {
    file: NamedTempFile,
    expected: Expected,
}

impl Log {
    pub(super) fn new() -> Self {
        Self {
            file: NamedTempFile::new().unwrap(),
            expected: OF_THIS_TEST.with(Arc::clone),
        }
    }

    /// For the server's standard error.
    pub(super) fn writer(&self) -> File {
        self.file.reopen().unwrap()
    }

    pub(super) fn text(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(self.file.path()).unwrap()).into_owned()
    }

    /// Fails on a panic, and on a warning or an error that is not expected.
    pub(super) fn check(&self) {
        let text = self.text();
        assert!(!text.contains("panicked"), "{text}");
        let expected = self.expected.lock().unwrap().clone();
        let unexpected: Vec<&str> = text
            .split_inclusive('\n')
            // A kill may cut the last line short of the words that are expected in it.
            .filter_map(|line| line.strip_suffix('\n'))
            .filter(|line| is_warning_or_error(line))
            .filter(|line| !expected.iter().any(|words| line.contains(words)))
            .collect();
        assert!(
            unexpected.is_empty(),
            "unexpected in the log (see `may_log`):\n{}",
            unexpected.join("\n")
        );
    }
}

/// In the text format the level follows the timestamp. In JSON it is a member.
fn is_warning_or_error(line: &str) -> bool {
    let event: Value = line.parse().unwrap_or_default();
    let level = event["level"].as_str();
    let level = level.or_else(|| line.split_whitespace().nth(1));
    matches!(level, Some("WARN" | "ERROR"))
}

#[test]
fn only_a_warning_that_the_test_expects_passes_the_check() {
    let passes = |line: &str| {
        let log = Log::new();
        std::fs::write(log.file.path(), format!("{line}\n")).unwrap();
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| log.check())).is_ok()
    };
    let lines = [
        "2026-01-02T03:04:05Z  WARN s: it is late",
        "2026-01-02T03:04:05Z ERROR s: it is late",
        r#"{"level":"WARN","message":"s: it is late"}"#,
    ];
    assert!(passes("2026-01-02T03:04:05Z  INFO s: no WARN here"));
    may_log(&["it is early"]);
    assert_eq!(lines.map(passes), [false; 3]);
    may_log(&["it is late"]);
    assert_eq!(lines.map(passes), [true; 3]);
}
