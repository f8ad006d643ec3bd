//! A test for each fix in `vendor/build/fixes/`, under the fix's name. Each fails without it,
//! except those in `speed`, which show that a shortcut changes nothing.
#![cfg(vendored)]

#[path = "../common/mod.rs"]
mod common;
#[path = "../hazards/support.rs"]
mod support;

mod connections;
mod descriptors;
mod messages;
mod protocol;
mod sockets;
mod speed;
