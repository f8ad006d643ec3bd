//! A REQ's options, for a client that numbers its requests itself.

use std::marker::PhantomData;

use super::SocketBuilder;
use crate::ffi::sys;
use crate::kind::{self, SocketType};

impl SocketBuilder<kind::Req> {
    /// Only on request, since a server may take no more than one address.
    pub(crate) fn wants_numbers(&self) -> bool {
        self.settings.is(sys::ZMQ_REQ_CORRELATE, 1)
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
