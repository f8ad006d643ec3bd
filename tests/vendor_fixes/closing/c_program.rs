//! A program on the C API, with libzmq's defaults and none of our private options.

use std::ffi::{CString, c_char, c_int, c_void};
use std::io::{Read, Write};
use std::net::TcpListener;
use std::time::{Duration, Instant};

use zmqkit::{Push, RawHandle};

use crate::common::{PATIENCE, RawPeer};
use crate::support::{RawServer, scene};

unsafe extern "C" {
    safe fn zmq_ctx_new() -> *mut c_void;
    fn zmq_ctx_term(ctx: *mut c_void) -> c_int;
    fn zmq_socket(ctx: *mut c_void, kind: c_int) -> *mut c_void;
    fn zmq_close(socket: *mut c_void) -> c_int;
    fn zmq_setsockopt(socket: *mut c_void, name: c_int, value: *const c_void, len: usize) -> c_int;
    fn zmq_connect(socket: *mut c_void, endpoint: *const c_char) -> c_int;
    fn zmq_send(socket: *mut c_void, bytes: *const c_void, len: usize, flags: c_int) -> c_int;
}

const ZMQ_SNDMORE: c_int = 2;
const ZMQ_PUSH: c_int = 8;
const ZMQ_HEARTBEAT_IVL: c_int = 75;

/// A PUSH in a context of its own, which a drop ends with an endless linger.
pub(crate) struct CPush {
    ctx: *mut c_void,
    socket: *mut c_void,
}

impl CPush {
    pub(crate) fn connect(endpoint: &str, heartbeat: Option<Duration>) -> Self {
        let (ctx, endpoint) = (zmq_ctx_new(), CString::new(endpoint).unwrap());
        let interval = heartbeat.map_or(0, |interval| interval.as_millis() as c_int);
        let (value, len) = ((&raw const interval).cast(), size_of::<c_int>());
        // SAFETY: libzmq checks its handles, and the other pointers outlive the calls.
        unsafe {
            let socket = zmq_socket(ctx, ZMQ_PUSH);
            assert_eq!(zmq_setsockopt(socket, ZMQ_HEARTBEAT_IVL, value, len), 0);
            assert_eq!(zmq_connect(socket, endpoint.as_ptr()), 0);
            Self { ctx, socket }
        }
    }

    pub(crate) fn send(&self, bytes: &[u8]) {
        // SAFETY: the socket is open, and libzmq copies the bytes.
        assert!(unsafe { zmq_send(self.socket, bytes.as_ptr().cast(), bytes.len(), 0) } >= 0);
    }
}

impl Drop for CPush {
    fn drop(&mut self) {
        // SAFETY: both are open, and are not used again.
        unsafe {
            zmq_close(self.socket);
            zmq_ctx_term(self.ctx);
        }
    }
}

/// zmqkit itself sends only whole messages.
pub(super) fn send_frame(push: &mut Push, bytes: &[u8], has_more: bool) {
    let flags = if has_more { ZMQ_SNDMORE } else { 0 };
    // SAFETY: the socket is open, and libzmq copies the bytes.
    assert!(unsafe { zmq_send(push.raw_handle(), bytes.as_ptr().cast(), bytes.len(), flags) } >= 0);
}

fn ends_before_it_is_read(push: CPush, mut frozen: RawPeer<impl Read + Write>, len: usize) {
    push.send(&vec![7; len]);
    let start = Instant::now();
    drop(push);
    // A socket that waited for this peer would take all of its 30 s.
    assert!(start.elapsed() < PATIENCE / 2);
    assert_eq!(frozen.recv(), Some((0, vec![7; len])));
}

#[test]
fn its_end_does_not_wait_for_a_frozen_peer_once_the_kernel_has_everything() {
    scene(|_, dir| {
        let server = RawServer::bind(dir, "server");
        let push = CPush::connect(&server.endpoint, None);
        ends_before_it_is_read(push, server.greet("PULL"), 1000);

        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let push = CPush::connect(&format!("tcp://{}", listener.local_addr().unwrap()), None);
        let frozen = RawPeer::greet(listener.accept().unwrap().0, "PULL", b"");
        ends_before_it_is_read(push, frozen, super::bounds::HELD_IN_KERNEL);
    });
}

#[test]
fn its_end_does_not_wait_for_a_peer_of_the_wrong_kind() {
    scene(|_, dir| {
        let server = RawServer::bind(dir, "server");
        let push = CPush::connect(&server.endpoint, None);
        push.send(b"misdirected");
        assert_eq!(server.greet("PUB").recv(), None);
        drop(server);
        // The watchdog fails the test if this waits for a better peer.
        drop(push);
    });
}
