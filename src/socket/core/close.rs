//! Closing, and waiting for the linger.

use std::thread;
use std::time::{Duration, Instant};

use super::{Core, background_log, deadline_after, shortfall};
use crate::context::unique_inproc_endpoint;
use crate::error::{Error, ErrorKind, Result};
use crate::ffi::{Errno, extensions, sys};
use crate::socket::units;

const POLL_INTERVAL: Duration = Duration::from_millis(1);

impl Core {
    pub(crate) fn close_now(mut self) {
        // Fails only after a shutdown, when libzmq no longer lets the linger change.
        let _ = self.raw.set_int(sys::ZMQ_LINGER, 0);
    }

    pub(crate) fn close_and_wait(mut self) -> Result<()> {
        let (socket_type, endpoint) = (self.socket_type, self.endpoint().to_owned());
        let outcome = match self.observer.clone() {
            Some(observer) => {
                // Fails only after a shutdown. What is not confirmed is reported all the same.
                let _ = self.raw.set_int(extensions::CONFIRM_CLOSE, 1);
                let may_drop = shortfall::is_lossy(socket_type) && !self.behaviour.no_drop;
                drop(self);
                observer.await_close().verdict(may_drop)
            }
            None => self.close_and_time_it(),
        };
        background_log::flush();
        outcome.map_err(|error| {
            error.during(format!("deliver the last messages of {socket_type} at")).at(&endpoint)
        })
    }

    /// The system's libzmq reports nothing, but it frees a monitor's name when it is done with the
    /// socket. If that takes the whole linger, something was left.
    fn close_and_time_it(mut self) -> Result<()> {
        let linger = units::time_from(self.raw.get_int(sys::ZMQ_LINGER)?);
        if linger == Some(Duration::ZERO) || self.has_only_inproc() {
            return Ok(());
        }
        let (name, mut probe) =
            (unique_inproc_endpoint("close"), self.context.socket(sys::ZMQ_PULL)?);
        self.raw.start_monitor(&name, 0)?;
        self.monitor = None;
        let (_context, deadline) = (self.context.clone(), linger.and_then(deadline_after));
        drop(self);
        loop {
            let is_late = deadline.is_some_and(|deadline| Instant::now() >= deadline);
            match probe.bind(&name) {
                Err(Errno(libc::EADDRINUSE)) if !is_late => thread::sleep(POLL_INTERVAL),
                Err(Errno::TERM) => return Err(Errno::TERM.into()),
                _ if is_late => {
                    return Err(Error::new(ErrorKind::MessageLost, "the linger ran out"));
                }
                _ => return Ok(()),
            }
        }
    }
}
