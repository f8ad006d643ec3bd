//! The thin safe layer, through the public API. CI also runs this program under valgrind.

#[path = "../common/mod.rs"]
mod common;

mod any_kind;
mod context;
mod endpoints;
mod errors;
mod frames;
mod insight;
mod ipc;
mod marks;
mod options;
mod payloads;
mod poll;
mod recipes;
mod shared;
mod sockets;
mod spinning;
mod topics;
mod windows;
