//! The command as a process. Its peers are the library, itself, and in the ignored tests pyzmq.

mod diagnosis;
mod formats;
mod messages;
mod probe;
mod pyzmq;
mod security;
mod services;
mod support;
#[cfg(target_os = "linux")]
mod terminal;
#[cfg(unix)]
mod unix;
mod usage;
