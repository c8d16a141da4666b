//! Where a value is encoded, in one pass and without knowing its size.
//!
//! A short value is written straight into its vector. A long one moves to a spare vector, which has
//! kept its capacity from earlier values, and is copied out at the end. So a log that is saved again
//! and again costs one allocation of the right size each time, not a series of doublings.

use std::io;

use parking_lot::Mutex;

/// Most messages fit in this.
const SHORT: usize = 256;
/// How many spare vectors are kept, and the largest capacity that is worth keeping.
const MAX_SPARES: usize = 4;
const MAX_SPARE_BYTES: usize = 16 << 20;

/// They belong to the process, since a thread may live for only one call.
static SPARES: Mutex<Vec<Vec<u8>>> = Mutex::new(Vec::new());

pub(crate) struct Buffer {
    bytes: Vec<u8>,
    is_long: bool,
}

impl Buffer {
    #[inline]
    pub(crate) fn with_zeros(count: usize) -> Buffer {
        let mut bytes = Vec::with_capacity(SHORT);
        bytes.resize(count, 0);
        Buffer { bytes, is_long: false }
    }

    #[cold]
    #[inline(never)]
    fn grow_and_write(&mut self, more: &[u8]) {
        if !self.is_long {
            let mut spare = SPARES.lock().pop().unwrap_or_default();
            spare.extend_from_slice(&self.bytes);
            *self = Buffer { bytes: spare, is_long: true };
        }
        self.bytes.extend_from_slice(more);
    }

    #[inline]
    pub(crate) fn finish(self) -> Vec<u8> {
        if self.is_long { copy_out(self.bytes) } else { self.bytes }
    }
}

fn copy_out(mut spare: Vec<u8>) -> Vec<u8> {
    if spare.capacity() > MAX_SPARE_BYTES {
        spare.shrink_to_fit();
        return spare;
    }
    let bytes = spare.to_vec();
    spare.clear();
    let mut spares = SPARES.lock();
    if spares.len() < MAX_SPARES {
        spares.push(spare);
    }
    bytes
}

impl io::Write for Buffer {
    #[inline]
    fn write(&mut self, more: &[u8]) -> io::Result<usize> {
        self.write_all(more)?;
        Ok(more.len())
    }

    #[inline]
    fn write_all(&mut self, more: &[u8]) -> io::Result<()> {
        if more.len() <= self.bytes.capacity() - self.bytes.len() {
            self.bytes.extend_from_slice(more);
        } else {
            self.grow_and_write(more);
        }
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
