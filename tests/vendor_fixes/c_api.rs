//! What only a program that calls libzmq itself can see.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::{from_ref, null_mut};
use std::sync::mpsc;
use std::thread;

use zmqkit::{Pair, Pub, Pull, Push, RawHandle, Sub};

use crate::common::{MOMENT, PATIENCE, isolated, spawn_until_asleep};
use crate::support::{next, scene};

const PULL: c_int = 7;
const PUSH: c_int = 8;
const TYPE: c_int = 16;
const LINGER: c_int = 17;

unsafe extern "C" {
    safe fn zmq_ctx_new() -> *mut c_void;
    fn zmq_has(capability: *const c_char) -> c_int;
    fn zmq_socket(context: *mut c_void, kind: c_int) -> *mut c_void;
    fn zmq_close(socket: *mut c_void) -> c_int;
    fn zmq_bind(socket: *mut c_void, endpoint: *const c_char) -> c_int;
    fn zmq_connect(socket: *mut c_void, endpoint: *const c_char) -> c_int;
    fn zmq_setsockopt(socket: *mut c_void, name: c_int, value: *const c_void, len: usize) -> c_int;
    fn zmq_getsockopt(
        socket: *mut c_void,
        name: c_int,
        value: *mut c_int,
        len: *mut usize,
    ) -> c_int;
    fn zmq_send(socket: *mut c_void, bytes: *const c_void, len: usize, flags: c_int) -> c_int;
    fn zmq_recv(socket: *mut c_void, bytes: *mut u8, len: usize, flags: c_int) -> c_int;
    fn zmq_msg_init_data(
        frame: *mut [u64; 8],
        bytes: *const u8,
        len: usize,
        free: extern "C" fn(*mut c_void, *mut c_void),
        hint: *mut c_void,
    ) -> c_int;
    fn zmq_msg_send(frame: *mut [u64; 8], socket: *mut c_void, flags: c_int) -> c_int;
    fn zmq_proxy_steerable(
        front: *mut c_void,
        back: *mut c_void,
        capture: *mut c_void,
        control: *mut c_void,
    ) -> c_int;
}

/// A context or a socket, which lasts as long as the test's process.
#[derive(Clone, Copy)]
struct Handle(*mut c_void);

// SAFETY: the tests order their calls, except where the lack of order is the point.
unsafe impl Send for Handle {}

impl Handle {
    fn context() -> Self {
        Self(zmq_ctx_new())
    }

    fn socket(self, kind: c_int) -> Self {
        // SAFETY: the context is never ended.
        Self(unsafe { zmq_socket(self.0, kind) })
    }

    fn bind(self, endpoint: &CStr) -> Self {
        // SAFETY: the socket is open.
        assert_eq!(unsafe { zmq_bind(self.0, endpoint.as_ptr()) }, 0);
        self
    }

    fn connect(self, endpoint: &CStr) -> Self {
        // SAFETY: the socket is open.
        assert_eq!(unsafe { zmq_connect(self.0, endpoint.as_ptr()) }, 0);
        self
    }

    fn kind(self) -> c_int {
        let (mut kind, mut len) = (-1, size_of::<c_int>());
        // SAFETY: the socket is open, and this option never changes.
        unsafe { zmq_getsockopt(self.0, TYPE, &mut kind, &mut len) };
        kind
    }

    fn send(self, byte: u8) {
        // SAFETY: the socket is open, and one byte is read.
        assert_eq!(unsafe { zmq_send(self.0, (&raw const byte).cast(), 1, 0) }, 1);
    }

    fn recv(self) -> u8 {
        let mut byte = 0;
        // SAFETY: the socket is open, and one byte is written.
        assert_eq!(unsafe { zmq_recv(self.0, &mut byte, 1, 0) }, 1);
        byte
    }

    fn close_now(self) {
        // SAFETY: the socket is open, and is not used again.
        unsafe {
            zmq_setsockopt(self.0, LINGER, from_ref(&0).cast(), size_of::<c_int>());
            zmq_close(self.0);
        }
    }
}

#[test]
fn drafts_are_left_out() {
    isolated(|| {
        let ctx = Handle::context();
        let kinds: Vec<_> = (0..30).filter(|&kind| !ctx.socket(kind).0.is_null()).collect();
        assert_eq!(kinds, Vec::from_iter(0..12));
        // SAFETY: the socket is open, and the strings are only read.
        unsafe {
            assert_eq!(zmq_has(c"WS".as_ptr()), 0);
            for endpoint in [c"ws://127.0.0.1:*", c"udp://127.0.0.1:*"] {
                assert_eq!(zmq_bind(ctx.socket(PULL).0, endpoint.as_ptr()), -1);
            }
        }
    });
}

/// libzmq's manual forbids this, and programs do it.
#[test]
fn a_blocked_call_holds_up_no_other_thread() {
    isolated(|| {
        let ctx = Handle::context();
        let pull = ctx.socket(PULL).bind(c"inproc://blocked");
        let receiver = spawn_until_asleep(move || pull.recv());
        assert_eq!(pull.kind(), PULL);
        ctx.socket(PUSH).connect(c"inproc://blocked").send(7);
        assert_eq!(receiver.join().unwrap(), 7);
    });
}

#[test]
fn a_message_for_an_unbound_name_outlasts_any_linger() {
    isolated(|| {
        let ctx = Handle::context();
        let push = ctx.socket(PUSH).connect(c"inproc://late");
        push.send(7);
        push.close_now();
        // The reaper closes sockets in order, and this close waits for it.
        ctx.socket(PULL).bind(c"tcp://127.0.0.1:*").close_now();
        assert_eq!(ctx.socket(PULL).bind(c"inproc://late").recv(), 7);
    });
}

#[test]
fn a_free_function_never_runs_in_a_visit() {
    type Meeting = (mpsc::Sender<()>, mpsc::Receiver<()>);
    extern "C" fn wait_for_the_owner(_: *mut c_void, meeting: *mut c_void) {
        // SAFETY: this is the box leaked below.
        let (arrived, leave) = *unsafe { Box::from_raw(meeting.cast::<Meeting>()) };
        arrived.send(()).unwrap();
        leave.recv().unwrap();
    }
    isolated(|| {
        const IMMEDIATE: c_int = 39;
        let (ctx, dir) = (Handle::context(), tempfile::tempdir().unwrap());
        let server = crate::support::RawServer::bind(&dir, "pull");
        let ((arrived, has_arrived), (go, leave)) = (mpsc::channel(), mpsc::channel());
        let (push, large) = (ctx.socket(PUSH), vec![0_u8; crate::support::LARGE]);
        // SAFETY: the socket is open, and the lent bytes are static.
        unsafe {
            zmq_setsockopt(push.0, IMMEDIATE, from_ref(&1).cast(), size_of::<c_int>());
            push.connect(&std::ffi::CString::new(&*server.endpoint).unwrap());
            let _peer = server.greet("PULL");
            (0..2)
                .for_each(|_| assert!(zmq_send(push.0, large.as_ptr().cast(), large.len(), 0) > 0));
            let meeting: *mut Meeting = Box::into_raw(Box::new((arrived, leave)));
            let mut frame = [0; 8];
            zmq_msg_init_data(&mut frame, b"x".as_ptr(), 1, wait_for_the_owner, meeting.cast());
            assert_eq!(zmq_msg_send(&mut frame, push.0, 0), 1);
        }
        has_arrived.recv_timeout(PATIENCE).unwrap();
        assert_eq!(push.kind(), PUSH);
        go.send(()).unwrap();
    });
}

#[test]
fn mended_upstream() {
    scene(|ctx, _| {
        let mut front = Pull::bind(ctx, "inproc://front").unwrap();
        let mut back = Push::bind(ctx, "inproc://back").unwrap();
        let mut orders = Pair::bind(ctx, "inproc://control").unwrap();
        let mut control = Pair::connect(ctx, "inproc://control").unwrap();
        let mut push = Push::connect(ctx, "inproc://front").unwrap();
        let mut pull = Pull::connect(ctx, "inproc://back").unwrap();
        // SAFETY: the sockets are open, and this thread's alone.
        let proxy = thread::spawn(move || unsafe {
            let (front, back) = (front.raw_handle(), back.raw_handle());
            zmq_proxy_steerable(front, back, null_mut(), orders.raw_handle())
        });
        // Only the statistics are an answer.
        let mut messages_after = |order: &str| {
            control.send(order).unwrap();
            control.send("STATISTICS").unwrap();
            u64::from_ne_bytes(next(&mut control)[0].to_array().unwrap())
        };
        assert_eq!(messages_after("PAUSE"), 0);
        push.send(["two", "frames"]).unwrap();
        assert!(pull.recv_timeout(MOMENT).is_err());
        messages_after("RESUME");
        assert_eq!(next(&mut pull), ["two", "frames"]);
        assert_eq!(messages_after("RESUME"), 1);
        control.send("TERMINATE").unwrap();
        assert_eq!(proxy.join().unwrap(), 0);
    });
}

#[test]
fn a_subscriber_may_steer_a_proxy() {
    scene(|ctx, _| {
        let (mut front, mut back) = (Pull::new(ctx).unwrap(), Push::new(ctx).unwrap());
        let mut control = Pub::bind(ctx, "inproc://control").unwrap();
        let mut orders = Sub::builder(ctx).subscribe("").connect("inproc://control").unwrap();
        ["PAUSE", "TERMINATE"].into_iter().for_each(|order| control.send(order).unwrap());
        // SAFETY: the sockets are open, and this thread's alone.
        let code = unsafe {
            let (front, back) = (front.raw_handle(), back.raw_handle());
            zmq_proxy_steerable(front, back, null_mut(), orders.raw_handle())
        };
        assert_eq!(code, 0);
    });
}
