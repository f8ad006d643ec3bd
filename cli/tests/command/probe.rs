//! `probe`.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener};
use std::thread;

use crate::support::*;

/// A server that reads `first` bytes, says `words`, and then ends its output or stays silent.
fn server(first: usize, words: Vec<u8>, hangs_up: bool) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let endpoint = format!("tcp://{}", listener.local_addr().unwrap());
    thread::spawn(move || {
        let (mut peer, _) = listener.accept()?;
        peer.read_exact(&mut vec![0; first])?;
        peer.write_all(&words)?;
        if hangs_up {
            peer.shutdown(Shutdown::Write)?;
        }
        io::copy(&mut peer, &mut io::sink())
    });
    endpoint
}

fn greeting_and(command: &[u8]) -> Vec<u8> {
    let mut words = b"\xff\0\0\0\0\0\0\0\0\x7f\x03\x00NULL".to_vec();
    words.resize(64, 0);
    [&words, command].concat()
}

/// The value on the line that starts with `name`.
pub(crate) fn field<'a>(report: &'a Ended, name: &str) -> &'a str {
    report.ok().lines().find_map(|line| line.strip_prefix(name)).unwrap().trim()
}

#[test]
fn it_names_every_kind() {
    for kind in
        ["PAIR", "PUB", "SUB", "REQ", "REP", "DEALER", "ROUTER", "PULL", "PUSH", "XPUB", "XSUB"]
    {
        let (_socket, endpoint) = bound(kind);
        let report = run(&format!("probe {endpoint}"));
        let fields = ["protocol", "mechanism", "kind"].map(|name| field(&report, name));
        assert_eq!(fields, ["ZMTP 3.1", "NULL", kind]);
        assert!(field(&report, "delay").contains(" ms"));
        assert!(field(&report, "try").ends_with(&endpoint));
    }
}

#[test]
fn it_takes_no_message_from_a_push() {
    let send = start(&format!("send push --bind {ANY_PORT} precious"));
    run(&format!("probe {}", send.endpoint())).ok();
    assert_eq!(run(&format!("recv pull -c {} -n 1", send.endpoint())).ok(), "precious\n");
}

#[test]
fn an_identity_is_shown_escaped() {
    let router = builder("router").identity("a\x1b[2J").bind(ANY_PORT).unwrap();
    assert_eq!(field(&run(&format!("probe {}", router.endpoint())), "identity"), r"a\x1b[2J");
}

#[test]
fn it_reads_older_peers_and_those_that_wait_for_a_whole_greeting() {
    let old = server(0, b"\xff\0\0\0\0\0\0\0\x01\x7f\x01\x08".into(), false);
    let report = run(&format!("probe {old}"));
    assert_eq!([field(&report, "protocol"), field(&report, "kind")], ["ZMTP 2.0", "PUSH"]);

    let shy = server(64, greeting_and(b"\x04\x19\x05READY\x0bsocket-type\0\0\0\x03PUB"), false);
    let report = run(&format!("probe {shy}"));
    assert_eq!([field(&report, "protocol"), field(&report, "kind")], ["ZMTP 3.0", "PUB"]);
}

#[test]
fn it_says_why_not() {
    let (dead, _held) = dead_end();
    run(&format!("probe {dead} -t 1m")).with(FAILED, "connection refused");
    let silent = server(0, Vec::new(), false);
    run(&format!("probe {silent} -t 2s")).with(TIMED_OUT, "sent no ZMTP handshake");

    for (words, cause) in [
        (b"SSH-2.0\x1b\r\n".to_vec(), r#"It said "SSH-2.0\x1b\r\n""#),
        (Vec::new(), "hung up without a handshake"),
        (greeting_and(b"\x04\x0a\x05ERROR\x03400"), "the peer refused us: \"400\""),
        (greeting_and(b"\x04\x08\x05READY\x09x"), "malformed"),
        (greeting_and(b"\x06\xff\xff\xff\xff\xff\xff\xff\xff"), "malformed"),
    ] {
        run(&format!("probe {} -t 1m", server(0, words, true))).with(FAILED, cause);
    }
}
