//! A test for each fix in `vendor/fixes/`, under the fix's name. Each fails without it,
//! except those in `speed`, which show that a shortcut changes nothing.
//! They need ipc and `/proc` to put libzmq into an exact state.
#![cfg(all(vendored, target_os = "linux"))]

#[path = "../common/mod.rs"]
mod common;
#[path = "../hazards/support.rs"]
mod support;

mod byte_marks;
mod c_api;
mod causes;
mod closing;
mod connections;
mod counters;
mod departures;
mod descriptors;
mod ends;
mod heartbeats;
mod identities;
mod late_signal;
mod limits;
mod memory;
mod messages;
mod names;
mod protocol;
mod random;
mod reconnects;
mod sockets;
mod speed;
mod who_left;
