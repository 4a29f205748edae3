//! When to read a source again.

use std::time::{Duration, SystemTime};

use catbridge_store::SourceState;
use jiff::Timestamp;

use crate::fetch::file;
use crate::source::{Location, Source};

/// The coarsest resolution of file dates. A second edit within it may leave the date as it was.
const DATE_RESOLUTION: Duration = Duration::from_secs(2);
/// The first delay after a failure, for a source whose interval is longer.
const FIRST_RETRY: Duration = Duration::from_secs(5);
/// The longest `Retry-After` that is obeyed.
const MAX_RETRY_AFTER: Duration = Duration::from_secs(24 * 3600);
/// The least time between a crawl that is held and the one that may confirm it.
const MIN_CONFIRMATION_DELAY: Duration = Duration::from_secs(2);

/// The delay after a crawl that is held: short, but long enough that one brief fault does not
/// affect both crawls.
pub(super) fn confirmation_delay(source: &Source) -> Duration {
    source.every.clamp(MIN_CONFIRMATION_DELAY, FIRST_RETRY)
}

/// The delay before the next attempt, after `failures` failed ones in a row.
pub(super) fn poll_delay(
    source: &Source,
    failures: u32,
    retry_after: Option<Duration>,
    state: &SourceState,
) -> Duration {
    let mut delay = backoff(source.every, failures).mul_f32(jitter());
    if failures > 0
        && let Some(until_expiry) = time_until_expiry(source, state)
    {
        delay = delay.min(until_expiry);
    }
    delay.max(retry_after.unwrap_or_default().min(MAX_RETRY_AFTER))
}

/// A random factor from 0.85 to 1, so that sources which were started together drift apart.
fn jitter() -> f32 {
    let mut byte = [0];
    let _ = aws_lc_rs::rand::fill(&mut byte);
    1.0 - f32::from(u8::from_le_bytes(byte)) / 255.0 * 0.15
}

fn time_until_expiry(source: &Source, state: &SourceState) -> Option<Duration> {
    let stale_millis = Timestamp::now().as_millisecond() - state.stale_since?;
    let stale_for = Duration::from_millis(stale_millis.try_into().unwrap_or(0));
    source.expire?.checked_sub(stale_for)
}

fn backoff(every: Duration, failures: u32) -> Duration {
    let Some(doublings) = failures.checked_sub(1) else {
        return every;
    };
    let first = every.min(FIRST_RETRY);
    first.saturating_mul(1 << doublings.min(30)).min(every * 4)
}

/// While this stays the same, a source's file need not be read again.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum FileVersion {
    Regular {
        changed_at: SystemTime,
        size: u64,
    },
    /// A pipe gives its content once, so it never has a second version.
    Pipe,
}

impl FileVersion {
    /// It gives `None` for a URL, and for a file that changed too recently for its date to show the
    /// next edit.
    pub(super) fn of(source: &Source) -> Option<Self> {
        let Location::File(path) = &source.location else {
            return None;
        };
        let metadata = path.metadata().ok()?;
        if !metadata.is_file() {
            return Some(Self::Pipe);
        }
        let changed_at = file::changed_at(&metadata)?;
        let size = metadata.len();
        let is_reliable = changed_at.elapsed().ok()? > DATE_RESOLUTION;
        is_reliable.then_some(Self::Regular { changed_at, size })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pauses_double_up_to_four_intervals_vary_a_little_and_obey_retry_after() {
        let seconds = |failures| backoff(Duration::from_secs(60), failures).as_secs();
        assert_eq!(
            [0, 1, 2, 3, 6, 7, 999].map(seconds),
            [60, 5, 10, 20, 160, 240, 240]
        );

        let source = Source::new(Location::parse("http://h.test/").unwrap());
        let state = SourceState::default();
        let pauses: std::collections::BTreeSet<_> = (0..50)
            .map(|_| poll_delay(&source, 0, None, &state).as_secs())
            .collect();
        assert!(
            pauses.len() > 1 && pauses.iter().all(|pause| (254..=300).contains(pause)),
            "{pauses:?}"
        );
        assert_eq!(
            poll_delay(&source, 1, Some(Duration::from_secs(9000)), &state).as_secs(),
            9000
        );
        assert_eq!(
            poll_delay(&source, 1, Some(Duration::MAX), &state),
            MAX_RETRY_AFTER
        );
    }
}
