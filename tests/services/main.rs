//! What is built on the sockets: loops, actors, Ctrl-C, monitors and the proxy.

#[path = "../common/mod.rs"]
mod common;

mod actor;
mod delivery;
mod interrupt;
mod monitor;
mod poller;
mod proxy;
mod reactor;
