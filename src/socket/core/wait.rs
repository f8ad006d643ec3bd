//! Blocking sends and receives. The waiting is done here rather than in libzmq, so that one
//! deadline holds across signals and an interrupt can end it.

use std::time::{Duration, Instant};

use zloop::InterruptState;

use super::Core;
use crate::error::Result;
use crate::frame::Msg;
use crate::interrupt;

/// `None`, which means never, for a timeout too long to represent.
pub(crate) fn deadline_after(timeout: Duration) -> Option<Instant> {
    Instant::now().checked_add(timeout)
}

impl Core {
    #[inline]
    pub(crate) fn recv_until(&mut self, deadline: Option<Instant>) -> Result<Msg> {
        let mut msg = Msg::new();
        loop {
            // Read first: what was sent before an actor was stopped is then sure to be seen.
            let interrupt = interrupt::state();
            if interrupt != InterruptState::Raised && self.try_recv_into(&mut msg)? {
                return Ok(msg);
            }
            interrupt::wait(
                interrupt,
                Some(self.raw.descriptor()),
                deadline,
                "no message arrived in time",
            )
            .map_err(|error| self.failed("receive", error))?;
        }
    }

    #[inline]
    pub(crate) fn send_until(&mut self, msg: &mut Msg, deadline: Option<Instant>) -> Result<()> {
        while !self.offer(msg)? {
            let descriptor = Some(self.raw.descriptor());
            interrupt::wait(interrupt::state(), descriptor, deadline, "no peer had room in time")
                .map_err(|error| self.failed("send", error))?;
        }
        Ok(())
    }
}
