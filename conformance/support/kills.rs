//! When and how often a test kills a server. `CATBRIDGE_TEST_KILLS` and `CATBRIDGE_TEST_SEED` make a longer or another run.

use std::time::Duration;

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

pub(crate) fn kill_count() -> u64 {
    setting("CATBRIDGE_TEST_KILLS", 9)
}

/// A linear congruential generator.
pub(crate) struct Dice(u64);

impl Dice {
    pub(crate) fn seeded() -> Self {
        Self(setting("CATBRIDGE_TEST_SEED", 212))
    }

    /// A number below 1024.
    pub(crate) fn roll(&mut self) -> u32 {
        self.0 = self
            .0
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        (self.0 >> 54) as u32
    }

    pub(crate) fn part_of(&mut self, whole: Duration) -> Duration {
        whole * self.roll() / 1024
    }
}
