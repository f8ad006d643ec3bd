//! A socket as a source for reactors and pollers.

use std::ffi::c_int;
use std::os::fd::{AsRawFd, RawFd};

use zloop::{BoxError, MessageSource, Source};

use super::Core;
use crate::ffi::{Errno, sys};
use crate::frame::Msg;
use crate::kind::SocketType;

impl Core {
    /// Only for kinds that `ZMQ_EVENTS` does not make fetch half a message.
    fn has_event(&mut self, event: c_int) -> Result<bool, Errno> {
        Ok(self.raw.get_int(sys::ZMQ_EVENTS)? & event != 0)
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
    fn descriptor(&self) -> RawFd {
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
        let writable = match self.socket_type {
            Sub | Pull => Ok(false),
            Req if self.next.is_some() && !self.behaviour.relaxed => Ok(false),
            Req | Dealer | Push | Pair => {
                self.has_event(sys::ZMQ_POLLOUT).map(|room| room || self.is_pipe_closed())
            }
            Rep => Ok(self.look_ahead() == Err(Errno::FSM)),
            // For these libzmq says "writable" while the peer that matters is full.
            Pub | XPub | XSub | Router | Stream => Ok(!self.stalled),
        };
        Ok(writable.map_err(|errno| self.failed("send", errno))?)
    }

    fn woken(&mut self) {
        (self.woken, self.stalled) = (true, false);
    }

    fn maintain(&mut self) -> Result<(), BoxError> {
        if std::mem::take(&mut self.woken) || self.context.is_shut_down() {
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
        self.or_nothing(msg)
    }
}

/// Makes a type a [`Source`] by way of the source in one of its fields.
macro_rules! delegate_source {
    ([$($generics:tt)*] $wrapper:ty => $($field:tt).+) => {
        impl<$($generics)*> zloop::Source for $wrapper {
            fn descriptor(&self) -> std::os::fd::RawFd {
                self.$($field).+.descriptor()
            }

            fn is_readable(&mut self) -> Result<bool, zloop::BoxError> {
                self.$($field).+.is_readable()
            }

            fn is_writable(&mut self) -> Result<bool, zloop::BoxError> {
                self.$($field).+.is_writable()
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
