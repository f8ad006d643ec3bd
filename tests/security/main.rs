//! Keys, mechanisms, certificates and the authenticator.

#[path = "../common/mod.rs"]
mod common;

mod keys;
mod mechanisms;
mod support;
