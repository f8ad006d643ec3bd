//! The patterns, through their public API and their example programs.

#[path = "../common/mod.rs"]
mod common;

mod balancer;
mod binary_star;
mod client;
mod clone_server;
mod concurrent;
mod curve;
mod heartbeats;
mod majordomo;
mod overload;
mod peering;
mod processes;
mod programs;
mod pyzmq;
mod replica;
mod replies;
mod service;
mod soak;
mod support;
