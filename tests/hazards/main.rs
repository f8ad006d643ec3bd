//! Calls and peers that abort a C program, and what they do here, with either libzmq.
//! They need ipc and `/proc` to put libzmq into an exact state.
#![cfg(target_os = "linux")]

#[path = "../common/mod.rs"]
mod common;

mod cut_messages;
mod descriptors;
mod inproc;
mod limits;
mod owners;
mod plugin;
mod process;
#[cfg(vendored)]
mod random_calls;
mod support;
