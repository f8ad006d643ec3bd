//! Starting and driving the foreign programs.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use zmqkit::{Msg, SocketType};

use crate::common::{Process, python};

/// Built once, on first use, which takes a minute or two on a new machine.
static ZMQ_CRATE_PROGRAMS: LazyLock<PathBuf> = LazyLock::new(|| {
    let package = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/peers/rust");
    let mut cargo = Command::new(env!("CARGO"));
    let built = cargo
        .args(["build", "--locked", "--target-dir", "target"])
        .current_dir(&package)
        .output()
        .unwrap();
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
    package.join("target/debug")
});

pub(crate) fn zmq_crate_program(name: &str) -> Command {
    Command::new(ZMQ_CRATE_PROGRAMS.join(name))
}

#[derive(Clone, Copy)]
pub(crate) struct Binding(fn() -> Command);

impl Binding {
    /// Call it before starting a watchdog, because it may have to build.
    pub(crate) fn zmq_crate() -> Self {
        LazyLock::force(&ZMQ_CRATE_PROGRAMS);
        Self(|| zmq_crate_program("scripted"))
    }

    pub(crate) fn pyzmq() -> Self {
        Self(|| python("scripted.py"))
    }

    /// `side` is "bind" or "connect".
    pub(crate) fn start(
        self,
        kind: SocketType,
        side: &str,
        endpoint: &str,
        identity: &str,
    ) -> Peer {
        let mut process =
            Process::spawn(self.0().args([&kind.to_string(), side, endpoint, identity]));
        Peer { endpoint: process.await_line("endpoint"), process }
    }
}

/// One end of a connection, ours or theirs.
pub(crate) trait End {
    fn send(&mut self, msg: &Msg);

    /// Gives up after a moment.
    fn poll(&mut self) -> Option<Msg>;

    fn recv(&mut self) -> Msg {
        std::iter::repeat_with(|| self.poll()).flatten().next().unwrap()
    }
}

pub(crate) struct Peer {
    process: Process,
    pub(crate) endpoint: String,
}

impl End for Peer {
    fn send(&mut self, msg: &Msg) {
        let frames: Vec<_> = msg.iter().map(|frame| to_hex(frame)).collect();
        self.process.write_line(&format!("send {}", frames.join(",")));
    }

    fn poll(&mut self) -> Option<Msg> {
        self.process.write_line("recv");
        let frames = Some(self.process.await_line("got")).filter(|frames| frames != "none")?;
        Some(frames.split(',').map(from_hex).collect())
    }
}

pub(crate) fn to_hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

pub(crate) fn from_hex(text: &str) -> Vec<u8> {
    (0..text.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&text[at..at + 2], 16).unwrap())
        .collect()
}
