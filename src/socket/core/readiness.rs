//! A socket as a source for reactors and pollers.
//!
//! Input and room are both announced by commands, and nearly any call handles those. So asking
//! about one can consume the signal for the other, and the descriptor then reports nothing. Input
//! is therefore asked about first, and the question about room keeps any input that it turns up.

use std::ffi::c_int;
use std::mem;
use std::time::Duration;

use crossbeam_utils::atomic::AtomicCell;
use rustix::event::{PollFd, PollFlags, Timespec};
use zloop::{BoxError, MessageSource, RawDescriptor, Ready, Source};

use super::Core;
use super::stall::Stall;
use crate::ffi::{Errno, sys};
use crate::frame::Msg;
use crate::kind::SocketType;
use crate::sys::fd::AsRawFd;
use crate::sys::lend_descriptor;

/// What a socket remembers so that no wake-up is lost.
pub(super) struct Signals {
    serial: u64,
    /// The descriptor has had an edge, so commands may be waiting.
    woken: bool,
    /// The caller has been told that there is no input, and nothing else since.
    pub(super) denied_input: bool,
    /// The same for room.
    denied_room: bool,
    stall: Stall,
}

impl Signals {
    pub(super) fn new() -> Self {
        static SERIAL: AtomicCell<u64> = AtomicCell::new(0);
        let serial = SERIAL.fetch_add(1);
        Self { serial, woken: false, denied_input: false, denied_room: false, stall: Stall::None }
    }
}

impl Core {
    /// Records that a send has just been refused.
    pub(super) fn stall(&mut self) {
        self.signals.denied_room = true;
        self.signals.stall.begin(&mut self.raw);
    }

    /// Whether a call since the last refused send may have consumed the signal of room.
    #[cfg(feature = "tokio")]
    pub(crate) fn may_have_missed_room(&mut self) -> bool {
        self.signals.stall.may_have_missed_room(&mut self.raw)
    }

    /// Like [`Source::ready`], for a caller that reports its edges with [`Source::woken`].
    pub(crate) fn ask_both(&mut self) -> Result<Ready, BoxError> {
        let mut ready = Ready::default();
        let had_input = self.has_input()?;
        ready.writable = self.is_writable()?;
        ready.readable = had_input || self.holds_input();
        self.signals.denied_input = !ready.readable;
        ready.ask_again_in = self.time_to_retry();
        Ok(ready)
    }

    /// May consume the signal of room.
    fn has_input(&mut self) -> Result<bool, BoxError> {
        let readable = match self.socket_type {
            SocketType::Pub | SocketType::Push => return self.maintain().map(|()| false),
            // Reading ahead would change which subscriber a manual grant goes to.
            SocketType::XPub if self.subscriptions.is_none() => {
                self.events().map(|events| events & sys::ZMQ_POLLIN != 0)
            }
            _ => self.look_ahead().map(|_| self.holds_input()),
        };
        self.or_nothing(readable)
    }

    /// The end of a pipe counts, so that a receive can report it.
    fn holds_input(&self) -> bool {
        self.next.is_some() || self.is_pipe_closed()
    }

    /// If this consumes the signal of input, the socket then [holds](Self::holds_input) that input.
    fn has_room(&mut self) -> Result<bool, Errno> {
        use SocketType::*;
        match self.socket_type {
            _ if self.cannot_tell_room() => Ok(self.signals.stall.has_ended(&mut self.raw)),
            Sub | Pull => Ok(false),
            Rep => Ok(self.look_ahead() == Err(Errno::FSM)),
            Req if self.next.is_some() && !self.behaviour.relaxed => Ok(false),
            _ => {
                let mut events = self.events()?;
                while events & sys::ZMQ_POLLIN != 0 && self.next.is_none() {
                    if self.look_ahead()? {
                        return self.has_room();
                    }
                    events = self.events()?;
                }
                Ok(events & sys::ZMQ_POLLOUT != 0 || self.is_pipe_closed())
            }
        }
    }

    /// Only for kinds that `ZMQ_EVENTS` does not make fetch half a message.
    fn events(&mut self) -> Result<c_int, Errno> {
        self.raw.get_int(sys::ZMQ_EVENTS)
    }

    fn time_to_retry(&self) -> Option<Duration> {
        let waits = self.signals.denied_room && self.cannot_tell_room();
        self.signals.stall.time_to_retry().filter(|_| waits)
    }

    /// Whether the descriptor is readable now.
    fn is_signalled(&self) -> bool {
        let mut descriptor = [PollFd::from_borrowed_fd(self.raw.descriptor(), PollFlags::IN)];
        crate::sys::poll(&mut descriptor, Some(&Timespec::default())) != Ok(0)
    }

    /// For these libzmq says "writable" while the peer that matters is full.
    fn cannot_tell_room(&self) -> bool {
        use SocketType::*;
        matches!(self.socket_type, Pub | XPub | XSub | Router | Stream)
    }

    /// A REQ or REP whose turn it is to send has nothing to read, but still gets commands.
    #[inline]
    fn or_nothing<T: Default>(&mut self, read: Result<T, Errno>) -> Result<T, BoxError> {
        match read {
            Ok(input) => Ok(input),
            Err(Errno::FSM) => self.maintain().map(|()| T::default()),
            Err(errno) => Err(self.failed("receive", errno).into()),
        }
    }
}

impl Source for Core {
    fn descriptor(&self) -> RawDescriptor {
        self.raw.descriptor().as_raw_fd()
    }

    fn ready(&mut self) -> Result<Ready, BoxError> {
        if self.signals.stall.needs_edges() && self.is_signalled() {
            self.woken();
        }
        // A message that is already here would be found without them, and room would not.
        self.raw.handle_commands().map_err(|errno| self.failed("wait", errno))?;
        self.ask_both()
    }

    fn is_readable(&mut self) -> Result<bool, BoxError> {
        let readable = self.has_input()?;
        self.signals.denied_input = !readable;
        Ok(readable)
    }

    fn is_writable(&mut self) -> Result<bool, BoxError> {
        let writable = match self.cannot_tell_room() {
            true => self.signals.stall.is_over(&mut self.raw),
            false => self.has_room().map_err(|errno| self.failed("send", errno))?,
        };
        self.signals.denied_room = !writable;
        Ok(writable)
    }

    /// Looks again at whatever was denied, so it does not matter which calls came in between.
    /// A failure counts as a change: the caller meets it when it asks.
    fn ask_again_in(&mut self) -> Option<Duration> {
        let Signals { denied_input, denied_room, .. } = self.signals;
        let had_input = denied_input && self.has_input().unwrap_or(true);
        let room_came = denied_room && self.has_room().unwrap_or(true);
        let input_came = had_input || denied_input && self.holds_input();
        self.signals.denied_input &= !input_came;
        self.signals.denied_room &= !room_came;
        if input_came || room_came { Some(Duration::ZERO) } else { self.time_to_retry() }
    }

    fn serial(&self) -> Option<u64> {
        Some(self.signals.serial)
    }

    fn woken(&mut self) {
        self.signals.woken = true;
        self.signals.stall.woken();
    }

    fn maintain(&mut self) -> Result<(), BoxError> {
        if mem::take(&mut self.signals.woken) || self.context.is_shut_down() {
            self.raw.handle_commands().map_err(|errno| self.failed("wait", errno))?;
        }
        Ok(())
    }

    fn is_finished(&self) -> bool {
        self.finished
    }

    fn expects_answer(&mut self) -> bool {
        self.conversation.take_exchange() && self.context.spins()
    }
}

lend_descriptor!([] Core => |core| core.raw.descriptor());

impl MessageSource for Core {
    type Message = Msg;

    #[inline]
    fn next_message(&mut self) -> Result<Option<Msg>, BoxError> {
        let msg = self.take_message();
        match msg {
            Ok(Some(_)) => self.signals.stall.received(),
            _ => self.signals.denied_input = true,
        }
        self.or_nothing(msg)
    }
}

/// Makes a type a [`Source`] that lends its descriptor, by way of one of its fields.
macro_rules! delegate_source {
    ([$($generics:tt)*] $wrapper:ty => $($field:tt).+) => {
        $crate::sys::lend_descriptor!([$($generics)*] $wrapper => |wrapper| {
            $crate::sys::fd::AsFd::as_fd(&wrapper.$($field).+)
        });

        impl<$($generics)*> zloop::Source for $wrapper {
            fn descriptor(&self) -> zloop::RawDescriptor {
                self.$($field).+.descriptor()
            }

            fn ready(&mut self) -> Result<zloop::Ready, zloop::BoxError> {
                self.$($field).+.ready()
            }

            fn is_readable(&mut self) -> Result<bool, zloop::BoxError> {
                self.$($field).+.is_readable()
            }

            fn is_writable(&mut self) -> Result<bool, zloop::BoxError> {
                self.$($field).+.is_writable()
            }

            fn ask_again_in(&mut self) -> Option<std::time::Duration> {
                self.$($field).+.ask_again_in()
            }

            fn serial(&self) -> Option<u64> {
                self.$($field).+.serial()
            }

            fn woken(&mut self) {
                self.$($field).+.woken();
            }

            fn maintain(&mut self) -> Result<(), zloop::BoxError> {
                self.$($field).+.maintain()
            }

            fn is_finished(&self) -> bool {
                self.$($field).+.is_finished()
            }

            fn expects_answer(&mut self) -> bool {
                self.$($field).+.expects_answer()
            }
        }
    };
}

pub(crate) use delegate_source;
