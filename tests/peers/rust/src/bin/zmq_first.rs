//! The order of these two lines decides the order in which the libraries are linked.

extern crate zmq;

extern crate zmqkit;

#[path = "../beside.rs"]
mod beside;

use beside::main;
