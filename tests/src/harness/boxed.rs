//! Results of several types on one type of channel.
//!
//! A channel is much code, and is compiled again for each type of message. A student's first build
//! would wait for that.

use std::any::Any;

/// A message whose receiver knows its type.
pub type Boxed = Box<dyn Any + Send>;

/// The `T` that was sent.
pub fn unbox<T: 'static>(message: Boxed) -> T {
    *message.downcast().expect("a channel carries one type")
}
