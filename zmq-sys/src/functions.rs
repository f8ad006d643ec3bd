//! The stable functions of `zmq.h`. The vendored library has each under a name of its own, so that
//! another libzmq can share the program.

use std::ffi::{c_char, c_int, c_long, c_void};

use crate::{zmq_free_fn, zmq_msg_t, zmq_pollitem_t};

/// The system's `struct iovec`.
#[repr(C)]
#[derive(Debug, Clone, Copy)]
pub struct iovec {
    _opaque: [u8; 0],
}

unsafe extern "C" {
    #[cfg_attr(vendored, link_name = "zmqkit_version")]
    pub fn zmq_version(major: *mut c_int, minor: *mut c_int, patch: *mut c_int);
    #[cfg_attr(vendored, link_name = "zmqkit_has")]
    pub fn zmq_has(capability: *const c_char) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_errno")]
    pub fn zmq_errno() -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_strerror")]
    pub fn zmq_strerror(errno: c_int) -> *const c_char;

    #[cfg_attr(vendored, link_name = "zmqkit_ctx_new")]
    pub fn zmq_ctx_new() -> *mut c_void;
    #[cfg_attr(vendored, link_name = "zmqkit_ctx_term")]
    pub fn zmq_ctx_term(context: *mut c_void) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_ctx_shutdown")]
    pub fn zmq_ctx_shutdown(context: *mut c_void) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_ctx_set")]
    pub fn zmq_ctx_set(context: *mut c_void, option: c_int, value: c_int) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_ctx_get")]
    pub fn zmq_ctx_get(context: *mut c_void, option: c_int) -> c_int;

    #[cfg_attr(vendored, link_name = "zmqkit_msg_init")]
    pub fn zmq_msg_init(msg: *mut zmq_msg_t) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_msg_init_size")]
    pub fn zmq_msg_init_size(msg: *mut zmq_msg_t, size: usize) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_msg_init_data")]
    pub fn zmq_msg_init_data(
        msg: *mut zmq_msg_t,
        data: *mut c_void,
        size: usize,
        free: zmq_free_fn,
        hint: *mut c_void,
    ) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_msg_send")]
    pub fn zmq_msg_send(msg: *mut zmq_msg_t, socket: *mut c_void, flags: c_int) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_msg_recv")]
    pub fn zmq_msg_recv(msg: *mut zmq_msg_t, socket: *mut c_void, flags: c_int) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_msg_close")]
    pub fn zmq_msg_close(msg: *mut zmq_msg_t) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_msg_move")]
    pub fn zmq_msg_move(to: *mut zmq_msg_t, from: *mut zmq_msg_t) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_msg_copy")]
    pub fn zmq_msg_copy(to: *mut zmq_msg_t, from: *mut zmq_msg_t) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_msg_data")]
    pub fn zmq_msg_data(msg: *mut zmq_msg_t) -> *mut c_void;
    #[cfg_attr(vendored, link_name = "zmqkit_msg_size")]
    pub fn zmq_msg_size(msg: *const zmq_msg_t) -> usize;
    #[cfg_attr(vendored, link_name = "zmqkit_msg_more")]
    pub fn zmq_msg_more(msg: *const zmq_msg_t) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_msg_get")]
    pub fn zmq_msg_get(msg: *const zmq_msg_t, property: c_int) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_msg_set")]
    pub fn zmq_msg_set(msg: *mut zmq_msg_t, property: c_int, value: c_int) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_msg_gets")]
    pub fn zmq_msg_gets(msg: *const zmq_msg_t, property: *const c_char) -> *const c_char;

    #[cfg_attr(vendored, link_name = "zmqkit_socket")]
    pub fn zmq_socket(context: *mut c_void, kind: c_int) -> *mut c_void;
    #[cfg_attr(vendored, link_name = "zmqkit_close")]
    pub fn zmq_close(socket: *mut c_void) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_setsockopt")]
    pub fn zmq_setsockopt(
        socket: *mut c_void,
        option: c_int,
        value: *const c_void,
        len: usize,
    ) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_getsockopt")]
    pub fn zmq_getsockopt(
        socket: *mut c_void,
        option: c_int,
        value: *mut c_void,
        len: *mut usize,
    ) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_bind")]
    pub fn zmq_bind(socket: *mut c_void, endpoint: *const c_char) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_connect")]
    pub fn zmq_connect(socket: *mut c_void, endpoint: *const c_char) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_unbind")]
    pub fn zmq_unbind(socket: *mut c_void, endpoint: *const c_char) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_disconnect")]
    pub fn zmq_disconnect(socket: *mut c_void, endpoint: *const c_char) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_socket_monitor")]
    pub fn zmq_socket_monitor(socket: *mut c_void, endpoint: *const c_char, events: c_int)
    -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_send")]
    pub fn zmq_send(socket: *mut c_void, bytes: *const c_void, len: usize, flags: c_int) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_send_const")]
    pub fn zmq_send_const(
        socket: *mut c_void,
        bytes: *const c_void,
        len: usize,
        flags: c_int,
    ) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_recv")]
    pub fn zmq_recv(socket: *mut c_void, bytes: *mut c_void, len: usize, flags: c_int) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_sendmsg")]
    pub fn zmq_sendmsg(socket: *mut c_void, msg: *mut zmq_msg_t, flags: c_int) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_recvmsg")]
    pub fn zmq_recvmsg(socket: *mut c_void, msg: *mut zmq_msg_t, flags: c_int) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_sendiov")]
    pub fn zmq_sendiov(socket: *mut c_void, parts: *mut iovec, count: usize, flags: c_int)
    -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_recviov")]
    pub fn zmq_recviov(
        socket: *mut c_void,
        parts: *mut iovec,
        count: *mut usize,
        flags: c_int,
    ) -> c_int;

    #[cfg_attr(vendored, link_name = "zmqkit_poll")]
    pub fn zmq_poll(items: *mut zmq_pollitem_t, count: c_int, timeout: c_long) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_proxy")]
    pub fn zmq_proxy(front: *mut c_void, back: *mut c_void, capture: *mut c_void) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_proxy_steerable")]
    pub fn zmq_proxy_steerable(
        front: *mut c_void,
        back: *mut c_void,
        capture: *mut c_void,
        control: *mut c_void,
    ) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_device")]
    pub fn zmq_device(kind: c_int, front: *mut c_void, back: *mut c_void) -> c_int;

    #[cfg_attr(vendored, link_name = "zmqkit_z85_encode")]
    pub fn zmq_z85_encode(text: *mut c_char, bytes: *const u8, len: usize) -> *mut c_char;
    #[cfg_attr(vendored, link_name = "zmqkit_z85_decode")]
    pub fn zmq_z85_decode(bytes: *mut u8, text: *const c_char) -> *mut u8;
    #[cfg_attr(vendored, link_name = "zmqkit_curve_keypair")]
    pub fn zmq_curve_keypair(public: *mut c_char, secret: *mut c_char) -> c_int;
    #[cfg_attr(vendored, link_name = "zmqkit_curve_public")]
    pub fn zmq_curve_public(public: *mut c_char, secret: *const c_char) -> c_int;
}
