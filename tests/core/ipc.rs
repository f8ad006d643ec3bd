//! The files behind ipc endpoints.
#![cfg(unix)]

use std::fs;
use std::os::unix::net::UnixListener;
use std::sync::Mutex;

use zmqkit::{Context, ErrorKind, Pull, SocketEventKind};

use crate::common::{ipc, isolated, setup};
use crate::endpoints::assert_reaches;

#[test]
fn an_ipc_bind_deletes_only_socket_files() {
    let ((ctx, _watchdog), dir) = (setup(), tempfile::tempdir().unwrap());
    let path = |name| dir.path().join(name);
    fs::write(path("file"), "precious").unwrap();
    std::os::unix::fs::symlink("nowhere", path("link")).unwrap();
    for name in ["file", "link"] {
        assert_eq!(Pull::bind(&ctx, ipc(&dir, name)).unwrap_err().kind(), ErrorKind::AddrInUse);
    }
    assert_eq!(Pull::bind(&ctx, ipc(&dir, "file/x")).unwrap_err().kind(), ErrorKind::NotFound);
    assert_eq!(
        Pull::bind(&ctx, ipc(&dir, &"p".repeat(200))).unwrap_err().kind(),
        ErrorKind::InvalidInput
    );
    assert_eq!(fs::read_to_string(path("file")).unwrap(), "precious");
    assert!(path("link").is_symlink());
}

#[test]
fn a_socket_removes_its_own_file_but_not_its_successors() {
    let ((ctx, _watchdog), dir) = (setup(), tempfile::tempdir().unwrap());
    let endpoint = ipc(&dir, "socket");
    let first = Pull::bind(&ctx, &endpoint).unwrap();
    let mut second = Pull::bind(&ctx, &endpoint).unwrap();
    drop(first);
    assert_reaches(&ctx, &mut second, &endpoint);
    drop(second);
    assert_eq!(dir.path().read_dir().unwrap().count(), 0);
}

#[test]
fn taking_over_a_live_ipc_path_is_logged_or_refused() {
    struct Warnings(Mutex<Vec<String>>);
    impl log::Log for Warnings {
        fn enabled(&self, _: &log::Metadata<'_>) -> bool {
            true
        }
        fn log(&self, record: &log::Record<'_>) {
            self.0.lock().unwrap().push(record.args().to_string());
        }
        fn flush(&self) {}
    }
    static WARNINGS: Warnings = Warnings(Mutex::new(Vec::new()));

    isolated(|| {
        log::set_logger(&WARNINGS).unwrap();
        log::set_max_level(log::LevelFilter::Warn);
        let (ctx, dir) = (Context::new().unwrap(), tempfile::tempdir().unwrap());
        let (endpoint, careful) = (ipc(&dir, "socket"), Pull::builder(&ctx).ipc_takeover(false));
        // What a process that died leaves behind.
        drop(UnixListener::bind(dir.path().join("socket")).unwrap());
        let mut first = careful.bind(&endpoint).unwrap();
        let mut monitor = first.monitor().unwrap();
        assert_eq!(careful.bind(&endpoint).unwrap_err().kind(), ErrorKind::AddrInUse);
        assert!(WARNINGS.0.lock().unwrap().is_empty());

        // The first connection that it sees is a real one.
        assert_reaches(&ctx, &mut first, &endpoint);
        let events = [(); 2].map(|()| monitor.recv().unwrap().kind);
        assert_eq!(events, [SocketEventKind::Accepted, SocketEventKind::HandshakeSucceeded]);

        assert_reaches(&ctx, &mut Pull::bind(&ctx, &endpoint).unwrap(), &endpoint);
        let warnings = WARNINGS.0.lock().unwrap();
        assert!(warnings[0].contains(&format!("took over {endpoint}")), "{warnings:?}");
    });
}

#[test]
fn an_open_listener_can_be_adopted() {
    let ((ctx, _watchdog), dir) = (setup(), tempfile::tempdir().unwrap());
    let (mut pull, listener) =
        (Pull::new(&ctx).unwrap(), UnixListener::bind(dir.path().join("open")));
    let endpoints =
        [pull.bind_ipc_listener(listener.unwrap()).unwrap(), pull.bind(ipc(&dir, "next")).unwrap()];
    endpoints.iter().for_each(|endpoint| assert_reaches(&ctx, &mut pull, endpoint));
}
