//! The suite's hold on the process of an [`end`](crate::end).

use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use crate::fault::{Kind, Result};

/// Set for a process that is to be an end.
pub(crate) const IS_END: &str = "ZMQKIT_RECOVERY_END";

/// Ends a call that hangs. This is the suite's only limit in real time.
const WATCHDOG: Duration = Duration::from_secs(90);

/// The process is killed when this is dropped.
pub(crate) struct Remote {
    child: Child,
    line: BufReader<UnixStream>,
}

impl Remote {
    /// `program` is this test program, built on one libzmq or the other.
    pub(crate) fn start(program: &Path) -> Self {
        let (ours, theirs) = UnixStream::pair().unwrap();
        ours.set_read_timeout(Some(WATCHDOG)).unwrap();
        let child = Command::new(program)
            .args(["--exact", "undisturbed_traffic_arrives", "--nocapture", "--test-threads=1"])
            .env(IS_END, "1")
            .stdin(OwnedFd::from(theirs))
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap_or_else(|error| panic!("cannot run {}: {error}", program.display()));
        Self { child, line: BufReader::new(ours) }
    }

    /// Has the socket of that life carry out `orders`, which have tabs between them.
    pub(crate) fn ask(&mut self, tick: u64, life: usize, orders: &str) -> Result<String> {
        let mut answer = String::new();
        let asked = self.line.get_mut().write_all(format!("{tick} {life} {orders}\n").as_bytes());
        match asked.and_then(|()| self.line.read_line(&mut answer)) {
            Ok(1..) => match answer.trim().strip_prefix("error ") {
                Some(error) => Err(Kind::Failed.with(error)),
                None => Ok(answer.trim().to_owned()),
            },
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                Err(Kind::Hung.with(format!("{orders:?} did not return")))
            }
            _ => {
                let _ = self.child.stderr.take().unwrap().read_to_string(&mut answer);
                let said: Vec<_> = answer.lines().filter(|line| !line.is_empty()).take(2).collect();
                Err(Kind::Crashed.with(format!("{}: {said:?}", self.child.wait().unwrap())))
            }
        }
    }

    pub(crate) fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }
}

impl Drop for Remote {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
