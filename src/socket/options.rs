//! Changing a live socket's options, and reading them back.

use std::ffi::c_int;
use std::time::Duration;

use zloop::Source;

use super::builder::CURVE_OVERHEAD;
use super::core::Core;
use super::{Endpoints, Socket, units};
use crate::error::{Error, ErrorKind, Result};
use crate::ffi::{Errno, RawSocket, sys};
use crate::kind::{Kind, Receives, Sends};
use crate::stock;

/// The options in force on a socket, from [`Endpoints::options`].
///
/// Each field is named after its [`SocketBuilder`](crate::SocketBuilder) method. Unless it says
/// otherwise, `None` means that the system decides.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct SocketOptions {
    /// `None` is for ever.
    pub linger: Option<Duration>,
    /// `None` is no limit.
    pub send_hwm: Option<u32>,
    /// `None` is no limit.
    pub recv_hwm: Option<u32>,
    /// `None` is for ever.
    pub default_send_timeout: Option<Duration>,
    /// `None` is for ever.
    pub default_recv_timeout: Option<Duration>,
    /// `None` if each ROUTER makes one up.
    pub identity: Option<Vec<u8>>,
    /// `None` is no limit. A lower `max_message_size` lowers this too.
    pub max_frame_size: Option<usize>,
    /// In bytes.
    pub send_buffer: Option<usize>,
    /// In bytes.
    pub recv_buffer: Option<usize>,
    /// Whether messages queue only for connections that are up.
    pub immediate: bool,
    /// Whether only the newest message is kept.
    pub conflate: bool,
    /// `None` is never.
    pub reconnect_interval: Option<Duration>,
    /// `None` if the interval does not grow.
    pub reconnect_interval_max: Option<Duration>,
    /// For one attempt.
    pub connect_timeout: Option<Duration>,
    /// `None` is for ever.
    pub handshake_timeout: Option<Duration>,
    /// `None` is no pings.
    pub heartbeat_interval: Option<Duration>,
    /// `None` is the interval.
    pub heartbeat_timeout: Option<Duration>,
    /// `None` asks nothing of peers.
    pub heartbeat_ttl: Option<Duration>,
    /// Whether the kernel sends probes.
    pub tcp_keepalive: Option<bool>,
    /// The silence before the first probe.
    pub tcp_keepalive_idle: Option<Duration>,
    /// The time between probes.
    pub tcp_keepalive_interval: Option<Duration>,
    /// The probes that may go unanswered.
    pub tcp_keepalive_count: Option<u32>,
    /// How long sent data may stay unacknowledged.
    pub tcp_retransmit_timeout: Option<Duration>,
    /// How many connections may wait to be accepted.
    pub backlog: u32,
    /// Whether names mean IPv6 as well as IPv4.
    pub ipv6: bool,
    /// The byte in outgoing IP packets.
    pub type_of_service: u8,
}

impl<K: Kind> Endpoints<K> {
    /// Reads the options back. It needs `&mut` because libzmq does.
    ///
    /// # Errors
    ///
    /// If the context is shut down.
    #[doc(alias = "zmq_getsockopt")]
    pub fn options(&mut self) -> Result<SocketOptions> {
        read(&mut self.core).map_err(|errno| self.core.failed("read options", errno))
    }

    /// Changes the [`linger`](crate::SocketBuilder::linger), for a later drop or disconnect.
    ///
    /// # Errors
    ///
    /// If the time is out of range, or the context is shut down.
    pub fn set_linger(&mut self, linger: impl Into<Option<Duration>>) -> Result<()> {
        self.set_time_limit("linger", sys::ZMQ_LINGER, linger.into())
    }

    /// Changes the [`send_hwm`](crate::SocketBuilder::send_hwm), for present and later peers.
    ///
    /// Messages already queued stay. After a lowering, a peer can count as full until it has
    /// reported how much it has read, which takes a moment.
    ///
    /// # Errors
    ///
    /// If the mark is out of range, or the context is shut down. With the system's libzmq,
    /// [`Unsupported`](ErrorKind::Unsupported) once the socket is bound or connected.
    pub fn set_send_hwm(&mut self, messages: impl Into<Option<u32>>) -> Result<()> {
        self.set_mark("send_hwm", sys::ZMQ_SNDHWM, messages.into())
    }

    /// Changes the [`recv_hwm`](crate::SocketBuilder::recv_hwm), for present and later peers.
    ///
    /// # Errors
    ///
    /// As for [`set_send_hwm`](Self::set_send_hwm).
    pub fn set_recv_hwm(&mut self, messages: impl Into<Option<u32>>) -> Result<()> {
        self.set_mark("recv_hwm", sys::ZMQ_RCVHWM, messages.into())
    }

    fn set_mark(&mut self, name: &str, option: c_int, messages: Option<u32>) -> Result<()> {
        let mark = units::mark(name, messages).and_then(|mark| {
            if !stock::STALLS_ON_NEW_MARK || self.endpoint().is_empty() {
                return Ok(mark);
            }
            let cause = "the system's libzmq can stall or abort when a mark changes after a bind \
                         or connect; set it on the builder, or use the vendored build";
            Err(Error::new(ErrorKind::Unsupported, cause))
        });
        self.set(name, option, mark)?;
        // There may be room now, for which no edge comes.
        self.core.woken();
        Ok(())
    }

    fn set_time_limit(&mut self, name: &str, option: c_int, time: Option<Duration>) -> Result<()> {
        self.set(name, option, units::time_limit(name, time))
    }

    fn set(&mut self, name: &str, option: c_int, value: Result<c_int>) -> Result<()> {
        let set = value.and_then(|value| Ok(self.core.raw.set_int(option, value)?));
        set.map_err(|error| self.core.failed(&format!("set {name}"), error))
    }
}

impl<K: Sends> Socket<K> {
    /// Changes the [`default_send_timeout`](crate::SocketBuilder::default_send_timeout).
    ///
    /// # Errors
    ///
    /// If the time is out of range, or the context is shut down.
    #[doc(alias("set_sndtimeo", "set_send_timeout"))]
    pub fn set_default_send_timeout(&mut self, timeout: impl Into<Option<Duration>>) -> Result<()> {
        self.set_time_limit("default_send_timeout", sys::ZMQ_SNDTIMEO, timeout.into())
    }
}

impl<K: Receives> Socket<K> {
    /// Changes the [`default_recv_timeout`](crate::SocketBuilder::default_recv_timeout).
    ///
    /// # Errors
    ///
    /// If the time is out of range, or the context is shut down.
    #[doc(alias("set_rcvtimeo", "set_recv_timeout"))]
    pub fn set_default_recv_timeout(&mut self, timeout: impl Into<Option<Duration>>) -> Result<()> {
        self.set_time_limit("default_recv_timeout", sys::ZMQ_RCVTIMEO, timeout.into())
    }
}

fn read(core: &mut Core) -> Result<SocketOptions, Errno> {
    use sys::*;
    let positive = |value: c_int| u32::try_from(value).ok().filter(|&value| value > 0);
    let millis = |value| positive(value).map(|millis| Duration::from_millis(millis.into()));
    let secs = |value| positive(value).map(|secs| Duration::from_secs(secs.into()));
    let bytes = |value| positive(value).map(|bytes| bytes as usize);

    let identity = core.raw.get(ZMQ_ROUTING_ID, &mut [0; 255])?.to_vec();
    let max_frame_size = max_frame_size(&mut core.raw)?;
    let mut int = |option| core.raw.get_int(option);
    Ok(SocketOptions {
        linger: units::time_from(int(ZMQ_LINGER)?),
        send_hwm: positive(int(ZMQ_SNDHWM)?),
        recv_hwm: positive(int(ZMQ_RCVHWM)?),
        default_send_timeout: units::time_from(int(ZMQ_SNDTIMEO)?),
        default_recv_timeout: units::time_from(int(ZMQ_RCVTIMEO)?),
        identity: Some(identity).filter(|identity| !identity.is_empty()),
        max_frame_size,
        send_buffer: bytes(int(ZMQ_SNDBUF)?),
        recv_buffer: bytes(int(ZMQ_RCVBUF)?),
        immediate: core.behaviour.immediate,
        conflate: core.behaviour.conflate,
        reconnect_interval: millis(int(ZMQ_RECONNECT_IVL)?),
        reconnect_interval_max: millis(int(ZMQ_RECONNECT_IVL_MAX)?),
        connect_timeout: millis(int(ZMQ_CONNECT_TIMEOUT)?),
        handshake_timeout: millis(int(ZMQ_HANDSHAKE_IVL)?),
        heartbeat_interval: millis(int(ZMQ_HEARTBEAT_IVL)?),
        heartbeat_timeout: millis(int(ZMQ_HEARTBEAT_TIMEOUT)?),
        heartbeat_ttl: millis(int(ZMQ_HEARTBEAT_TTL)?),
        tcp_keepalive: u8::try_from(int(ZMQ_TCP_KEEPALIVE)?).ok().map(|on| on != 0),
        tcp_keepalive_idle: secs(int(ZMQ_TCP_KEEPALIVE_IDLE)?),
        tcp_keepalive_interval: secs(int(ZMQ_TCP_KEEPALIVE_INTVL)?),
        tcp_keepalive_count: positive(int(ZMQ_TCP_KEEPALIVE_CNT)?),
        tcp_retransmit_timeout: millis(int(ZMQ_TCP_MAXRT)?),
        backlog: int(ZMQ_BACKLOG)?.unsigned_abs(),
        ipv6: core.behaviour.ipv6,
        type_of_service: int(ZMQ_TOS)? as u8,
    })
}

/// libzmq's limit is on the wire, where the builder has allowed for encryption.
fn max_frame_size(socket: &mut RawSocket) -> Result<Option<usize>, Errno> {
    let mut value = [0; size_of::<i64>()];
    socket.get(sys::ZMQ_MAXMSGSIZE, &mut value)?;
    let is_encrypted = socket.get_int(sys::ZMQ_MECHANISM)? == sys::ZMQ_CURVE;
    let overhead = if is_encrypted { CURVE_OVERHEAD } else { 0 };
    let on_the_wire = u64::try_from(i64::from_ne_bytes(value)).ok();
    Ok(on_the_wire.and_then(|bytes| bytes.saturating_sub(overhead).try_into().ok()))
}
