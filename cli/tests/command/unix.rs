//! Pipes, signals and ipc.

use std::io::{BufRead, BufReader};

use rustix::process::Signal;
use tempfile::tempdir;

use crate::services::two_sided;
use crate::support::*;

#[test]
fn a_pipe_of_json_joins_two_sockets() {
    let folder = tempdir().unwrap();
    let at = |name| format!("ipc://{}/{name}", folder.path().display());
    let mut pull = builder("pull").bind(at("out")).unwrap();
    let mut recv = command("recv pull --bind ipc://in --format json");
    let mut recv = Running::unread(recv.current_dir(&folder));
    let mut send = command("send push --connect ipc://out --format json");
    let send = Running::new(send.current_dir(&folder).stdin(recv.child.stdout.take().unwrap()));

    let frames = [&b"\0\xff\n"[..], b"", b"text"];
    let mut push = builder("push").connect(at("in")).unwrap();
    push.send(frames).unwrap();
    assert_eq!(pull.recv().unwrap(), frames);
    assert!(run(&format!("probe {}", at("in"))).ok().contains("PULL"));
    start_in(&folder, "recv pull --bind ipc://in").end().with(FAILED, "Only one program can bind");

    recv.signal(Signal::INT).ok();
    send.end().ok();
    assert!(!folder.path().join("in").exists());
    run(&format!("probe {}", at("in"))).with(FAILED, "nothing is listening there");
}

#[test]
fn it_says_when_a_missing_peer_has_come() {
    let folder = tempdir().unwrap();
    let send = start_in(&folder, "send push --connect ipc://late hello");
    send.err.after("connection refused");
    assert_eq!(start_in(&folder, "recv pull --bind ipc://late -n 1").end().ok(), "hello\n");
    send.end().with(0, "ipc://late: connected");
}

#[test]
fn a_signal_ends_any_wait_quietly_and_unfinished_work_is_no_success() {
    for (line, status) in [
        ("recv pull", 130),
        ("send push hello", 130),
        ("send pub hello", 130),
        ("send push", 130),
        ("request hello", 130),
        ("reply --count 1", 130),
        ("reply", 0),
        ("majordomo", 0),
    ] {
        let running = start(&format!("{line} --bind {ANY_PORT}"));
        running.endpoint();
        let ended = running.signal(Signal::INT);
        let is_note = |line: &str| {
            ["listening", "waiting", "peer", "connect"].iter().any(|word| line.contains(word))
        };
        assert!(ended.with(status, "").err.lines().all(is_note), "{line}: {}", ended.err);
    }
    for line in ["proxy pull push --tap", "balancer"] {
        assert_eq!(two_sided(line).0.signal(Signal::TERM).with(0, "").err.lines().count(), 2);
    }
    let recv = start(&format!("recv pull --bind {ANY_PORT}"));
    recv.endpoint();
    recv.signal(Signal::TERM).with(143, "");
}

#[test]
fn ctrl_c_ends_a_write_that_nobody_reads() {
    let (mut push, endpoint) = bound("push");
    let mut recv = Running::unread(&mut command(&format!("recv pull -c {endpoint} -q")));
    push.send("x".repeat(1 << 20)).unwrap();
    let mut stdout = BufReader::new(recv.child.stdout.take().unwrap());
    stdout.fill_buf().unwrap();
    assert_eq!(recv.signal(Signal::INT).with(130, "").err, "");
}

#[test]
fn a_closed_pipe_ends_it_quietly_with_or_without_more_messages() {
    for more in [0, 500] {
        let (mut push, endpoint) = bound("push");
        let mut recv = Running::unread(&mut command(&format!("recv pull -c {endpoint} -q")));
        push.send("first").unwrap();
        let mut lines = BufReader::new(recv.child.stdout.take().unwrap()).lines();
        assert_eq!(lines.next().unwrap().unwrap(), "first");
        drop(lines);
        (0..more).for_each(|_| _ = push.try_send("more"));
        assert_eq!(recv.end().with(0, "").err, "");
    }
}

#[test]
fn a_peer_that_leaves_with_messages_unsent_is_a_failure_where_libzmq_counts_them() {
    let folder = tempdir().unwrap();
    let endpoint = format!("ipc://{}/out", folder.path().display());
    let pull = builder("pull").recv_hwm(1).connect(&endpoint).unwrap();
    let input = format!("{}\n", "x".repeat(1 << 20)).repeat(12);
    let send = start(&format!("send push --bind {endpoint} --stats")).fed(input);
    send.err.after("out 12,");
    drop(pull);
    match zmqkit::libzmq::is_vendored() {
        true => send.end().with(FAILED, "Not sent: "),
        false => send.end().with(0, ""),
    };
}

#[cfg(target_os = "linux")]
#[test]
fn memory_stays_level_on_a_long_stream() {
    use std::io::Write;

    let peak_kib = |running: &Running| -> u64 {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", running.child.id())).unwrap();
        status.split_once("VmHWM:").unwrap().1.split_whitespace().next().unwrap().parse().unwrap()
    };
    let mut recv = Running::unread(&mut command(&format!("recv pull -b {ANY_PORT} -f raw")));
    let mut send = start(&format!("send push -c {}", recv.endpoint()));
    let (mut stdin, stdout) = (send.child.stdin.take().unwrap(), recv.child.stdout.take().unwrap());

    const LINES: u64 = 100_000;
    let line = format!("{}\n", "x".repeat(1000));
    let feeder = std::thread::spawn(move || {
        (0..LINES).try_for_each(|_| stdin.write_all(line.as_bytes())).map(|()| stdin)
    });
    let (done, counted) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        let mut stdout = std::io::Read::take(stdout, 1000 * LINES);
        done.send((std::io::copy(&mut stdout, &mut std::io::sink()).unwrap(), stdout))
    });
    let (bytes, _still_open) = counted.recv_timeout(PATIENCE).unwrap();
    let _also_open = feeder.join().unwrap().unwrap();
    assert_eq!(bytes, 1000 * LINES);
    for peak in [peak_kib(&send), peak_kib(&recv)] {
        assert!(peak < 40 << 10, "{peak} KiB for a stream of 100 MB");
    }
}
