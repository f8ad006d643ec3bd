//! Blocking sends and receives. The waiting is done here rather than in libzmq, so that one
//! deadline holds across signals and an interrupt can end it.

use std::ffi::c_int;
use std::time::{Duration, Instant};

use zloop::InterruptState;

use super::Core;
use crate::error::Result;
use crate::ffi::{extensions, sys};
use crate::frame::Msg;
use crate::interrupt;
use crate::socket::units;
use crate::stock;

/// `None`, which means never, for a timeout too long to represent.
pub(crate) fn deadline_after(timeout: Duration) -> Option<Instant> {
    Instant::now().checked_add(timeout)
}

/// How long a call may wait.
#[derive(Clone, Copy)]
enum Limit {
    Until(Option<Instant>),
    /// As this option of libzmq's says. It is read only by a call that has to wait.
    Default(c_int),
}

impl Core {
    /// Waits for at most the socket's default timeout.
    #[inline]
    pub(crate) fn recv(&mut self) -> Result<Msg> {
        self.recv_within(Limit::Default(sys::ZMQ_RCVTIMEO))
    }

    #[inline]
    pub(crate) fn recv_until(&mut self, deadline: Option<Instant>) -> Result<Msg> {
        self.recv_within(Limit::Until(deadline))
    }

    /// Waits for at most the socket's default timeout.
    #[inline]
    pub(crate) fn send(&mut self, msg: &mut Msg) -> Result<()> {
        self.send_within(msg, Limit::Default(sys::ZMQ_SNDTIMEO))
    }

    #[inline]
    pub(crate) fn send_until(&mut self, msg: &mut Msg, deadline: Option<Instant>) -> Result<()> {
        self.send_within(msg, Limit::Until(deadline))
    }

    #[inline]
    fn recv_within(&mut self, mut limit: Limit) -> Result<Msg> {
        let mut msg = Msg::new();
        loop {
            // Read first: what was sent before an actor was stopped is then sure to be seen.
            let interrupt = interrupt::state();
            if interrupt != InterruptState::Raised && self.try_recv_into(&mut msg)? {
                return Ok(msg);
            }
            self.sleep(interrupt, &mut limit, "no message arrived in time")
                .map_err(|error| self.failed("receive", error))?;
        }
    }

    #[inline]
    fn send_within(&mut self, msg: &mut Msg, mut limit: Limit) -> Result<()> {
        while !self.offer(msg)? {
            self.sleep(interrupt::state(), &mut limit, "no peer had room in time")
                .map_err(|error| self.failed("send", error))?;
        }
        Ok(())
    }

    fn sleep(
        &mut self,
        seen: InterruptState,
        limit: &mut Limit,
        too_late: &'static str,
    ) -> Result<()> {
        let deadline = match *limit {
            Limit::Until(deadline) => deadline,
            Limit::Default(option) => {
                units::time_from(self.raw.get_int(option)?).and_then(deadline_after)
            }
        };
        *limit = Limit::Until(deadline);
        let may_wait =
            seen == InterruptState::Clear && deadline.is_none_or(|at| Instant::now() < at);
        if may_wait && self.spin() {
            return Ok(());
        }
        interrupt::wait(seen, Some(self.raw.descriptor()), deadline, too_late)
    }

    /// Returns true if something happened to the socket within a moment, without an edge on its
    /// descriptor. After an error the caller's next attempt meets it too.
    fn spin(&mut self) -> bool {
        let step = if self.conversation.take_spin() { extensions::SPIN } else { extensions::REST };
        !stock::LACKS_EXTENSIONS && self.raw.get_int(step) != Ok(0)
    }
}
