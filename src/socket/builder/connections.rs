//! Options for making, keeping and tuning tcp and ipc connections.

use std::ffi::c_int;
use std::time::Duration;

use super::SocketBuilder;
use crate::endpoint::{Endpoint, Side};
use crate::error::Error;
use crate::ffi::sys;
use crate::kind::Kind;

/// libzmq doubles these times and adds them together in an `int`.
const MAX_MS: c_int = c_int::MAX / 4;

/// Linux refuses more, and libzmq then fails every connection.
const MAX_KEEPALIVE_SECS: c_int = 32_767;
const MAX_KEEPALIVE_PROBES: c_int = 127;

impl<K: Kind> SocketBuilder<K> {
    /// How long to wait before connecting again; `None` is never. By default 100 ms.
    /// Up to as much again is added at random, so that clients do not all come back at once.
    /// Under `None`, each `connect` makes one attempt.
    #[doc(alias = "ZMQ_RECONNECT_IVL")]
    pub fn reconnect_interval(self, interval: impl Into<Option<Duration>>) -> Self {
        self.optional_millis("reconnect_interval", sys::ZMQ_RECONNECT_IVL, interval.into(), -1)
    }

    /// Doubles the reconnect interval after each failure, up to this. By default it stays the same.
    /// The random part comes on top, and a maximum below the interval is ignored. The system's
    /// libzmq, if it is 4.3.5, does neither.
    #[doc(alias = "ZMQ_RECONNECT_IVL_MAX")]
    pub fn reconnect_interval_max(self, interval: Duration) -> Self {
        self.millis("reconnect_interval_max", sys::ZMQ_RECONNECT_IVL_MAX, interval, 1..=MAX_MS)
    }

    /// How long one tcp connect may take before it is tried again. By default the system decides.
    /// Of a name with several addresses, each gets 2 s at first.
    #[doc(alias = "ZMQ_CONNECT_TIMEOUT")]
    pub fn connect_timeout(self, timeout: Duration) -> Self {
        self.millis("connect_timeout", sys::ZMQ_CONNECT_TIMEOUT, timeout, 1..=MAX_MS)
    }

    /// How long a new peer has to finish its handshake; `None` is for ever. By default 30 s.
    #[doc(alias = "ZMQ_HANDSHAKE_IVL")]
    pub fn handshake_timeout(self, timeout: impl Into<Option<Duration>>) -> Self {
        self.optional_millis("handshake_timeout", sys::ZMQ_HANDSHAKE_IVL, timeout.into(), 0)
    }

    /// Pings each peer this often, and drops the connection to one that stays silent for the
    /// [`heartbeat_timeout`](Self::heartbeat_timeout). Off by default.
    ///
    /// With the vendored libzmq, a slow link does not count as silence, nor does a zmqkit reader
    /// that pauses. A reader on another library that pauses for the timeout is dropped.
    #[doc(alias = "ZMQ_HEARTBEAT_IVL")]
    pub fn heartbeat_interval(self, interval: Duration) -> Self {
        self.millis("heartbeat_interval", sys::ZMQ_HEARTBEAT_IVL, interval, 1..=MAX_MS)
    }

    /// How long after a ping the peer may stay silent. By default, the interval.
    #[doc(alias = "ZMQ_HEARTBEAT_TIMEOUT")]
    pub fn heartbeat_timeout(self, timeout: Duration) -> Self {
        self.millis("heartbeat_timeout", sys::ZMQ_HEARTBEAT_TIMEOUT, timeout, 1..=MAX_MS)
    }

    /// Asks peers to drop the connection when we are silent this long after a ping. In steps of
    /// 100 ms, up to 65.5 s: libzmq peers read a longer time as a short one.
    #[doc(alias = "ZMQ_HEARTBEAT_TTL")]
    pub fn heartbeat_ttl(self, ttl: Duration) -> Self {
        self.millis("heartbeat_ttl", sys::ZMQ_HEARTBEAT_TTL, ttl, 100..=65_500)
    }

    /// Turns the kernel's keepalive probes on or off. By default the system decides.
    #[doc(alias = "ZMQ_TCP_KEEPALIVE")]
    pub fn tcp_keepalive(self, on: bool) -> Self {
        self.int("tcp_keepalive", sys::ZMQ_TCP_KEEPALIVE, on)
    }

    /// Turns keepalive on, with the first probe after this much silence. In whole seconds.
    #[doc(alias = "ZMQ_TCP_KEEPALIVE_IDLE")]
    pub fn tcp_keepalive_idle(self, idle: Duration) -> Self {
        self.keepalive_secs("tcp_keepalive_idle", sys::ZMQ_TCP_KEEPALIVE_IDLE, idle)
    }

    /// Turns keepalive on, with this long between probes. In whole seconds.
    #[doc(alias = "ZMQ_TCP_KEEPALIVE_INTVL")]
    pub fn tcp_keepalive_interval(self, interval: Duration) -> Self {
        self.keepalive_secs("tcp_keepalive_interval", sys::ZMQ_TCP_KEEPALIVE_INTVL, interval)
    }

    /// Turns keepalive on, giving up after this many unanswered probes.
    #[doc(alias = "ZMQ_TCP_KEEPALIVE_CNT")]
    pub fn tcp_keepalive_count(self, probes: u32) -> Self {
        let (name, option) = ("tcp_keepalive_count", sys::ZMQ_TCP_KEEPALIVE_CNT);
        self.tcp_keepalive(true).bounded(name, option, probes.into(), 1..=MAX_KEEPALIVE_PROBES, "")
    }

    /// How long sent data may stay unacknowledged before the connection is dropped.
    #[doc(alias("ZMQ_TCP_MAXRT", "TCP_USER_TIMEOUT"))]
    pub fn tcp_retransmit_timeout(self, timeout: Duration) -> Self {
        self.millis("tcp_retransmit_timeout", sys::ZMQ_TCP_MAXRT, timeout, 1..=MAX_MS)
    }

    /// How many connections may wait to be accepted. By default 100.
    #[doc(alias = "ZMQ_BACKLOG")]
    pub fn backlog(self, connections: u32) -> Self {
        self.bounded("backlog", sys::ZMQ_BACKLOG, connections.into(), 0..=c_int::MAX, "")
    }

    /// Whether an ipc bind may take a path from a socket that is still listening there. By default
    /// it does, and logs a warning; otherwise it fails with
    /// [`AddrInUse`](crate::ErrorKind::AddrInUse). A file left by a dead process is always replaced.
    pub fn ipc_takeover(mut self, allowed: bool) -> Self {
        self.settings.ipc_takeover = allowed;
        self
    }

    /// For a pattern that makes up for what a connection's end drops: it is counted, with no warning.
    pub(crate) fn peers_may_leave(mut self) -> Self {
        self.settings.peers_may_leave = true;
        self
    }

    /// Lets `*`, interface names and DNS names mean IPv6 as well as IPv4. An IPv6 address works
    /// without this.
    #[doc(alias("ZMQ_IPV6", "ZMQ_IPV4ONLY"))]
    pub fn ipv6(self, on: bool) -> Self {
        self.int("ipv6", sys::ZMQ_IPV6, on)
    }

    /// The type-of-service byte of outgoing IP packets.
    #[doc(alias = "ZMQ_TOS")]
    pub fn type_of_service(self, value: u8) -> Self {
        self.int("type_of_service", sys::ZMQ_TOS, value)
    }

    /// Keeps tcp traffic to one network device or VRF. Linux only.
    #[doc(alias = "ZMQ_BINDTODEVICE")]
    pub fn bind_to_device(self, device: &str) -> Self {
        if !(1..=15).contains(&device.len()) || device.contains('\0') {
            return self.refuse(Error::invalid(format!(
                "bind_to_device needs a name of 1 to 15 bytes, not {device:?}"
            )));
        }
        self.bytes("bind_to_device", sys::ZMQ_BINDTODEVICE, device.as_bytes())
    }

    /// Makes tcp connections through the SOCKS5 proxy at `host:port`.
    /// Needs the vendored libzmq; in others the proxy's reply can overrun a buffer.
    #[doc(alias = "ZMQ_SOCKS_PROXY")]
    pub fn socks_proxy(self, address: &str) -> Self {
        match Endpoint::parse(&format!("tcp://{address}"), Side::Connect) {
            Ok(_) => self.bytes("socks_proxy", sys::ZMQ_SOCKS_PROXY, address.as_bytes()),
            Err(cause) => self.refuse(Error::invalid(format!("socks_proxy {address:?}: {cause}"))),
        }
    }

    /// Which of the context's I/O threads, counted from 0, serve this socket. By default, all.
    #[doc(alias = "ZMQ_AFFINITY")]
    pub fn io_thread_affinity(self, threads: impl IntoIterator<Item = usize>) -> Self {
        let available = self.context().io_threads();
        let add = |mask: u64, thread: usize| (thread < available).then(|| mask | 1 << thread);
        match threads.into_iter().try_fold(0, add) {
            Some(mask) => self.bytes("io_thread_affinity", sys::ZMQ_AFFINITY, &mask.to_ne_bytes()),
            None => self.refuse(Error::invalid(format!(
                "io_thread_affinity must be below {available}, the context's count"
            ))),
        }
    }

    fn optional_millis(
        self,
        name: &'static str,
        option: c_int,
        time: Option<Duration>,
        none: c_int,
    ) -> Self {
        match time {
            Some(time) => self.millis(name, option, time, 1..=MAX_MS),
            None => self.int(name, option, none),
        }
    }

    fn keepalive_secs(self, name: &'static str, option: c_int, time: Duration) -> Self {
        let secs = time.as_nanos().div_ceil(1_000_000_000);
        self.tcp_keepalive(true).bounded(name, option, secs, 1..=MAX_KEEPALIVE_SECS, " s")
    }
}
