//! A socket as a source for reactors and pollers.
//!
//! Input and room are both announced by commands, and nearly any call handles those. So asking
//! about one can consume the signal for the other, and the descriptor then reports nothing.

use std::ffi::c_int;
use std::mem;
use std::time::Duration;

use crossbeam_utils::atomic::AtomicCell;
use zloop::{BoxError, MessageSource, RawDescriptor, Source};

use super::Core;
use super::stall::Stall;
use crate::ffi::{Errno, sys};
use crate::frame::Msg;
use crate::kind::SocketType;
use crate::sys::fd::AsRawFd;

/// What a socket remembers so that no wake-up is lost.
pub(super) struct Signals {
    serial: u64,
    /// The descriptor has had an edge, so commands may be waiting.
    woken: bool,
    /// The last look for room found input, for which no edge will come.
    found_input: bool,
    stall: Stall,
}

impl Signals {
    pub(super) fn new() -> Self {
        static SERIAL: AtomicCell<u64> = AtomicCell::new(0);
        let serial = SERIAL.fetch_add(1);
        Self { serial, woken: false, found_input: false, stall: Stall::None }
    }
}

impl Core {
    /// Records that a send has just been refused.
    pub(super) fn stall(&mut self) {
        self.signals.stall.begin(&mut self.raw);
    }

    /// Whether a call since the last refused send may have consumed the signal of room.
    #[cfg(feature = "tokio")]
    pub(crate) fn may_have_missed_room(&mut self) -> bool {
        self.signals.stall.may_have_missed_room(&mut self.raw)
    }

    /// Only for kinds that `ZMQ_EVENTS` does not make fetch half a message.
    fn has_event(&mut self, event: c_int) -> Result<bool, Errno> {
        Ok(self.raw.get_int(sys::ZMQ_EVENTS)? & event != 0)
    }

    /// Leaves no input unnoticed: the last call to libzmq answers both questions.
    fn has_room(&mut self) -> Result<bool, Errno> {
        loop {
            let events = self.raw.get_int(sys::ZMQ_EVENTS)?;
            let room = events & sys::ZMQ_POLLOUT != 0;
            if room || events & sys::ZMQ_POLLIN == 0 || self.next.is_some() {
                return Ok(room);
            }
            self.look_ahead()?;
        }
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

    fn is_readable(&mut self) -> Result<bool, BoxError> {
        let readable = match self.socket_type {
            SocketType::Pub | SocketType::Push => return self.maintain().map(|()| false),
            // Reading ahead would change which subscriber a manual grant goes to.
            SocketType::XPub => self.has_event(sys::ZMQ_POLLIN),
            // The end of a pipe counts, so that a receive can report it.
            _ => self.look_ahead().map(|waiting| waiting || self.finished),
        };
        self.or_nothing(readable)
    }

    fn is_writable(&mut self) -> Result<bool, BoxError> {
        use SocketType::*;
        let held_input = self.next.is_some();
        let writable = match self.socket_type {
            _ if self.cannot_tell_room() => Ok(self.signals.stall.is_over(&mut self.raw)),
            Sub | Pull => Ok(false),
            Req if held_input && !self.behaviour.relaxed => Ok(false),
            Rep => Ok(self.look_ahead() == Err(Errno::FSM)),
            _ => self.has_room().map(|room| room || self.is_pipe_closed()),
        };
        self.signals.found_input = !held_input && self.next.is_some();
        Ok(writable.map_err(|errno| self.failed("send", errno))?)
    }

    fn ask_again_in(&mut self) -> Option<Duration> {
        if mem::take(&mut self.signals.found_input) {
            return Some(Duration::ZERO);
        }
        self.signals.stall.time_to_retry().filter(|_| self.cannot_tell_room())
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
}

impl MessageSource for Core {
    type Message = Msg;

    #[inline]
    fn next_message(&mut self) -> Result<Option<Msg>, BoxError> {
        let msg = self.take_message();
        if matches!(msg, Ok(Some(_))) {
            self.signals.stall.received();
        }
        self.or_nothing(msg)
    }
}

/// Makes a type a [`Source`] by way of the source in one of its fields.
macro_rules! delegate_source {
    ([$($generics:tt)*] $wrapper:ty => $($field:tt).+) => {
        impl<$($generics)*> zloop::Source for $wrapper {
            fn descriptor(&self) -> zloop::RawDescriptor {
                self.$($field).+.descriptor()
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
        }
    };
}

pub(crate) use delegate_source;
