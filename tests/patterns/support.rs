//! Waiting for stats, and peers played by plain sockets.

use std::fmt::Debug;
use std::thread;
use std::time::{Duration, Instant};

use zmqkit::kind::Receives;
use zmqkit::patterns::ServiceHandle;
use zmqkit::{Context, Msg, Req, Socket};

use crate::common::PATIENCE;

/// A heartbeat that keeps tests quick.
pub(crate) const BEAT: Duration = Duration::from_millis(20);

/// A time that no test outlasts.
pub(crate) const NEVER: Duration = Duration::MAX;

/// Stats raise no event, so they are polled.
#[track_caller]
pub(crate) fn await_stats<T: Debug>(handle: &ServiceHandle<T>, is_ready: impl Fn(&T) -> bool) -> T {
    await_that(|| handle.stats(), is_ready)
}

#[track_caller]
pub(crate) fn await_that<T: Debug>(read: impl Fn() -> T, is_ready: impl Fn(&T) -> bool) -> T {
    let started = Instant::now();
    loop {
        let stats = read();
        if is_ready(&stats) {
            return stats;
        }
        assert!(started.elapsed() < PATIENCE, "stuck at {stats:?}");
        thread::park_timeout(Duration::from_millis(1));
    }
}

#[track_caller]
pub(crate) fn next<K: Receives>(socket: &mut Socket<K>) -> Msg {
    socket.recv_timeout(PATIENCE).unwrap()
}

/// A REQ socket that has sent its first message.
pub(crate) fn req(ctx: &Context, name: &str, endpoint: &str, first: impl Into<Msg>) -> Req {
    let mut socket = Req::builder(ctx).identity(name).connect(endpoint).unwrap();
    socket.send(first).unwrap();
    socket
}

/// Has a REQ worker answer its next request with `reply`, and returns the request.
#[track_caller]
pub(crate) fn serve(worker: &mut Req, reply: &str) -> Msg {
    let request = next(worker);
    let mut answer = request.clone();
    answer.set_body(reply);
    worker.send(answer).unwrap();
    request
}

/// One of Clone's three-frame messages.
pub(crate) fn record(key: &str, sequence: i64, value: &str) -> Msg {
    (key, sequence.to_be_bytes(), value).into()
}

/// A port of the system's choice, for a server that binds it later, or again and again.
pub(crate) struct Reserved {
    pub(crate) endpoint: String,
    #[cfg(target_os = "linux")]
    _socket: rustix::fd::OwnedFd,
}

/// Keeps the port from other programs. Linux lets a server share it, since this never listens.
#[cfg(target_os = "linux")]
pub(crate) fn reserve() -> Reserved {
    use std::net::SocketAddr;

    use rustix::net::{self, AddressFamily, SocketFlags, SocketType};

    let socket =
        net::socket_with(AddressFamily::INET, SocketType::STREAM, SocketFlags::CLOEXEC, None);
    let socket = socket.unwrap();
    net::sockopt::set_socket_reuseaddr(&socket, true).unwrap();
    net::bind(&socket, &SocketAddr::from(([127, 0, 0, 1], 0))).unwrap();
    let address = SocketAddr::try_from(net::getsockname(&socket).unwrap());
    Reserved { endpoint: format!("tcp://{}", address.unwrap()), _socket: socket }
}

/// Elsewhere a port cannot be shared, so this only finds one that was free.
#[cfg(not(target_os = "linux"))]
pub(crate) fn reserve() -> Reserved {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    Reserved { endpoint: format!("tcp://{}", listener.local_addr().unwrap()) }
}
