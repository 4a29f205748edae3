//! Tells whether a file has changed, or is still being written.

use std::fs::{File, Metadata};
use std::path::Path;
use std::time::{Duration, SystemTime};

use super::document::Document;
use super::sniff::Format;

/// How long a file must have stayed the same to count as completely written.
const QUIET_PERIOD: Duration = Duration::from_secs(2);

/// A file's modification time and size, which every write changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FileStamp {
    modified: SystemTime,
    size: u64,
}

impl FileStamp {
    /// `None` for what is not a regular file, such as a pipe.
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

/// The file's ctime. Unlike its mtime, this moves when a copy with a preserved date replaces the
/// file.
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

/// How much longer a file must stay unchanged to complete the [`QUIET_PERIOD`].
pub(crate) fn time_to_settle(path: &Path) -> Duration {
    let Some(changed) = path.metadata().ok().as_ref().and_then(changed_at) else {
        return Duration::ZERO;
    };
    // A date in the future says nothing, so then the whole period is waited.
    QUIET_PERIOD.saturating_sub(changed.elapsed().unwrap_or_default())
}

/// Whether parsing a regular file would fail if it were truncated. That is so of JSON, whereas the
/// first lines of N-Triples or Turtle are a valid document.
pub(crate) fn is_truncation_detectable(path: &Path) -> bool {
    let document = File::open(path).and_then(Document::from_file);
    let head = document.and_then(|document| document.head(None));
    head.is_ok_and(|head| Format::of(&head) == Format::Json)
}
