//! Ways to put libzmq into an exact state. `tests/vendor_fixes/` uses them too.
#![allow(dead_code)]

use std::fs::File;
use std::os::unix::net::{UnixListener, UnixStream};
use std::time::Duration;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tempfile::TempDir;
use zmqkit::kind::{Kind, Receives};
use zmqkit::{Context, ContextBuilder, ErrorKind, Msg, Pull, Socket, SocketBuilder};

use crate::common::{PATIENCE, RawPeer, ipc, isolated, open_descriptors};

/// More than the kernel buffers for an ipc connection.
pub(crate) const LARGE: usize = 3 << 20;

/// Runs `body` in a process of its own, and then ends the context there.
pub(crate) fn scene(body: impl FnOnce(&Context, &TempDir)) {
    isolated(|| body(&Context::new().unwrap(), &TempDir::new().unwrap()));
}

/// A socket that neither lingers nor dawdles before it reconnects.
pub(crate) fn brisk<K: Kind>(ctx: &Context) -> SocketBuilder<K> {
    Socket::builder(ctx).linger(Duration::ZERO).reconnect_interval(Duration::from_millis(1))
}

#[track_caller]
pub(crate) fn next<K: Receives>(socket: &mut Socket<K>) -> Msg {
    socket.recv_timeout(PATIENCE).unwrap()
}

/// Returns once the context's I/O thread has handled all that has happened so far, by making it
/// serve a new connection.
pub(crate) fn settle(ctx: &Context) {
    let dir = TempDir::new().unwrap();
    let witness = Pull::bind(ctx, ipc(&dir, "witness")).unwrap();
    RawPeer::ipc(witness.endpoint(), "PUSH", b"").sync();
}

/// Lets a socket that has nothing to read finish with the peers that have left.
pub(crate) fn bury_peers<K: Receives>(socket: &mut Socket<K>) {
    // Ending a pipe takes an exchange of commands with the I/O thread.
    for _ in 0..2 {
        settle(socket.context());
        assert_eq!(socket.try_recv().unwrap(), None);
    }
}

/// An ipc endpoint where the test plays the server.
pub(crate) struct RawServer {
    pub(crate) endpoint: String,
    listener: UnixListener,
}

impl RawServer {
    pub(crate) fn bind(dir: &TempDir, name: &str) -> Self {
        let listener = UnixListener::bind(dir.path().join(name)).unwrap();
        Self { endpoint: ipc(dir, name), listener }
    }

    pub(crate) fn accept(&self) -> UnixStream {
        self.listener.accept().unwrap().0
    }

    pub(crate) fn greet(&self, kind: &str) -> RawPeer<UnixStream> {
        RawPeer::greet(self.accept(), kind, b"")
    }
}

/// Takes all of the process's descriptors but `spare`, until the result is dropped.
pub(crate) fn hog_descriptors(spare: usize) -> Vec<File> {
    setrlimit(Resource::Nofile, Rlimit { current: Some(128), ..getrlimit(Resource::Nofile) })
        .unwrap();
    let mut hogged: Vec<_> = std::iter::from_fn(|| File::open("/dev/null").ok()).collect();
    hogged.truncate(hogged.len() - spare);
    hogged
}

/// How many descriptors a context needs to start. With fewer it must fail, and keep none.
pub(crate) fn descriptors_to_start(builder: &ContextBuilder) -> usize {
    let before = open_descriptors();
    let starts = |&spare: &usize| {
        let hogged = hog_descriptors(spare);
        let failure = builder.build().err();
        drop(hogged);
        assert_eq!(open_descriptors(), before);
        failure
            .inspect(|error| assert_eq!(error.kind(), ErrorKind::LimitReached, "{error}"))
            .is_none()
    };
    (0..64).find(starts).unwrap()
}
