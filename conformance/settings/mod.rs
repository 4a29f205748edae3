//! What happens to stored datasets when the settings change.

mod reload;
