//! A shared library for a host to load, call once and unload. `tests/hazards/plugin.rs` builds it.

use std::ffi::c_void;

unsafe extern "C" {
    fn zmq_ctx_new() -> *mut c_void;
    fn zmq_ctx_term(context: *mut c_void) -> i32;
}

#[unsafe(no_mangle)]
extern "C" fn start_nothing(_port: u16) {}

/// Gives its thread a cache of buffers, which is emptied when the thread ends.
#[unsafe(no_mangle)]
extern "C" fn start_with_frames(_port: u16) {
    drop(zmqkit::Frame::from(&[7; 1000][..]));
}

/// Leaves a socket behind that dials the port again and again.
#[unsafe(no_mangle)]
extern "C" fn start_a_client(port: u16) {
    let ctx = zmqkit::Context::new().unwrap();
    std::mem::forget(zmqkit::Push::connect(&ctx, format!("tcp://localhost:{port}")).unwrap());
}

#[unsafe(no_mangle)]
extern "C" fn start_to_handle_signals(_port: u16) {
    zmqkit::interrupt::enable().unwrap();
}

#[unsafe(no_mangle)]
extern "C" fn start_a_context_in_c(_port: u16) {
    // SAFETY: ends the context that it has made.
    assert_eq!(unsafe { zmq_ctx_term(zmq_ctx_new()) }, 0);
}
