//! Each option is read back through the C API, so a wrong number, unit or width shows.

use std::ffi::{c_int, c_void};
use std::time::{Duration, Instant};

use zmqkit::{Context, Dealer, ErrorKind, RawHandle, Sub};

use crate::common::{MOMENT, setup, watchdog};

unsafe extern "C" {
    fn zmq_getsockopt(
        socket: *mut c_void,
        option: c_int,
        value: *mut c_void,
        len: *mut usize,
    ) -> c_int;
}

fn read(socket: &mut impl RawHandle, option: c_int, capacity: usize) -> Vec<u8> {
    let (mut value, mut len) = (vec![0; capacity], capacity);
    // SAFETY: the handle is used at once, and at most `len` bytes are written.
    let code =
        unsafe { zmq_getsockopt(socket.raw_handle(), option, value.as_mut_ptr().cast(), &mut len) };
    assert_eq!(code, 0);
    value[..len].to_vec()
}

fn read_int(socket: &mut impl RawHandle, option: c_int) -> c_int {
    c_int::from_ne_bytes(read(socket, option, 4).try_into().unwrap())
}

const fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

#[test]
fn options_reach_libzmq_in_its_units() {
    let (ctx, _watchdog) = setup();
    let base = || Dealer::builder(&ctx);
    for (builder, option, expected) in [
        (base(), 17, 2000),
        (base().linger(None), 17, -1),
        (base().linger(Duration::from_micros(1)), 17, 1),
        (base().send_hwm(5), 23, 5),
        (base().recv_hwm(6), 24, 6),
        (base().hwm(None), 24, 0),
        (base().send_buffer(4096), 11, 4096),
        (base().recv_buffer(8192), 12, 8192),
        (base().immediate(true), 39, 1),
        (base().reconnect_interval(ms(7)), 18, 7),
        (base().reconnect_interval(None), 18, -1),
        (base().reconnect_interval_max(ms(900)), 21, 900),
        (base().connect_timeout(ms(8)), 79, 8),
        (base().handshake_timeout(None), 66, 0),
        (base().heartbeat_interval(ms(9)), 75, 9),
        (base().heartbeat_ttl(ms(300)), 76, 300),
        (base().heartbeat_timeout(ms(10)), 77, 10),
        (base().tcp_keepalive(false), 34, 0),
        (base().tcp_keepalive_count(3), 34, 1),
        (base().tcp_keepalive_count(3), 35, 3),
        (base().tcp_keepalive_idle(ms(1500)), 36, 2),
        (base().tcp_keepalive_interval(ms(4000)), 37, 4),
        (base().tcp_retransmit_timeout(ms(11)), 80, 11),
        (base().backlog(12), 19, 12),
        (base().ipv6(true), 42, 1),
        (base().type_of_service(0x10), 57, 0x10),
    ] {
        assert_eq!(read_int(&mut builder.build().unwrap(), option), expected, "{builder:?}");
    }
    assert_eq!(read_int(&mut Sub::new(&ctx).unwrap(), 17), 0);

    for (builder, option, capacity, expected) in [
        (base().identity("me"), 5, 255, &b"me"[..]),
        (base().max_frame_size(5000), 22, 8, &5000_i64.to_ne_bytes()),
        (base().io_thread_affinity([0]), 4, 8, &1_u64.to_ne_bytes()),
        #[cfg(vendored)]
        (base().socks_proxy("127.0.0.1:1080"), 68, 255, b"127.0.0.1:1080\0"),
        (base().bind_to_device("lo"), 92, 255, b"lo\0"),
    ] {
        assert_eq!(read(&mut builder.build().unwrap(), option, capacity), expected, "{builder:?}");
    }
}

#[test]
fn bad_values_are_errors_that_name_the_option() {
    let (ctx, _watchdog) = setup();
    let base = || Dealer::builder(&ctx);
    for (builder, name) in [
        (base().linger(Duration::MAX), "linger"),
        (base().send_hwm(0), "send_hwm"),
        (base().recv_hwm(u32::MAX), "recv_hwm"),
        (base().send_buffer(usize::MAX), "send_buffer"),
        (base().max_frame_size(100), "max_frame_size"),
        (base().reconnect_interval(Duration::ZERO), "reconnect_interval"),
        (base().heartbeat_ttl(ms(70_000)), "heartbeat_ttl"),
        (base().tcp_keepalive_count(128), "tcp_keepalive_count"),
        (base().tcp_keepalive_idle(Duration::ZERO), "tcp_keepalive_idle"),
        (base().tcp_keepalive_interval(ms(32_768_000)), "tcp_keepalive_interval"),
        (base().identity(""), "identity"),
        (base().identity("\0generated"), "identity"),
        (base().identity([1; 256]), "identity"),
        (base().io_thread_affinity([1]), "io_thread_affinity"),
        (base().io_thread_affinity([usize::MAX]), "io_thread_affinity"),
        (base().socks_proxy("a\0b:1"), "socks_proxy"),
        (base().bind_to_device("a\0b"), "bind_to_device"),
    ] {
        let error = builder.build().unwrap_err();
        assert!(
            error.kind() == ErrorKind::InvalidInput && error.to_string().contains(name),
            "{error}"
        );
    }
}

#[test]
fn default_timeouts_end_only_the_calls_that_name_none() {
    let (ctx, _watchdog) = setup();
    let builder = Dealer::builder(&ctx).default_recv_timeout(MOMENT).default_send_timeout(MOMENT);
    let (mut socket, start) = (builder.bind("inproc://late").unwrap(), Instant::now());
    assert_eq!(socket.recv().unwrap_err().kind(), ErrorKind::TimedOut);
    let refused = socket.send("kept").unwrap_err();
    assert_eq!((refused.kind(), refused.into_msg()), (ErrorKind::TimedOut, "kept".into()));
    assert!(start.elapsed() >= 2 * MOMENT);

    let patient = std::thread::spawn(move || socket.recv_timeout(Duration::MAX));
    let mut peer = builder.default_recv_timeout(3 * MOMENT).connect("inproc://late").unwrap();
    assert_eq!(peer.recv().unwrap_err().kind(), ErrorKind::TimedOut);
    peer.send("late").unwrap();
    assert_eq!(patient.join().unwrap().unwrap(), "late");
}

#[test]
fn options_read_back_as_they_were_given() {
    let (ctx, _watchdog) = setup();
    let defaults = Dealer::new(&ctx).unwrap().options().unwrap();
    assert_eq!((defaults.linger, defaults.send_hwm), (Some(ms(2000)), Some(1000)));
    assert_eq!((defaults.default_recv_timeout, defaults.tcp_keepalive), (None, None));
    assert_eq!((defaults.identity, defaults.max_frame_size), (None, None));

    macro_rules! check {
        ($($option:ident($value:expr)),*) => {$(
            let mut socket = Dealer::builder(&ctx).$option($value).build().unwrap();
            assert_eq!(socket.options().unwrap().$option, $value.into(), stringify!($option));
        )*};
    }
    check!(
        linger(ms(0)),
        linger(None::<Duration>),
        send_hwm(5_u32),
        recv_hwm(None::<u32>),
        default_send_timeout(ms(1)),
        default_recv_timeout(ms(2)),
        identity(vec![7_u8; 255]),
        max_frame_size(5000_usize),
        send_buffer(4096_usize),
        recv_buffer(8192_usize),
        reconnect_interval(ms(3)),
        reconnect_interval_max(ms(4)),
        connect_timeout(ms(5)),
        handshake_timeout(ms(6)),
        heartbeat_interval(ms(7)),
        heartbeat_timeout(ms(8)),
        heartbeat_ttl(ms(900)),
        tcp_keepalive(false),
        tcp_keepalive_idle(ms(1000)),
        tcp_keepalive_interval(ms(2000)),
        tcp_keepalive_count(3_u32),
        tcp_retransmit_timeout(ms(9))
    );
    let builder = Dealer::builder(&ctx).immediate(true).conflate(true).ipv6(true);
    let read = builder.backlog(7).type_of_service(0xB8).build().unwrap().options().unwrap();
    assert!(read.immediate && read.conflate && read.ipv6);
    assert_eq!((read.backlog, read.type_of_service), (7, 0xB8));
}

#[test]
fn timeouts_and_linger_change_on_a_live_socket() {
    let (ctx, _watchdog) = (Context::new().unwrap(), watchdog());
    let mut socket = Dealer::builder(&ctx).linger(None).bind("inproc://live").unwrap();
    socket.set_default_recv_timeout(MOMENT).unwrap();
    socket.set_default_send_timeout(Duration::ZERO).unwrap();
    assert_eq!(socket.recv().unwrap_err().kind(), ErrorKind::TimedOut);
    assert_eq!(socket.send("x").unwrap_err().kind(), ErrorKind::TimedOut);
    for refused in [socket.set_linger(Duration::MAX), socket.set_send_hwm(0)] {
        assert_eq!(refused.unwrap_err().kind(), ErrorKind::InvalidInput);
    }
    let marked = socket.set_recv_hwm(5).map_err(|error| error.kind());
    assert_eq!(marked, if cfg!(vendored) { Ok(()) } else { Err(ErrorKind::Unsupported) });

    // It never shakes hands, so under the first linger the drop would never end.
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    socket.connect(format!("tcp://{}", silent.local_addr().unwrap())).unwrap();
    socket.send("stuck").unwrap();
    socket.set_linger(Duration::ZERO).unwrap();
    drop((socket, ctx));
}
