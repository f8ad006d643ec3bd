//! Blocking sends and receives. The waiting is done here rather than in libzmq, so that one
//! deadline holds across signals and an interrupt can end it.

use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use zloop::InterruptState;

use super::Core;
use crate::error::{Error, ErrorKind, Result};
use crate::frame::Msg;
use crate::interrupt;

/// Within what every system's `poll` accepts.
const LONGEST_SLEEP: Duration = Duration::from_secs(86_400);

/// `None`, which means never, for a timeout too long to represent.
pub(crate) fn deadline_after(timeout: Duration) -> Option<Instant> {
    Instant::now().checked_add(timeout)
}

impl Core {
    #[inline]
    pub(crate) fn recv_until(&mut self, deadline: Option<Instant>) -> Result<Msg> {
        loop {
            // Read first: what was sent before an actor was stopped is then sure to be seen.
            let interrupt = interrupt::state();
            if interrupt != InterruptState::Raised
                && let Some(msg) = self.try_recv()?
            {
                return Ok(msg);
            }
            self.sleep(interrupt, deadline, "no message arrived in time")
                .map_err(|error| self.failed("receive", error))?;
        }
    }

    #[inline]
    pub(crate) fn send_until(&mut self, msg: &mut Msg, deadline: Option<Instant>) -> Result<()> {
        while !self.offer(msg)? {
            self.sleep(interrupt::state(), deadline, "no peer had room in time")
                .map_err(|error| self.failed("send", error))?;
        }
        Ok(())
    }

    /// Returns when trying again is worthwhile.
    fn sleep(
        &self,
        interrupt: InterruptState,
        deadline: Option<Instant>,
        too_late: &'static str,
    ) -> Result<()> {
        if interrupt != InterruptState::Clear {
            return Err(Error::new(ErrorKind::Interrupted, "interrupted"));
        }
        let timeout =
            match deadline.map(|deadline| deadline.saturating_duration_since(Instant::now())) {
                Some(Duration::ZERO) => return Err(Error::new(ErrorKind::TimedOut, too_late)),
                left => left.and_then(|left| Timespec::try_from(left.min(LONGEST_SLEEP)).ok()),
            };
        let socket = PollFd::from_borrowed_fd(self.raw.descriptor(), PollFlags::IN);
        let polled = match interrupt::current() {
            Some(interrupt) => {
                poll(&mut [socket, PollFd::new(&*interrupt, PollFlags::IN)], timeout.as_ref())
            }
            None => poll(&mut [socket], timeout.as_ref()),
        };
        match polled {
            Ok(_) | Err(rustix::io::Errno::INTR) => Ok(()),
            Err(errno) => Err(Error::from_raw(errno.raw_os_error())),
        }
    }
}
