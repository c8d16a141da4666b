//! All the `unsafe` of the project: coroutines, and threads that borrow.
#![allow(unsafe_code)]

pub(crate) mod coroutine;
pub(crate) mod scope;
