//! The order of these two lines decides the order in which the libraries are linked.

extern crate zmqkit;

extern crate zmq;

#[path = "../beside.rs"]
mod beside;

use beside::main;
