//! Other bindings as peers, each in its own process with its own libzmq. They use ipc.
#![cfg(unix)]

#[path = "../common/mod.rs"]
mod common;

mod broker;
mod czmq;
mod pairs;
mod peer;
