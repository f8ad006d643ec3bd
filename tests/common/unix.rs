//! What the tests need of a Unix system.

use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ExitStatus};

use rustix::process::{Pid, kill_process};
use tempfile::TempDir;
use zmqkit::interrupt::Signal;

use super::{ANY_PORT, Process, RawPeer};

/// An ipc endpoint in `dir`.
pub fn ipc(dir: &TempDir, name: &str) -> String {
    format!("ipc://{}", dir.path().join(name).display())
}

/// An endpoint that is dead until something binds it, and the same for the same arguments.
pub fn unbound(dir: &TempDir, name: &str) -> String {
    ipc(dir, name)
}

/// An endpoint to bind for each of tcp, ipc and inproc.
pub fn each_transport(dir: &TempDir) -> [String; 3] {
    [ANY_PORT.to_owned(), ipc(dir, "socket"), "inproc://socket".to_owned()]
}

pub fn dial_ipc(endpoint: &str) -> UnixStream {
    UnixStream::connect(endpoint.strip_prefix("ipc://").unwrap()).unwrap()
}

impl RawPeer<UnixStream> {
    /// Connects to an `ipc://` endpoint.
    pub fn ipc(endpoint: &str, kind: &str, identity: &[u8]) -> Self {
        Self::greet(dial_ipc(endpoint), kind, identity)
    }
}

fn number(signal: Signal) -> i32 {
    if signal == Signal::Interrupt { libc::SIGINT } else { libc::SIGTERM }
}

/// Signals this process, and returns when its handler has run.
pub fn raise(signal: Signal) {
    signal_hook::low_level::raise(number(signal)).unwrap();
}

pub(super) fn press_ctrl_c(child: &Child) {
    kill_process(Pid::from_child(child), rustix::process::Signal::INT).unwrap();
}

/// Whether a test that was run as a child ended as `signal` ends a program that has no handler.
pub fn was_killed_by(signal: Signal, (status, _lines): (ExitStatus, Vec<String>)) -> bool {
    status.signal() == Some(number(signal))
}

impl Process {
    pub fn signal(&self, signal: rustix::process::Signal) {
        kill_process(Pid::from_raw(self.id() as i32).unwrap(), signal).unwrap();
    }
}
