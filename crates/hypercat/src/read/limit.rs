//! Bounds the memory that one JSON value of a streamed catalogue can take.

use std::cell::Cell;
use std::io::{self, Read};

/// The most bytes buffered at once, for an item with others nested in it.
const MAX_BUFFERED: usize = 64 << 20;

/// Counts what is read into `buffered`, which the parser resets after each item.
pub(super) struct LimitedInput<'a, R> {
    pub(super) input: R,
    pub(super) buffered: &'a Cell<usize>,
}

impl<R: Read> Read for LimitedInput<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer)?;
        self.buffered.set(self.buffered.get() + count);
        if self.buffered.get() > MAX_BUFFERED {
            let cause = format!("one JSON value in the catalogue is over {MAX_BUFFERED} bytes");
            return Err(io::Error::other(cause));
        }
        Ok(count)
    }
}
