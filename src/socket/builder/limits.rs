//! Options that bound what one peer can make a socket hold.

use std::ffi::c_int;

use super::SocketBuilder;
use crate::error::{Error, ErrorKind};
use crate::ffi::extensions;
use crate::kind::{Ability, Handshakes, Kind, Publishes};
use crate::stock;

/// Each frame takes 64 bytes, however short it is.
pub(super) const DEFAULT_MAX_FRAMES: u64 = 1 << 20;

impl<K: Handshakes> SocketBuilder<K> {
    /// Disconnects a tcp or ipc peer that sends a message whose frames add up to more bytes. At
    /// least 1,024; by default there is no limit. Needs the vendored libzmq.
    pub fn max_message_size(mut self, bytes: impl Into<Option<usize>>) -> Self {
        let bytes = bytes.into();
        self.settings.max_message_size = bytes.map(|bytes| bytes as u64);
        let name = "max_message_size";
        self.needs(name, Ability::Handshakes).limit(name, extensions::MAX_MESSAGE_SIZE, bytes, 1024)
    }

    /// Disconnects a tcp or ipc peer that sends a message of more frames, counting its envelope.
    /// By default 1,048,576; `None` is no limit. Needs the vendored libzmq.
    pub fn max_frames(self, frames: impl Into<Option<usize>>) -> Self {
        let name = "max_frames";
        self.needs(name, Ability::Handshakes).limit(name, extensions::MAX_FRAMES, frames.into(), 1)
    }
}

impl<K: Publishes> SocketBuilder<K> {
    /// Disconnects a tcp or ipc peer that subscribes to more topics at once. By default there is
    /// no limit. Needs the vendored libzmq.
    pub fn max_subscriptions(self, topics: impl Into<Option<usize>>) -> Self {
        let name = "max_subscriptions";
        self.needs(name, Ability::Publishes).limit(
            name,
            extensions::MAX_SUBSCRIPTIONS,
            topics.into(),
            1,
        )
    }
}

impl<K: Kind> SocketBuilder<K> {
    /// Hangs up on a tcp or ipc peer that comes while the socket has this many, on all the
    /// endpoints that it has bound. By default there is no limit. Needs the vendored libzmq.
    pub fn max_connections(self, connections: impl Into<Option<usize>>) -> Self {
        self.limit("max_connections", extensions::MAX_CONNECTIONS, connections.into(), 1)
    }

    pub(super) fn refuse_without_extensions(self, name: &str) -> Self {
        let cause = format!("only the vendored libzmq can keep to {name}");
        self.refuse(Error::new(ErrorKind::Unsupported, cause))
    }

    fn limit(self, name: &'static str, option: c_int, value: Option<usize>, least: usize) -> Self {
        match value {
            None if stock::LACKS_EXTENSIONS => self,
            Some(_) if stock::LACKS_EXTENSIONS => self.refuse_without_extensions(name),
            Some(value) if value < least => {
                self.refuse(Error::invalid(format!("{name} must be at least {least}, not {value}")))
            }
            _ => self.bytes(
                name,
                option,
                &value.map_or(u64::MAX, |value| value as u64).to_ne_bytes(),
            ),
        }
    }
}
