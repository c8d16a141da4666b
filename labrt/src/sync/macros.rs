//! What the two kinds of lock have in common.

/// Gives a guard the `Debug` and `Display` of its data.
macro_rules! print_as_data {
    ($guard:ident) => {
        impl<T: ?Sized + std::fmt::Debug> std::fmt::Debug for $guard<'_, T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                (**self).fmt(f)
            }
        }

        impl<T: ?Sized + std::fmt::Display> std::fmt::Display for $guard<'_, T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                (**self).fmt(f)
            }
        }
    };
}

/// Gives a lock what needs no locking: making it, and reaching the data of one that is not shared.
macro_rules! lock_basics {
    ($lock:ident) => {
        impl<T> $lock<T> {
            /// A lock round `value`.
            pub fn new(value: T) -> $lock<T> {
                $lock { owner: Owner::here(), data: parking_lot::$lock::new(value) }
            }

            /// Takes the value out.
            pub fn into_inner(self) -> T {
                self.data.into_inner()
            }
        }

        impl<T: ?Sized> $lock<T> {
            /// The value, which needs no locking since nobody else can reach it.
            pub fn get_mut(&mut self) -> &mut T {
                self.data.get_mut()
            }
        }

        impl<T: Default> Default for $lock<T> {
            fn default() -> $lock<T> {
                $lock::new(T::default())
            }
        }

        impl<T> From<T> for $lock<T> {
            fn from(value: T) -> $lock<T> {
                $lock::new(value)
            }
        }

        impl<T: ?Sized + std::fmt::Debug> std::fmt::Debug for $lock<T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.data.fmt(f)
            }
        }
    };
}
pub(super) use {lock_basics, print_as_data};
