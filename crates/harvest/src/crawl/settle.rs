//! Waits for a file that is still being written.

use std::fs::{File, Metadata};
use std::path::Path;
use std::time::{Duration, SystemTime};

use super::detect::{Look, look};
use super::document::Document;

/// How long a file must have stayed the same to count as whole.
const QUIET_PERIOD: Duration = Duration::from_secs(2);

/// What every write to a file changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stamp {
    modified: SystemTime,
    size: u64,
}

impl Stamp {
    /// Nothing for what is not a regular file, such as a pipe.
    pub(crate) fn of(metadata: &Metadata) -> Option<Self> {
        let modified = metadata.modified().ok()?;
        metadata.is_file().then_some(Self {
            modified,
            size: metadata.len(),
        })
    }

    pub(crate) fn at(path: &Path) -> Option<Self> {
        Self::of(&path.metadata().ok()?)
    }
}

/// Unlike the date of modification, this one moves when a copy that keeps its date takes the file's place.
pub(crate) fn changed_at(metadata: &Metadata) -> Option<SystemTime> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        let since_epoch = Duration::new(
            metadata.ctime().try_into().ok()?,
            metadata.ctime_nsec().try_into().ok()?,
        );
        Some(SystemTime::UNIX_EPOCH + since_epoch)
    }
    #[cfg(not(unix))]
    metadata.modified().ok()
}

/// How much longer a file must stay the same to have been quiet for long enough.
pub(crate) fn time_to_settle(path: &Path) -> Duration {
    let Some(changed) = path.metadata().ok().as_ref().and_then(changed_at) else {
        return Duration::ZERO;
    };
    // A date in the future says nothing, so then the whole period is waited.
    QUIET_PERIOD.saturating_sub(changed.elapsed().unwrap_or_default())
}

/// Whether reading a regular file would fail if it were cut short. That is so of JSON, whereas the first lines of
/// N-Triples or Turtle are a valid document.
pub(crate) fn shows_its_end(path: &Path) -> bool {
    let start = File::open(path)
        .and_then(Document::of)
        .and_then(|document| document.start(None));
    start.is_ok_and(|start| look(&start) == Look::Json)
}
