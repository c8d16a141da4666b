//! The `unsafe` of the simulator: coroutines, and one shared pointer. The only other `unsafe` of
//! the project is in `thread/scope.rs`.
#![allow(unsafe_code)]

pub(crate) mod coroutine;
pub(crate) mod site;
