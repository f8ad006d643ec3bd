//! The feed, on real sockets. `src/patterns/feed/simulation.rs` plays its decisions at length.

#[path = "../common/mod.rs"]
mod common;

mod drivers;
mod foreign;
mod ours;
mod programs;
mod support;
