//! All the `unsafe` of the project: coroutines, threads that borrow, and one shared pointer.
#![allow(unsafe_code)]

pub(crate) mod coroutine;
pub(crate) mod scope;
pub(crate) mod site;
