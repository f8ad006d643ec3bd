//! Where Windows differs.
#![cfg(windows)]

use std::io;
use std::net::TcpListener;

use zmqkit::{Context, Error, ErrorKind, Pull, Push, Scheduling};

use crate::common::{ANY_PORT, setup};

#[test]
fn libzmqs_errors_and_the_systems_read_alike() {
    let (ctx, _watchdog) = setup();
    let first = Pull::bind(&ctx, ANY_PORT).unwrap();
    let from_libzmq = Pull::bind(&ctx, first.endpoint()).unwrap_err();
    assert!(from_libzmq.to_string().contains("Address already in use"), "{from_libzmq}");

    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let from_windows = Error::from(TcpListener::bind(listener.local_addr().unwrap()).unwrap_err());
    for error in [from_libzmq, from_windows] {
        assert_eq!((error.kind(), error.errno()), (ErrorKind::AddrInUse, Some(libc::EADDRINUSE)));
        assert_eq!(io::Error::from(error).kind(), io::ErrorKind::AddrInUse);
    }
    // Windows's "access denied" has the number of the C library's EIO.
    let denied = Error::from(io::Error::from_raw_os_error(5));
    assert_eq!((denied.kind(), denied.errno()), (ErrorKind::PermissionDenied, Some(libc::EACCES)));
}

#[test]
fn what_is_unixs_own_is_refused_with_its_cause() {
    let (ctx, _watchdog) = setup();
    let builder = Context::builder;
    for (error, cause) in [
        (Pull::bind(&ctx, "ipc://name").unwrap_err(), "use tcp://"),
        (Push::connect(&ctx, "ipc://name").unwrap_err(), "use tcp://"),
        (builder().thread_scheduling(Scheduling::Fifo(1)).build().unwrap_err(), "scheduling"),
        (builder().thread_affinity([0]).build().unwrap_err(), "thread_affinity"),
    ] {
        assert_eq!(error.kind(), ErrorKind::Unsupported, "{error}");
        assert!(error.to_string().contains(cause), "{error}");
    }
}
