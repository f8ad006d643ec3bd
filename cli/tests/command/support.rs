//! Runs the command. Every wait here has an end, and reaching it fails the test.

use std::env;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Condvar, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use zmqkit::{AnySocket, Context, SocketBuilder};

pub(crate) const ANY_PORT: &str = "tcp://127.0.0.1:*";

pub(crate) const PATIENCE: Duration = Duration::from_secs(60);

pub(crate) const FAILED: i32 = 1;
pub(crate) const USAGE: i32 = 2;
pub(crate) const TIMED_OUT: i32 = 3;

/// The command with these arguments, which are split at white space.
pub(crate) fn command(line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_zmqkit"));
    command.args(line.split_whitespace()).env_remove("ZMQKIT_PASSWORD");
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

pub(crate) fn start(line: &str) -> Running {
    Running::new(&mut command(line))
}

pub(crate) fn start_in(folder: impl AsRef<Path>, line: &str) -> Running {
    Running::new(command(line).current_dir(folder))
}

pub(crate) fn run(line: &str) -> Ended {
    start(line).end()
}

pub(crate) fn builder(kind: &str) -> SocketBuilder<zmqkit::kind::Any> {
    let kind: zmqkit::SocketType = kind.parse().unwrap();
    let mut socket = AnySocket::builder(&Context::new().unwrap()).socket_type(kind);
    if kind.receives() {
        socket = socket.default_recv_timeout(PATIENCE);
    }
    if kind.sends() {
        socket = socket.default_send_timeout(PATIENCE);
    }
    socket
}

/// A socket of the library's, and where it listens.
pub(crate) fn bound(kind: &str) -> (AnySocket, String) {
    let socket = builder(kind).bind(ANY_PORT).unwrap();
    let endpoint = socket.endpoint().to_owned();
    (socket, endpoint)
}

/// A port that refuses connections, and what keeps any other program from being given it.
pub(crate) fn dead_end() -> (String, impl Sized) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let holder = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    (format!("tcp://{}", holder.local_addr().unwrap()), (holder, listener))
}

/// All that a pipe has given, and whether it has ended.
type Heard = (Vec<u8>, bool);

#[derive(Clone, Default)]
pub(crate) struct Capture(Arc<(Mutex<Heard>, Condvar)>);

impl Capture {
    pub(crate) fn of(pipe: Option<impl Read + Send + 'static>) -> Self {
        let capture = Self::default();
        let shared = capture.0.clone();
        thread::spawn(move || {
            let (mut pipe, mut buffer) = (pipe, [0; 8192]);
            while let Some(length @ 1..) =
                pipe.as_mut().and_then(|pipe| pipe.read(&mut buffer).ok())
            {
                shared.0.lock().unwrap().0.extend(&buffer[..length]);
                shared.1.notify_all();
            }
            shared.0.lock().unwrap().1 = true;
            shared.1.notify_all();
        });
        capture
    }

    fn until(&self, is_enough: impl Fn(&[u8]) -> bool) -> Vec<u8> {
        let (state, changed) = &*self.0;
        let is_short = |(bytes, has_ended): &mut Heard| !*has_ended && !is_enough(bytes);
        changed.wait_timeout_while(state.lock().unwrap(), PATIENCE, is_short).unwrap().0.0.clone()
    }

    /// Waits for a whole line that has `marker`, and returns the rest of it.
    #[track_caller]
    pub(crate) fn after(&self, marker: &str) -> String {
        let find = |bytes: &[u8]| {
            let text = String::from_utf8_lossy(bytes);
            Some(text.split_once(marker)?.1.split_once('\n')?.0.trim().to_owned())
        };
        let bytes = self.until(|bytes| find(bytes).is_some());
        let Some(rest) = find(&bytes) else {
            panic!("{marker:?} is not in:\n{}", String::from_utf8_lossy(&bytes))
        };
        rest
    }

    pub(crate) fn all(&self) -> Vec<u8> {
        self.until(|_| false)
    }
}

/// Is killed when it is dropped.
pub(crate) struct Running {
    pub(crate) child: Child,
    pub(crate) out: Capture,
    pub(crate) err: Capture,
}

impl Running {
    pub(crate) fn new(command: &mut Command) -> Self {
        let mut child = command.spawn().unwrap();
        let (out, err) = (Capture::of(child.stdout.take()), Capture::of(child.stderr.take()));
        Self { child, out, err }
    }

    /// Leaves standard output in the child, for the test to read or not.
    #[cfg(unix)]
    pub(crate) fn unread(command: &mut Command) -> Self {
        let mut child = command.spawn().unwrap();
        let (out, err) = (Capture::of(None::<std::io::Empty>), Capture::of(child.stderr.take()));
        Self { child, out, err }
    }

    #[track_caller]
    pub(crate) fn endpoint(&self) -> String {
        self.err.after("listening on")
    }

    /// Gives it all of its input.
    pub(crate) fn fed(mut self, input: impl Into<Vec<u8>>) -> Self {
        let (mut stdin, input) = (self.child.stdin.take().unwrap(), input.into());
        thread::spawn(move || stdin.write_all(&input));
        self
    }

    #[cfg(unix)]
    pub(crate) fn signal(self, signal: rustix::process::Signal) -> Ended {
        rustix::process::kill_process(rustix::process::Pid::from_child(&self.child), signal)
            .unwrap();
        self.end()
    }

    /// Leaves its input open, unless it was [`fed`](Self::fed).
    #[track_caller]
    pub(crate) fn end(mut self) -> Ended {
        let deadline = Instant::now() + PATIENCE;
        while self.child.try_wait().unwrap().is_none() && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(5));
        }
        let status = self.child.try_wait().unwrap();
        let _ = self.child.kill();
        let (out, err) = (self.out.all(), String::from_utf8_lossy(&self.err.all()).into_owned());
        let Some(status) = status else { panic!("it hangs, after saying:\n{err}") };
        Ended { status: status.code(), out, err }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub(crate) struct Ended {
    pub(crate) status: Option<i32>,
    pub(crate) out: Vec<u8>,
    pub(crate) err: String,
}

impl Ended {
    /// Expects status 0, and returns standard output.
    #[track_caller]
    pub(crate) fn ok(&self) -> &str {
        self.with(0, "");
        std::str::from_utf8(&self.out).unwrap()
    }

    /// Expects this status, and these words on standard error.
    #[track_caller]
    pub(crate) fn with(&self, status: i32, words: &str) -> &Self {
        assert_eq!(self.status, Some(status), "{}", self.err);
        assert!(self.err.contains(words), "{words:?} is not in:\n{}", self.err);
        self
    }
}
