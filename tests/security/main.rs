//! Keys, mechanisms, certificates and the authenticator.

#[path = "../common/mod.rs"]
mod common;

mod access_lists;
mod addresses;
mod authenticator;
mod certificates;
mod examples;
mod files;
mod interop;
mod keys;
mod lifetime;
mod mechanisms;
mod properties;
mod support;
