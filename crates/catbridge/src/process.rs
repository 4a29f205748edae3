//! What a server asks of the operating system: signals, and open files.

use std::io;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::signal::unix::{Signal, SignalKind, signal};

/// SIGTERM or SIGINT.
pub(crate) fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    let (mut terminate, mut interrupt) = (
        signal(SignalKind::terminate())?,
        signal(SignalKind::interrupt())?,
    );
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

/// SIGTERM, SIGINT or SIGHUP, for a command that has nothing to reload. Under `nohup` the last stays ignored.
pub(crate) fn stop_or_hangup() -> io::Result<impl Future<Output = ()>> {
    let stop = stop_signal()?;
    let hangups = (!ignores_hangups())
        .then(|| signal(SignalKind::hangup()))
        .transpose()?;
    Ok(async move {
        let Some(mut hangups) = hangups else {
            return stop.await;
        };
        tokio::select! {
            () = stop => {}
            _ = hangups.recv() => {}
        }
    })
}

/// Linux lists the ignored signals as a mask, whose lowest bit is SIGHUP. Elsewhere this is false.
fn ignores_hangups() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let mask = mask.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok());
    mask.is_some_and(|mask| mask & 1 == 1)
}

/// SIGHUP.
pub(crate) struct Reloads(Signal);

impl Reloads {
    pub(crate) fn listen() -> io::Result<Self> {
        signal(SignalKind::hangup()).map(Self)
    }

    pub(crate) async fn next(&mut self) {
        self.0.recv().await;
    }
}

/// The usual soft limit of 1,024 files is below `limits.connections`, and would let subscribers starve the journal.
pub(crate) fn allow_many_connections() {
    let maximum = getrlimit(Resource::Nofile).maximum;
    let _ = setrlimit(
        Resource::Nofile,
        Rlimit {
            current: maximum,
            maximum,
        },
    );
}
