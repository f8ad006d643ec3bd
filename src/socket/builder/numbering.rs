//! A REQ's options, for a client that numbers its requests itself.

use std::marker::PhantomData;

use super::SocketBuilder;
use crate::ffi::sys;
use crate::kind::{self, SocketType};

impl SocketBuilder<kind::Req> {
    /// With a fixed identity, a late reply reaches the next socket too.
    pub(crate) fn wants_numbers(&self) -> bool {
        match self.settings.get(sys::ZMQ_REQ_CORRELATE) {
            Some(_) => self.settings.is(sys::ZMQ_REQ_CORRELATE, 1),
            None => self.was_given("identity"),
        }
    }

    /// Without the options that only a REQ has.
    pub(crate) fn as_dealer(&self) -> SocketBuilder<kind::Dealer> {
        let mut settings = self.settings.clone();
        settings.socket_type = Some(SocketType::Dealer);
        let only_for_req = [sys::ZMQ_REQ_CORRELATE, sys::ZMQ_REQ_RELAXED];
        settings.options.retain(|(option, _)| !only_for_req.contains(option));
        SocketBuilder { settings, kind: PhantomData }
    }
}
