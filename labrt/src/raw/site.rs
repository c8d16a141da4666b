//! A place in the source that one thread publishes for another, at the cost of a plain store.

use std::panic::Location;
use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering};

/// A place in the source.
pub(crate) type Site = &'static Location<'static>;

#[derive(Default)]
pub(crate) struct SharedSite(AtomicPtr<Location<'static>>);

impl SharedSite {
    #[inline]
    pub(crate) fn set(&self, site: Site) {
        self.0.store(ptr::from_ref(site).cast_mut(), Ordering::Release);
    }

    pub(crate) fn get(&self) -> Option<Site> {
        // SAFETY: the pointer is null, or `set` made it from a shared reference that is valid for
        // ever. Nothing writes through it.
        unsafe { self.0.load(Ordering::Acquire).as_ref() }
    }
}
