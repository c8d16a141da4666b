//! Measures how much memory something holds, by counting what is freed when it is dropped.
//!
//! A program that links this crate allocates through it. It passes everything on to the system's
//! allocator, and keeps one sum for each thread of the operating system. A simulation runs on a single
//! such thread, so the sum is exact whatever else the process does.
//!
//! ```
//! let mut bytes = Vec::<u8>::with_capacity(10);
//! bytes.reserve_exact(5000);
//! assert_eq!(heap::freed_by(|| drop(bytes)), 5000);
//! assert_eq!(heap::freed_by(|| drop(vec![0_u8; 5000])), 0);
//! ```
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    /// The bytes that this thread has allocated, less those that it has freed. It wraps around.
    static BALANCE: Cell<usize> = const { Cell::new(0) };
}

/// How many more bytes the calling thread frees than it allocates while `work` runs.
pub fn freed_by(work: impl FnOnce()) -> usize {
    let before = BALANCE.get();
    work();
    before.wrapping_sub(BALANCE.get()).cast_signed().max(0).cast_unsigned()
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[inline]
fn count(allocated: usize, freed: usize) {
    BALANCE.set(BALANCE.get().wrapping_add(allocated).wrapping_sub(freed));
}

// SAFETY: each method passes its arguments to `System`, and returns that result. Counting neither
// allocates nor panics: `BALANCE` has a constant initial value and no destructor.
unsafe impl GlobalAlloc for Counting {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size(), 0);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(layout.size(), 0);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc_zeroed(layout) }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        count(new_size, layout.size());
        // SAFETY: the caller keeps the same contract, and `block` came from `System`.
        unsafe { System.realloc(block, layout, new_size) }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(0, layout.size());
        // SAFETY: the caller keeps the same contract, and `block` came from `System`.
        unsafe { System.dealloc(block, layout) }
    }
}
