//! When to look at a source again.

use std::time::{Duration, SystemTime};

use catbridge_store::SourceState;
use jiff::Timestamp;

use crate::crawl::settle;
use crate::{Location, Source};

/// A file's date may not move for an edit this soon after the last.
const DATE_GRAIN: Duration = Duration::from_secs(2);
/// The first pause after a failure, for a source whose interval is longer.
const FIRST_RETRY: Duration = Duration::from_secs(5);
/// The longest that an upstream may ask to be left alone.
const MAX_RETRY_AFTER: Duration = Duration::from_secs(24 * 3600);
/// The least time between a crawl that is held and the one that may confirm it.
const MIN_CONFIRMATION_DELAY: Duration = Duration::from_secs(2);

/// The pause after a crawl that is held: soon, but not so soon that one hiccup spoils both.
pub(super) fn confirmation_delay(source: &Source) -> Duration {
    source.every.clamp(MIN_CONFIRMATION_DELAY, FIRST_RETRY)
}

/// The pause after a try that was the last of `failures` failed ones in a row.
pub(super) fn pause(
    source: &Source,
    failures: u32,
    retry_after: Option<Duration>,
    state: &SourceState,
) -> Duration {
    let mut byte = [0];
    let _ = aws_lc_rs::rand::fill(&mut byte);
    // Sources that were started together drift apart.
    let jitter = 1.0 - f32::from(u8::from_le_bytes(byte)) / 255.0 * 0.15;
    let age = state.stale_since.map(|since| {
        Duration::from_millis(
            (Timestamp::now().as_millisecond() - since)
                .try_into()
                .unwrap_or(0),
        )
    });
    let until_expiry = source
        .expire
        .zip(age)
        .and_then(|(expire, age)| expire.checked_sub(age))
        .filter(|_| failures > 0);
    let pause = backoff(source.every, failures)
        .mul_f32(jitter)
        .min(until_expiry.unwrap_or(Duration::MAX));
    pause.max(retry_after.unwrap_or_default().min(MAX_RETRY_AFTER))
}

fn backoff(every: Duration, failures: u32) -> Duration {
    match failures.checked_sub(1) {
        Some(doublings) => every
            .min(FIRST_RETRY)
            .saturating_mul(1 << doublings.min(30))
            .min(every * 4),
        None => every,
    }
}

/// A file's date and size, once they can be relied on to move when it changes.
pub(super) fn stamp(source: &Source) -> Option<(SystemTime, u64)> {
    let Location::File(path) = &source.location else {
        return None;
    };
    let metadata = path.metadata().ok()?;
    // A pipe gives its content once.
    if !metadata.is_file() {
        return Some((SystemTime::UNIX_EPOCH, 0));
    }
    let date = settle::changed_at(&metadata)?;
    date.elapsed()
        .is_ok_and(|age| age > DATE_GRAIN)
        .then_some((date, metadata.len()))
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

        let (source, state) = (
            Source::new("http://h.test/".parse().unwrap()),
            SourceState::default(),
        );
        let pauses: std::collections::BTreeSet<_> = (0..50)
            .map(|_| pause(&source, 0, None, &state).as_secs())
            .collect();
        assert!(
            pauses.len() > 1 && pauses.iter().all(|pause| (254..=300).contains(pause)),
            "{pauses:?}"
        );
        assert_eq!(
            pause(&source, 1, Some(Duration::from_secs(9000)), &state).as_secs(),
            9000
        );
        assert_eq!(
            pause(&source, 1, Some(Duration::MAX), &state),
            MAX_RETRY_AFTER
        );
    }
}
