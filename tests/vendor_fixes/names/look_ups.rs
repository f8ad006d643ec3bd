//! Each of these runs in namespaces of its own, with its own hosts file and name server.

use std::fs::Permissions;
use std::net::{TcpListener, TcpStream, UdpSocket};
use std::os::fd::AsRawFd;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;
use std::{env, fs, thread};

use rustix::thread::{CapabilitySet, CapabilitySets, set_capabilities};
use zmqkit::{ConnectionCause, Context, Pull, Push};

use super::assert_explained;
use crate::common::{ANY_PORT, MOMENT, PATIENCE, Process, ipc, watchdog};
use crate::ends::Log;
use crate::support::{brisk, next, settle};

const FILES: [(&str, &str); 3] = [
    (
        "hosts",
        "::1 trio.test\n127.0.0.2 trio.test\n127.0.0.3 trio.test\n192.0.2.1 far.test\n\
         ::1 duo.test\n127.0.0.1 duo.test\n",
    ),
    ("resolv.conf", "nameserver 127.0.0.1\noptions timeout:30 attempts:5\n"),
    ("nsswitch.conf", "hosts: files dns\n"),
];

/// Runs `body` where there is only loopback, and only `FILES` say what a name means.
fn with_own_names(body: impl FnOnce(&Context)) {
    if env::var_os("ZMQKIT_TEST_CHILD").is_some() {
        let _watchdog = watchdog();
        raise_loopback();
        return body(&Context::new().unwrap());
    }
    let dir = tempfile::tempdir().unwrap();
    FILES.iter().for_each(|(name, text)| fs::write(dir.path().join(name), text).unwrap());
    // A caching daemon would answer in their place.
    let script = r#"for file in *; do mount --bind "$file" "/etc/$file"; done
        [ ! -d /run/nscd ] || mount -t tmpfs none /run/nscd
        exec "$@""#;
    let mut command = Command::new("unshare");
    command.args(["--map-root-user", "--net", "--mount", "sh", "-ec", script, "sh"]);
    command.arg(env::current_exe().unwrap()).arg(thread::current().name().unwrap());
    command.args(["--exact", "--include-ignored", "--nocapture"]).current_dir(&dir);
    let lines = Process::run(command.env("ZMQKIT_TEST_CHILD", "1").env("RESOLV_MULTI", "on"));
    assert!(lines.iter().any(|line| line.contains("1 passed")), "{lines:?}");
}

fn raise_loopback() {
    let socket = UdpSocket::bind("0.0.0.0:0").unwrap();
    // SAFETY: all zeros is a valid request, and the call reads no more than the request.
    let raised = unsafe {
        let mut request: libc::ifreq = std::mem::zeroed();
        request.ifr_name[..2].copy_from_slice(&b"lo".map(|byte| byte as _));
        request.ifr_ifru.ifru_flags = libc::IFF_UP as _;
        libc::ioctl(socket.as_raw_fd(), libc::SIOCSIFFLAGS as _, &request)
    };
    assert_eq!(raised, 0);
}

/// With its backlog full, a listener answers no further call.
fn fall_silent(host: &str, port: u16) -> (TcpListener, TcpStream) {
    let listener = TcpListener::bind((host, port)).unwrap();
    rustix::net::listen(&listener, 0).unwrap();
    (listener, TcpStream::connect((host, port)).unwrap())
}

fn assert_reaches(ctx: &Context, ipv6: bool, pull: &mut Pull) {
    let endpoint = format!("tcp://trio.test:{}", pull.port().unwrap());
    let mut push: Push = brisk(ctx).ipv6(ipv6).connect(endpoint).unwrap();
    push.send("found").unwrap();
    assert_eq!(next(pull), "found");
}

#[test]
#[ignore = "needs user namespaces"]
fn every_address_of_a_name() {
    with_own_names(|ctx| {
        for (host, ipv6) in
            [("127.0.0.2", false), ("127.0.0.3", false), ("127.0.0.3", true), ("[::1]", true)]
        {
            assert_reaches(ctx, ipv6, &mut Pull::bind(ctx, format!("tcp://{host}:*")).unwrap());
        }
    });
}

#[test]
#[ignore = "needs user namespaces"]
fn an_address_that_is_silent_or_another_service_is_passed_over() {
    with_own_names(|ctx| {
        let mut pull = Pull::bind(ctx, "tcp://127.0.0.3:*").unwrap();
        let _silent = fall_silent("::1", pull.port().unwrap());
        let rude = TcpListener::bind(("127.0.0.2", pull.port().unwrap())).unwrap();
        thread::spawn(move || rude.incoming().for_each(drop));
        assert_reaches(ctx, true, &mut pull);
    });
}

#[test]
#[ignore = "needs user namespaces"]
fn a_silent_name_server_stalls_nothing_else() {
    with_own_names(|_| {
        let (ctx, server) = (Context::new().unwrap(), UdpSocket::bind("127.0.0.1:53").unwrap());
        let threads = || fs::read_dir("/proc/self/task").unwrap().count();
        let before = threads();
        let waiting: Vec<Push> =
            (0..20).map(|_| brisk(&ctx).connect("tcp://slow.test:1").unwrap()).collect();
        server.set_read_timeout(Some(PATIENCE)).unwrap();
        server.recv(&mut [0; 512]).unwrap();

        let mut pull = Pull::bind(&ctx, ANY_PORT).unwrap();
        Push::connect(&ctx, pull.endpoint()).unwrap().send("meanwhile").unwrap();
        assert_eq!(next(&mut pull), "meanwhile");
        assert_eq!(threads(), before + 1);
        // The look-up outlasts the watchdog, so the context must end without it.
        drop((waiting, pull, ctx));
    });
}

#[test]
#[ignore = "needs user namespaces"]
fn unanswered_names_take_few_threads_and_hold_up_no_other_socket() {
    with_own_names(|ctx| {
        let _server = UdpSocket::bind("127.0.0.1:53").unwrap();
        let threads = || fs::read_dir("/proc/self/task").unwrap().count();
        let (mut pull, before) = (Pull::bind(ctx, "tcp://127.0.0.2:*").unwrap(), threads());
        let endpoint = |number: usize| format!("tcp://slow-{number}.test:1");

        let mut one: Push = brisk(ctx).build().unwrap();
        (0..100).for_each(|number| one.connect(endpoint(number)).unwrap());
        settle(ctx);
        assert_eq!(threads(), before + 8);
        assert_reaches(ctx, false, &mut pull);

        let _many: Vec<Push> =
            (100..200).map(|number| brisk(ctx).connect(endpoint(number)).unwrap()).collect();
        settle(ctx);
        assert_reaches(&Context::new().unwrap(), false, &mut pull);
        // The last look-up's thread may still be ending.
        assert!(threads() <= before + 17, "{} more threads", threads() - before);
    });
}

#[test]
#[ignore = "needs user namespaces"]
fn names_that_wait_for_a_thread_are_all_looked_up() {
    with_own_names(|ctx| {
        let server = UdpSocket::bind("127.0.0.1:53").unwrap();
        let mut push: Push = brisk(ctx).reconnect_interval(None).build().unwrap();
        let mut monitor = push.monitor().unwrap();
        (0..30).for_each(|number| push.connect(format!("tcp://typo-{number}.test:1")).unwrap());
        let mut pull = Pull::bind(ctx, "tcp://127.0.0.2:*").unwrap();
        let known = format!("tcp://trio.test:{}", pull.port().unwrap());
        push.connect(&known).unwrap();
        settle(ctx);
        thread::spawn(move || {
            let mut query = [0; 512];
            while let Ok((len, asker)) = server.recv_from(&mut query) {
                // A response, with "no such name".
                query[2..4].copy_from_slice(&[0x81, 0x83]);
                server.send_to(&query[..len], asker).unwrap();
            }
        });
        assert_eq!(monitor.wait_connected(PATIENCE).unwrap(), known);
        (0..31).for_each(|_| push.send("found").unwrap());
        assert_eq!(next(&mut pull), "found");
    });
}

#[test]
#[ignore = "needs user namespaces"]
fn with_ipv6_a_name_is_bound_in_each_family_that_it_has() {
    with_own_names(|ctx| {
        let answers = |host: &str, port| TcpStream::connect((host, port)).is_ok();
        for name in ["lo", "duo.test"] {
            let mut pull = Pull::builder(ctx).ipv6(true).bind(format!("tcp://{name}:*")).unwrap();
            let (endpoint, port) = (pull.endpoint().to_owned(), pull.port().unwrap());
            assert!(answers("::1", port) && answers("127.0.0.1", port));
            pull.unbind(endpoint).unwrap();
            assert!(!answers("::1", port) && !answers("127.0.0.1", port));
        }

        let mut pull = Pull::builder(ctx).ipv6(true).bind("tcp://lo:5555").unwrap();
        pull.bind("tcp://127.0.0.1:5555").unwrap();
        pull.unbind("tcp://[::1]:5555").unwrap();
        assert!(!answers("::1", 5555) && answers("127.0.0.1", 5555));

        fs::write("/proc/sys/net/ipv6/conf/lo/disable_ipv6", "1").unwrap();
        assert_eq!(pull.bind("tcp://lo:5556").unwrap(), "tcp://127.0.0.1:5556");
    });
}

#[test]
#[ignore = "needs user namespaces"]
fn each_way_for_a_connect_to_fail_has_its_cause() {
    with_own_names(|ctx| {
        let (log, dir) = (Log::capture(), tempfile::tempdir().unwrap());
        let failed = |errno| ConnectionCause::ConnectFailed { errno };
        assert_explained(brisk(ctx), "tcp://typo.test:1", ConnectionCause::UnknownHost, &log);
        assert_explained(
            brisk(ctx).ipv6(true),
            "tcp://trio.test:1",
            ConnectionCause::NotListening,
            &log,
        );
        assert_explained(brisk(ctx), "tcp://far.test:1", failed(libc::ENETUNREACH), &log);

        let _silent = fall_silent("127.0.0.1", 5555);
        let hasty = brisk(ctx).connect_timeout(MOMENT);
        assert_explained(hasty, "tcp://127.0.0.1:5555", failed(libc::ETIMEDOUT), &log);

        let private = Pull::bind(ctx, ipc(&dir, "private")).unwrap();
        fs::set_permissions(dir.path().join("private"), Permissions::from_mode(0o400)).unwrap();
        // The threads that are started after this are bound by the file's mode, even as root.
        let none = CapabilitySet::empty();
        set_capabilities(
            None,
            CapabilitySets { effective: none, permitted: none, inheritable: none },
        )
        .unwrap();
        let humble = brisk(&Context::new().unwrap());
        assert_explained(humble, private.endpoint(), ConnectionCause::NotPermitted, &log);
    });
}

#[test]
#[ignore = "needs user namespaces"]
fn a_bind_says_what_is_wrong_with_a_name() {
    with_own_names(|ctx| {
        for (host, cause) in [("typo.test", "no known host"), ("far.test", "on this machine")] {
            let error = Pull::bind(ctx, format!("tcp://{host}:*")).unwrap_err();
            assert!(error.to_string().contains(cause), "{error}");
        }
    });
}
