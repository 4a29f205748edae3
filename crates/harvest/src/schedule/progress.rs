//! When the catalogue is complete enough to serve.

use std::collections::HashSet;

use crate::source::Source;

/// How far the first crawls of the sources have come.
#[derive(Clone, Debug, Default)]
pub struct Progress {
    untried: HashSet<String>,
    /// The files that have no stored copy.
    new_files: HashSet<String>,
    /// The URLs that have no stored copy.
    new_urls: HashSet<String>,
    /// Whether any source has a stored copy.
    has_copy: bool,
    fatal: Option<String>,
    /// Whether the stored copies may still be as other settings left them.
    pub(super) awaits_adoption: bool,
}

impl Progress {
    pub(super) fn new(sources: &[Source]) -> Self {
        let mut progress = Self {
            awaits_adoption: true,
            ..Self::default()
        };
        for source in sources {
            progress.untried.insert(source.name.clone());
            if source.url().is_some() {
                progress.new_urls.insert(source.name.clone());
            } else {
                progress.new_files.insert(source.name.clone());
            }
        }
        progress
    }

    /// Whether the catalogue is complete enough to serve. A downstream harvester would delete what
    /// an early answer left out, so new files are waited for. New URLs are waited for only while
    /// there is nothing else to serve, so that a slow one holds up no other.
    pub fn can_serve(&self) -> bool {
        let awaits_file = !self.new_files.is_disjoint(&self.untried);
        let awaits_url = !self.has_copy && !self.new_urls.is_disjoint(&self.untried);
        !(self.awaits_adoption || awaits_file || awaits_url)
    }

    /// Whether every source has had its first attempt.
    pub fn all_tried(&self) -> bool {
        self.untried.is_empty()
    }

    /// Why a file with no stored copy could not be read. That is a mistake in the config, so it is
    /// not retried.
    pub fn fatal(&self) -> Option<&str> {
        self.fatal.as_deref()
    }

    pub(super) fn note_copy(&mut self, source: &str) {
        self.new_files.remove(source);
        self.new_urls.remove(source);
        self.has_copy = true;
    }

    /// Counts a source's first attempt, and says whether it was a fatal failure.
    pub(super) fn note_attempt(&mut self, source: &str, failure: Option<&str>) -> bool {
        match failure {
            Some(failure) if self.new_files.contains(source) => {
                self.fatal = Some(failure.into());
                return self.untried.contains(source);
            }
            Some(_) => {}
            None => self.note_copy(source),
        }
        self.untried.remove(source);
        false
    }
}
