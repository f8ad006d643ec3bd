//! Runs `examples/jupyter_kernel.rs` under the real `jupyter_client`.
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
