//! The suite's hold on the process of one [`end`](crate::end).

use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};

use crate::common::PATIENCE;
use crate::fault::{Fault, Kind};

/// Set for a process that is to be an end.
pub(crate) const IS_END: &str = "ZMQKIT_RECOVERY_END";

/// The process is killed when this is dropped.
pub(crate) struct Remote {
    child: Child,
    line: BufReader<UnixStream>,
}

impl Remote {
    /// `program` is this test program, built on one libzmq or the other.
    pub(crate) fn start(program: &Path) -> Self {
        let (ours, theirs) = UnixStream::pair().unwrap();
        ours.set_read_timeout(Some(PATIENCE)).unwrap();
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

    pub(crate) fn ask(&mut self, order: &str) -> Result<String, Fault> {
        let mut answer = String::new();
        let asked = self.line.get_mut().write_all(format!("{order}\n").as_bytes());
        match asked.and_then(|()| self.line.read_line(&mut answer)) {
            Ok(1..) => match answer.trim_end().strip_prefix("error ") {
                Some(error) => Err(Kind::Failed.with(error)),
                None => Ok(answer.trim_end().to_owned()),
            },
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                Err(Kind::Stuck.with(format!("`{order}` did not return")))
            }
            _ => {
                let _ = self.child.stderr.take().unwrap().read_to_string(&mut answer);
                let said = answer.lines().find(|line| !line.is_empty()).unwrap_or_default();
                Err(Kind::Crashed.with(format!("{}: {said}", self.child.wait().unwrap())))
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
