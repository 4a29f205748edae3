/// Lowers the calling thread's priority for good, so that its work takes only the time that requests leave over.
pub fn yield_to_requests() {
    // Only Linux has a priority for each thread.
    #[cfg(target_os = "linux")]
    let _ = rustix::process::setpriority_process(Some(rustix::thread::gettid()), 6);
}
