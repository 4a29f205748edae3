//! Thread priority for background work.

/// Lowers the calling thread's priority for good, so that its work takes only the time that
/// requests leave over.
pub fn lower_thread_priority() {
    // Only Linux has a priority for each thread.
    #[cfg(target_os = "linux")]
    let _ = rustix::process::setpriority_process(Some(rustix::thread::gettid()), 6);
}
