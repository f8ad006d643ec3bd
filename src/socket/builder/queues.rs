//! Options that bound what a socket holds, and for how long.

use std::ffi::c_int;
use std::time::Duration;

use super::SocketBuilder;
use crate::error::Error;
use crate::ffi::sys;
use crate::kind::{Ability, Conflates, Kind, Publishes, Receives, Sends};
use crate::socket::units;

/// The limit applies to the handshake too, whose largest command is about half of this.
const MIN_FRAME_LIMIT: u64 = 1024;

/// `\x09SUBSCRIBE`, which comes before the topic on the wire.
const SUBSCRIBE_PREFIX_LEN: u64 = 10;

impl<K: Kind> SocketBuilder<K> {
    /// How long unsent messages may keep trying to leave after the socket is dropped or
    /// disconnected; `None` is for ever. By default 2 s, and 0 for SUB and XSUB.
    ///
    /// Dropping the socket never waits. Dropping the last of its context does, and so does
    /// [`close_and_wait`](crate::Socket::close_and_wait). With the vendored libzmq a linger that
    /// runs out is logged, and a program that ends waits up to 2 s for the sockets it has dropped.
    #[doc(alias("ZMQ_LINGER", "zsock_set_linger"))]
    pub fn linger(self, linger: impl Into<Option<Duration>>) -> Self {
        self.time_limit("linger", sys::ZMQ_LINGER, linger.into())
    }

    /// The high-water mark for sending: how many messages may queue for each peer. By default
    /// 1,000; `None` is no limit. Over inproc the peer's receive mark is added. Subscriptions
    /// pass any mark.
    #[doc(alias("ZMQ_SNDHWM", "zsock_set_sndhwm"))]
    pub fn send_hwm(self, messages: impl Into<Option<u32>>) -> Self {
        self.mark("send_hwm", sys::ZMQ_SNDHWM, messages.into())
    }

    /// The high-water mark for receiving: how many messages may queue from each peer. By default
    /// 1,000; `None` is no limit.
    #[doc(alias("ZMQ_RCVHWM", "zsock_set_rcvhwm"))]
    pub fn recv_hwm(self, messages: impl Into<Option<u32>>) -> Self {
        self.mark("recv_hwm", sys::ZMQ_RCVHWM, messages.into())
    }

    /// Sets both [`send_hwm`](Self::send_hwm) and [`recv_hwm`](Self::recv_hwm).
    #[doc(alias = "zsock_set_unbounded")]
    pub fn hwm(self, messages: impl Into<Option<u32>>) -> Self {
        let messages = messages.into();
        self.send_hwm(messages).recv_hwm(messages)
    }

    fn mark(self, name: &'static str, option: c_int, messages: Option<u32>) -> Self {
        self.checked(name, option, units::mark(name, messages))
    }

    fn time_limit(self, name: &'static str, option: c_int, time: Option<Duration>) -> Self {
        self.checked(name, option, units::time_limit(name, time))
    }

    /// Disconnects a tcp or ipc peer that sends a larger frame, before any memory is set aside
    /// for it. At least 1,024; by default there is no limit.
    ///
    /// See also [`max_message_size`](Self::max_message_size). The system's libzmq does not
    /// reconnect to a peer that it has refused.
    #[doc(alias("ZMQ_MAXMSGSIZE", "zsock_set_maxmsgsize"))]
    pub fn max_frame_size(self, bytes: usize) -> Self {
        self.frame_limit("max_frame_size", bytes as u64, 0)
    }

    fn frame_limit(mut self, name: &str, bytes: u64, framing: u64) -> Self {
        if bytes < MIN_FRAME_LIMIT {
            let cause = format!(
                "{name} must be at least {MIN_FRAME_LIMIT}, not {bytes}: libzmq applies it to handshakes too"
            );
            return self.refuse(Error::invalid(cause));
        }
        self.settings.max_frame_size = Some(bytes.saturating_add(framing));
        self
    }

    /// The kernel's send buffer for each connection, in bytes.
    ///
    /// Over ipc it can only be raised, and only with the vendored libzmq.
    #[doc(alias = "ZMQ_SNDBUF")]
    pub fn send_buffer(self, bytes: usize) -> Self {
        self.bounded("send_buffer", sys::ZMQ_SNDBUF, bytes as u128, 1..=c_int::MAX, " bytes")
    }

    /// The kernel's receive buffer for each connection, in bytes.
    #[doc(alias = "ZMQ_RCVBUF")]
    pub fn recv_buffer(self, bytes: usize) -> Self {
        self.bounded("recv_buffer", sys::ZMQ_RCVBUF, bytes as u128, 1..=c_int::MAX, " bytes")
    }

    /// Queues messages only for connections that are up, rather than for one that may come.
    /// What is queued when a connection breaks is dropped.
    #[doc(alias("ZMQ_IMMEDIATE", "ZMQ_DELAY_ATTACH_ON_CONNECT"))]
    pub fn immediate(self, on: bool) -> Self {
        self.int("immediate", sys::ZMQ_IMMEDIATE, on)
    }
}

impl<K: Sends> SocketBuilder<K> {
    /// How long a blocking [`send`](crate::Socket::send) waits before it fails with
    /// [`TimedOut`](crate::ErrorKind::TimedOut). By default `None`, which is for ever.
    #[doc(alias("ZMQ_SNDTIMEO", "zsock_set_sndtimeo"))]
    pub fn default_send_timeout(self, timeout: impl Into<Option<Duration>>) -> Self {
        self.time_limit("default_send_timeout", sys::ZMQ_SNDTIMEO, timeout.into())
    }
}

impl<K: Receives> SocketBuilder<K> {
    /// How long a blocking [`recv`](crate::Socket::recv) waits before it fails with
    /// [`TimedOut`](crate::ErrorKind::TimedOut). By default `None`, which is for ever.
    #[doc(alias("ZMQ_RCVTIMEO", "zsock_set_rcvtimeo"))]
    pub fn default_recv_timeout(self, timeout: impl Into<Option<Duration>>) -> Self {
        self.time_limit("default_recv_timeout", sys::ZMQ_RCVTIMEO, timeout.into())
    }
}

impl<K: Conflates> SocketBuilder<K> {
    /// Keeps only the newest whole message, in place of a queue.
    ///
    /// With the system's libzmq, a receiver queues as usual and skips to the newest it has, a
    /// DEALER's sends are not conflated, and a PUB or PUSH takes only single frames.
    #[doc(alias = "ZMQ_CONFLATE")]
    pub fn conflate(self, on: bool) -> Self {
        self.int("conflate", sys::ZMQ_CONFLATE, on)
    }
}

impl<K: Publishes> SocketBuilder<K> {
    /// Disconnects a tcp or ipc peer that subscribes to a longer topic. At least 1,024.
    ///
    /// This is [`max_frame_size`](Self::max_frame_size) with room for the subscription's framing,
    /// and replaces it. XSUB and older peers frame more tightly, and may get 9 bytes more.
    pub fn max_subscription_len(self, bytes: usize) -> Self {
        self.frame_limit("max_subscription_len", bytes as u64, SUBSCRIBE_PREFIX_LEN)
            .needs("max_subscription_len", Ability::Publishes)
    }
}
