//! Calls and peers that abort a C program, and what they do here, with either libzmq.

#[path = "../common/mod.rs"]
mod common;

mod cut_messages;
mod descriptors;
mod inproc;
mod limits;
#[cfg(vendored)]
mod random_calls;
mod support;
