//! When the catalogue is whole enough to serve.

use std::collections::HashSet;

use crate::Source;

/// How far the first reading of the sources has come.
#[derive(Clone, Debug, Default)]
pub struct Progress {
    untried: HashSet<String>,
    /// Sources with no stored copy, and whether each is a file.
    missing: Vec<(String, bool)>,
    has_copy: bool,
    fatal: Option<String>,
    /// Whether the stored copies may still be as other settings left them.
    pub(super) awaits_adoption: bool,
}

impl Progress {
    pub(super) fn new<'a>(sources: impl Iterator<Item = &'a Source>) -> Self {
        let missing: Vec<_> = sources
            .map(|source| (source.name.clone(), source.url().is_none()))
            .collect();
        let untried = missing.iter().map(|(name, _)| name.clone()).collect();
        Self {
            untried,
            missing,
            awaits_adoption: true,
            ..Self::default()
        }
    }

    /// Whether the catalogue is whole enough to serve: a harvester would delete what an early answer left out.
    /// New files are waited for. New URLs are waited for only while there is nothing else, so that a slow one
    /// holds up no other.
    pub fn can_serve(&self) -> bool {
        let is_awaited = |(name, is_file): &(String, bool)| {
            self.untried.contains(name) && (*is_file || !self.has_copy)
        };
        !self.awaits_adoption && !self.missing.iter().any(is_awaited)
    }

    /// Whether every source has had its first try.
    pub fn all_tried(&self) -> bool {
        self.untried.is_empty()
    }

    /// Why a file that has never been read could not be: a mistake that waiting will not mend.
    pub fn fatal(&self) -> Option<&str> {
        self.fatal.as_deref()
    }

    pub(super) fn note_copy(&mut self, source: &str) {
        self.missing.retain(|(name, _)| name != source);
        self.has_copy = true;
    }

    /// Says whether the failure, if it was one, is fatal.
    pub(super) fn note_try(&mut self, source: &str, error: Option<&str>) -> bool {
        match error {
            Some(error) if self.missing.contains(&(source.into(), true)) => {
                self.fatal = Some(error.into())
            }
            Some(_) => drop(self.untried.remove(source)),
            None => {
                self.untried.remove(source);
                self.note_copy(source);
            }
        }
        self.untried.contains(source)
    }
}
