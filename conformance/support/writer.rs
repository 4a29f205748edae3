//! A client that keeps writing while faults happen.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::Duration;

use super::{KEY, Request, Server, eventually, hrefs, item};

/// Adds items to a server one after another, whatever it answers.
pub(crate) struct Writer {
    acknowledged: Arc<Mutex<Vec<String>>>,
    is_stopped: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Writer {
    /// The hrefs have `name` in them.
    pub(crate) fn start(server: &Server, name: &str) -> Self {
        let (acknowledged, is_stopped) = (
            Arc::<Mutex<Vec<_>>>::default(),
            Arc::<AtomicBool>::default(),
        );
        let (url, name, list, stop) = (
            format!("{}/cat", server.url),
            name.to_owned(),
            acknowledged.clone(),
            is_stopped.clone(),
        );
        let thread = std::thread::spawn(move || {
            for href in (0..)
                .map(|n| format!("http://w.test/{name}/{n}"))
                .take_while(|_| !stop.load(Ordering::Relaxed))
            {
                let request = Request::new("POST", &url)
                    .header("x-api-key", KEY)
                    .json(&item(&href, "Written", &[]));
                match request.try_send().map(|reply| reply.status) {
                    Ok(201) => list.lock().unwrap().push(href),
                    Ok(503) => std::thread::sleep(Duration::from_millis(20)),
                    Ok(status) => panic!("a write was answered with {status}"),
                    // The server is gone, and another may be given its port.
                    Err(_) => return,
                }
            }
        });
        Self {
            acknowledged,
            is_stopped,
            thread: Some(thread),
        }
    }

    #[track_caller]
    pub(crate) fn await_more(&self, count: usize) {
        let so_far = || self.acknowledged.lock().unwrap().len();
        let before = so_far();
        eventually("more writes are acknowledged", || {
            so_far() >= before + count
        });
    }

    /// The hrefs whose writes were acknowledged.
    pub(crate) fn finish(mut self) -> Vec<String> {
        self.is_stopped.store(true, Ordering::Relaxed);
        self.thread.take().unwrap().join().unwrap();
        self.acknowledged.lock().unwrap().clone()
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.is_stopped.store(true, Ordering::Relaxed);
    }
}

impl Server {
    /// Those of `expected` that `/cat` does not list.
    pub(crate) fn lacks(&self, expected: &[String]) -> Vec<String> {
        let listed: BTreeSet<_> = hrefs(&self.get("/cat").expect(200).json())
            .into_iter()
            .collect();
        expected
            .iter()
            .filter(|href| !listed.contains(*href))
            .cloned()
            .collect()
    }
}
