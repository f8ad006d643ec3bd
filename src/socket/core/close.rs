//! Closing, and waiting for the linger.

use std::thread;
use std::time::{Duration, Instant};

use super::{Core, background_log, deadline_after};
use crate::context::unique_inproc_endpoint;
use crate::error::{Error, ErrorKind, Result};
use crate::ffi::{Errno, sys};
use crate::socket::units;

const POLL_INTERVAL: Duration = Duration::from_millis(1);

impl Core {
    pub(crate) fn close_now(mut self) {
        // Fails only after a shutdown, when libzmq no longer lets the linger change.
        let _ = self.raw.set_int(sys::ZMQ_LINGER, 0);
    }

    pub(crate) fn close_and_wait(self) -> Result<()> {
        let (socket_type, endpoint) = (self.socket_type, self.endpoint().to_owned());
        let loss = match self.observer.clone() {
            Some(observer) => {
                drop(self);
                Ok(observer.await_close())
            }
            None => self.close_and_time_it(),
        };
        background_log::flush();
        let error = match loss {
            Ok(None) => return Ok(()),
            Ok(Some(why)) => Error::new(ErrorKind::MessageLost, why),
            Err(error) => error,
        };
        Err(error.during(format!("deliver the last messages of {socket_type} at")).at(&endpoint))
    }

    /// The system's libzmq reports nothing, but it frees a monitor's name when it is done with the
    /// socket. If that takes the whole linger, something was left.
    fn close_and_time_it(mut self) -> Result<Option<String>> {
        let linger = units::time_from(self.raw.get_int(sys::ZMQ_LINGER)?);
        if linger == Some(Duration::ZERO) || self.has_only_inproc() {
            return Ok(None);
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
                _ => return Ok(is_late.then(|| "the linger ran out".to_owned())),
            }
        }
    }
}
