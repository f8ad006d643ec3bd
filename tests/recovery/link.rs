//! The network between two ends: a relay that can be slowed, cut or left dead.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::os::fd::OwnedFd;
use std::os::unix::net::{UnixListener, UnixStream};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use rustix::net::{Shutdown, SocketFlags, accept_with, shutdown, sockopt};

/// A slow link carries this many bytes in each `SLOW_STEP`.
pub(crate) const SLOW_BYTES: usize = 4096;
pub(crate) const SLOW_STEP: Duration = Duration::from_millis(10);

/// Listens on a tcp or ipc endpoint, and stops when dropped.
pub(crate) struct Listener {
    socket: Arc<OwnedFd>,
    pub(crate) endpoint: String,
}

impl Listener {
    /// Hands each connection to `serve`, on a thread of the listener's.
    pub(crate) fn start(endpoint: &str, mut serve: impl FnMut(File) + Send + 'static) -> Self {
        let (socket, endpoint): (OwnedFd, _) = match endpoint.split_once("://").unwrap() {
            ("ipc", path) => {
                let _ = fs::remove_file(path);
                (UnixListener::bind(path).unwrap().into(), endpoint.to_owned())
            }
            (_, address) => {
                let listener = TcpListener::bind(address).unwrap();
                let endpoint = format!("tcp://{}", listener.local_addr().unwrap());
                (listener.into(), endpoint)
            }
        };
        let listener = Self { socket: Arc::new(socket), endpoint };
        let socket = listener.socket.clone();
        thread::spawn(move || {
            while let Ok(stream) = accept_with(&socket, SocketFlags::CLOEXEC) {
                serve(stream.into());
            }
        });
        listener
    }
}

impl Drop for Listener {
    /// Frees the port at once, even if a process that is being started has a copy of the socket.
    fn drop(&mut self) {
        shutdown(&self.socket, Shutdown::Both).unwrap();
    }
}

pub(crate) fn dial(endpoint: &str) -> io::Result<File> {
    Ok(File::from(match endpoint.split_once("://").unwrap() {
        ("ipc", path) => OwnedFd::from(UnixStream::connect(path)?),
        (_, address) => TcpStream::connect(address)?.into(),
    }))
}

pub(crate) struct Link {
    pub(crate) listener: Listener,
    state: Arc<State>,
}

#[derive(Default)]
struct State {
    is_slow: AtomicBool,
    /// A connection carries data only in the era that it was made in.
    era: AtomicUsize,
    streams: Mutex<Vec<Arc<File>>>,
}

impl Link {
    pub(crate) fn start(endpoint: &str, target: String) -> Self {
        let state = Arc::<State>::default();
        let shared = state.clone();
        let listener = Listener::start(endpoint, move |near| {
            let Ok(far) = dial(&target) else { return };
            let (near, far, era) = (Arc::new(near), Arc::new(far), shared.era.load(SeqCst));
            for (from, to) in [(near.clone(), far.clone()), (far, near)] {
                // Fails for ipc, which has no such delay.
                let _ = sockopt::set_tcp_nodelay(&to, true);
                shared.streams.lock().unwrap().push(from.clone());
                let state = shared.clone();
                thread::spawn(move || state.carry(&from, &to, era));
            }
        });
        Self { listener, state }
    }

    pub(crate) fn set_slow(&self, is_slow: bool) {
        self.state.is_slow.store(is_slow, SeqCst);
    }

    /// Leaves the connections that exist open, and carries nothing more on them.
    pub(crate) fn go_dead(&self) {
        self.state.era.fetch_add(1, SeqCst);
    }

    pub(crate) fn cut(&self) {
        self.go_dead();
        for stream in self.state.streams.lock().unwrap().drain(..) {
            let _ = shutdown(&stream, Shutdown::Both);
        }
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.cut();
    }
}

impl State {
    fn carry(&self, mut from: &File, mut to: &File, era: usize) {
        let mut buffer = vec![0; 1 << 16];
        loop {
            let len = from.read(&mut buffer).unwrap_or(0);
            let mut rest = &buffer[..len];
            while !rest.is_empty() && self.era.load(SeqCst) == era {
                let is_slow = self.is_slow.load(SeqCst);
                let (now, later) =
                    rest.split_at(rest.len().min(if is_slow { SLOW_BYTES } else { len }));
                // If that end has gone, the other direction passes the news on.
                let _ = to.write_all(now);
                if is_slow {
                    thread::sleep(SLOW_STEP * now.len() as u32 / SLOW_BYTES as u32);
                }
                rest = later;
            }
            if self.era.load(SeqCst) != era {
                return;
            } else if len == 0 {
                let _ = shutdown(to, Shutdown::Write);
                return;
            }
        }
    }
}
