//! Addresses.

/// An address in a [`Network`](crate::Network). It outlives the crashes of the machine behind it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Host(pub(crate) usize);

impl Host {
    /// The host's number: 0 for the first one added, and so on.
    #[inline]
    pub fn number(self) -> usize {
        self.0
    }
}
