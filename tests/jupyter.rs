//! Runs `examples/jupyter_kernel.rs` under the real `jupyter_client` and `jupyter console`.
#![cfg(unix)]

mod common;

use common::{Process, example, python, watchdog};

fn drive_over(transport: &str) {
    let (dir, _watchdog) = (tempfile::tempdir().unwrap(), watchdog());
    let mut frontend = python("jupyter_frontend.py");
    frontend.arg(example("jupyter_kernel").get_program()).arg(transport).arg(dir.path());
    let lines = Process::run(&mut frontend);
    let count = |text: &str| lines.iter().filter(|line| line.starts_with(text)).count();
    assert_eq!(count("signed_session exit 0"), 1, "{lines:?}");
    assert_eq!(count("unsigned_session exit 0"), 1, "{lines:?}");
    assert_eq!(count("ignored a message"), 5, "{lines:?}");
    assert!(count("interrupted") >= 2, "{lines:?}");
}

#[test]
#[ignore = "needs jupyter_client"]
fn the_kernel_serves_a_frontend_over_tcp() {
    drive_over("tcp");
}

#[test]
#[ignore = "needs jupyter_client"]
fn the_kernel_serves_a_frontend_over_ipc() {
    drive_over("ipc");
}

#[test]
#[ignore = "needs jupyter-console"]
fn the_console_runs_and_completes_cells() {
    let (dir, _watchdog) = (tempfile::tempdir().unwrap(), watchdog());
    let mut terminal = python("jupyter_terminal.py");
    terminal.arg(example("jupyter_kernel").get_program()).arg(dir.path());
    assert_eq!(Process::run(&mut terminal), ["console exit 0"]);
}

#[test]
fn a_connection_file_is_read_past_its_byte_order_mark() {
    let (dir, _watchdog) = (tempfile::tempdir().unwrap(), watchdog());
    let (path, text) = (dir.path().join("connection.json"), "\u{feff}{\"key\": \"\"}");
    let utf16 = |bytes: fn(u16) -> [u8; 2]| Vec::from_iter(text.encode_utf16().flat_map(bytes));
    for file in [text.into(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
        std::fs::write(&path, file).unwrap();
        let (_, lines) = Process::spawn(example("jupyter_kernel").arg(&path)).finish();
        assert!(lines[0].contains("has no ip"), "{lines:?}");
    }
}

#[test]
fn a_bad_connection_file_is_named_as_the_cause() {
    let (dir, _watchdog) = (tempfile::tempdir().unwrap(), watchdog());
    let path = dir.path().join("connection.json");
    for (text, cause) in [
        ("{}", "no key"),
        (r#"{"key": "k", "signature_scheme": "hmac-md5"}"#, "hmac-sha256"),
        (r#"{"key": "", "ip": "127.0.0.1"}"#, "no control_port"),
    ] {
        std::fs::write(&path, text).unwrap();
        let (status, lines) = Process::spawn(example("jupyter_kernel").arg(&path)).finish();
        assert!(status.code() == Some(1) && lines[0].contains(cause), "{lines:?}");
    }
}
