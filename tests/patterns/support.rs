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
    let started = Instant::now();
    loop {
        let stats = handle.stats();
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
