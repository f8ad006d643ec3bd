//! Moving whole messages in and out, without waiting.

use std::mem;

use super::Core;
use super::metering::payload;
use crate::error::{Error, ErrorKind, Result};
use crate::ffi::{Errno, Part, extensions};
use crate::frame::{Frame, Msg};
use crate::kind::SocketType;
use crate::stock;

/// libzmq's subscription tree recurses for each byte of a topic, and 64 KiB overflows a stack.
const MAX_TOPIC_LEN: usize = 4096;

/// A conflating receive skips at most this many messages, so that a flood cannot hold it.
const MAX_SKIPPED: usize = 10_000;

impl Core {
    #[inline]
    pub(crate) fn try_recv(&mut self) -> Result<Option<Msg>> {
        let mut msg = Msg::new();
        Ok(self.try_recv_into(&mut msg)?.then_some(msg))
    }

    /// Replaces `msg` with the next message, reusing its room. After false it holds leftovers.
    #[inline]
    pub(crate) fn try_recv_into(&mut self, msg: &mut Msg) -> Result<bool> {
        match self.take_into(msg) {
            Ok(false) if self.finished => Err(self.failed("receive", pipe_closed())),
            Ok(false) => {
                self.signals.denied_input = true;
                Ok(false)
            }
            result => result.map_err(|errno| self.failed("receive", errno)),
        }
    }

    #[inline]
    pub(super) fn take_message(&mut self) -> Result<Option<Msg>, Errno> {
        let mut msg = Msg::new();
        Ok(self.take_into(&mut msg)?.then_some(msg))
    }

    #[inline(always)]
    fn take_into(&mut self, msg: &mut Msg) -> Result<bool, Errno> {
        self.stop_abandoned_monitor();
        // Read first: what was sent before the pipe closed is then sure to be seen.
        let was_closed = self.is_pipe_closed();
        let found = match &mut self.next {
            Some(next) => {
                mem::swap(next, msg);
                self.next = None;
                true
            }
            None if stock::HIDES_SUBSCRIBERS && self.subscriptions.is_some() => {
                self.take_subscription(msg)?
            }
            None => self.read_into(msg)?,
        };
        if self.behaviour.conflate && found {
            self.skip_to_newest(msg);
        }
        self.finished = was_closed && !found;
        self.conversation.received |= found;
        Ok(found)
    }

    #[cold]
    fn skip_to_newest(&mut self, msg: &mut Msg) {
        let mut other = Msg::new();
        // Peers are read in turn, so a later read can be an older message.
        self.arrival = self.arrival.max(self.last_arrival());
        for _ in 0..MAX_SKIPPED {
            let Ok(true) = self.read_into(&mut other) else { break };
            let arrival = self.last_arrival();
            if arrival == 0 || arrival >= self.arrival {
                self.arrival = self.arrival.max(arrival);
                mem::swap(msg, &mut other);
            }
            self.ledger.skipped.add(payload(self.socket_type, &other));
        }
    }

    /// When the message just read arrived, or 0 if libzmq cannot tell. It tells only once.
    fn last_arrival(&mut self) -> u64 {
        let mut arrival = [0; 8];
        let _ = self.raw.get(extensions::LAST_ARRIVAL, &mut arrival);
        u64::from_ne_bytes(arrival)
    }

    /// Whether a message is waiting, found out by receiving it early.
    pub(super) fn look_ahead(&mut self) -> Result<bool, Errno> {
        if self.next.is_none() {
            self.next = self.take_message()?;
        }
        Ok(self.next.is_some())
    }

    /// libzmq writes each frame where it will stay: moving one costs as much as receiving it.
    #[inline(always)]
    pub(super) fn read_into(&mut self, msg: &mut Msg) -> Result<bool, Errno> {
        let mut len = 0;
        loop {
            if len == msg.len() {
                msg.append(Frame::new());
            }
            let frame = &mut msg[len];
            match self.raw.recv(&mut frame.0) {
                Ok(()) => len += 1,
                // Messages arrive whole, so a missing tail never comes: the head is dropped.
                Err(Errno::AGAIN) => return Ok(false),
                Err(errno) => return Err(errno),
            }
            let more = frame.0.has_more();
            if stock::MISCOUNTS_SHARED_FRAMES
                && self.socket_type == SocketType::XPub
                && frame.0.is_shared()
            {
                *frame = frame.clone();
            }
            if !more {
                msg.truncate(len);
                if stock::LACKS_EXTENSIONS {
                    self.ledger.received.add(payload(self.socket_type, msg));
                }
                return Ok(true);
            }
        }
    }

    /// Sends the whole message, or returns false and leaves it as it was. After false, new room
    /// is sure to cause an edge on the descriptor.
    #[inline]
    pub(crate) fn offer(&mut self, msg: &mut Msg) -> Result<bool> {
        self.stop_abandoned_monitor();
        if stock::SEES_PEERS_LATE && self.monitor.is_some() {
            self.raw.handle_commands().map_err(|errno| self.failed("send", errno))?;
        }
        let bytes = payload(self.socket_type, msg);
        let sent = self
            .check_shape(msg)
            .and_then(|()| self.write_message(msg))
            .map_err(|error| self.failed("send", error))?;
        if sent {
            self.ledger.accepted.add(bytes);
        }
        Ok(sent)
    }

    #[inline]
    pub(crate) fn try_send(&mut self, msg: &mut Msg) -> Result<()> {
        if self.offer(msg)? { Ok(()) } else { Err(self.failed("send", Errno::AGAIN)) }
    }

    /// Refuses what libzmq would drop silently, misread or crash on.
    #[inline]
    fn check_shape(&mut self, msg: &mut Msg) -> Result<()> {
        let fault = match (self.socket_type, &mut msg[..]) {
            (_, []) => "the message has no frames",
            (SocketType::Router, [_]) => {
                "the message needs the peer's identity and then at least one frame"
            }
            (SocketType::Stream, [_, data]) if data.is_empty() => {
                "the data is empty; `close_peer` ends a connection"
            }
            (SocketType::Stream, [_] | [_, _, _, ..]) => {
                "the message must be the peer's identity and one frame"
            }
            (SocketType::XSub, frames) => return check_upstream(frames),
            (SocketType::Req | SocketType::Rep, _)
                if self.next.is_some() && !self.behaviour.relaxed =>
            {
                return Err(Errno::FSM.into());
            }
            (SocketType::Push | SocketType::Pub, [_, _, ..])
                if stock::CONFLATES_FRAMES && self.behaviour.conflate =>
            {
                let cause = "the system's libzmq conflates only single frames; the vendored build takes any message";
                return Err(Error::new(ErrorKind::Unsupported, cause));
            }
            _ => return Ok(()),
        };
        Err(Error::invalid(fault))
    }

    #[inline]
    pub(crate) fn write_message(&mut self, msg: &mut Msg) -> Result<bool> {
        let Some((first, rest)) = msg.split_first_mut() else { return Ok(true) };
        let part = Part { last: rest.is_empty() };
        if let Err(errno) = self.raw.send(&mut first.0, part) {
            if !self.retry_first_frame(errno, first, part)? {
                return Ok(false);
            }
        }
        for index in 0..rest.len() {
            let part = Part { last: index + 1 == rest.len() };
            if let Err(errno) = self.raw.send(&mut rest[index].0, part) {
                let error = self.abandon(errno, &mut rest[index + 1..]);
                *msg = Msg::new();
                return Err(error);
            }
        }
        self.conversation.sent = true;
        if self.behaviour.relaxed {
            // It answers the request that this one replaces.
            self.next = None;
        }
        Ok(true)
    }

    /// A send looks at the socket's commands only once a millisecond, so a refusal may be stale.
    #[cold]
    fn retry_first_frame(&mut self, refusal: Errno, frame: &mut Frame, part: Part) -> Result<bool> {
        use SocketType::{Dealer, Pair, Router, Stream};
        if !matches!(refusal, Errno::AGAIN | Errno::HOSTUNREACH) {
            return Err(refusal.into());
        }
        if matches!(self.socket_type, Pair | Dealer | Router | Stream) {
            // libzmq lets go of a peer that has left only when a receive finds its end.
            self.look_ahead()?;
        }
        self.raw.handle_commands()?;
        match self.raw.send(&mut frame.0, part) {
            Ok(()) => Ok(true),
            Err(Errno::AGAIN) if self.is_pipe_closed() => Err(pipe_closed()),
            Err(Errno::AGAIN) => {
                self.stall();
                Ok(false)
            }
            Err(errno) => Err(errno.into()),
        }
    }

    /// Gives up a message whose peer left between two frames. The vendored libzmq never asks this.
    #[cold]
    fn abandon(&mut self, errno: Errno, unsent: &mut [Frame]) -> Error {
        if errno != Errno::AGAIN {
            return errno.into();
        }
        // These kinds discard frames up to the next last one, which must not be another message's.
        if matches!(self.socket_type, SocketType::Push | SocketType::Dealer | SocketType::Req)
            && !unsent.is_empty()
        {
            let _ = self.raw.send(&mut Frame::new().0, Part { last: true });
        }
        Error::new(
            ErrorKind::MessageLost,
            "the peer left in the middle of the message, and none of it was delivered",
        )
    }
}

/// An XSUB's message is a subscription if it starts with a byte 0 or 1, and otherwise data.
fn check_upstream(frames: &mut [Frame]) -> Result<()> {
    match frames {
        [first, _, ..] if matches!(first.first(), Some(0 | 1)) => {
            Err(Error::invalid("a subscription must be a message of one frame"))
        }
        [only] if matches!(only.first(), Some(0 | 1)) => check_topic(&only[1..]),
        _ if !stock::MISCOUNTS_SHARED_FRAMES => Ok(()),
        _ => {
            frames.iter_mut().for_each(|frame| *frame = frame.clone());
            Ok(())
        }
    }
}

pub(crate) fn check_topic(topic: &[u8]) -> Result<()> {
    match topic.len() {
        0..=MAX_TOPIC_LEN => Ok(()),
        len => {
            Err(Error::invalid(format!("the topic has {len} bytes; the most is {MAX_TOPIC_LEN}")))
        }
    }
}

fn pipe_closed() -> Error {
    Error::new(
        ErrorKind::Closed,
        "the other end of the actor's pipe has closed; the actor's `stop` gives its result",
    )
}
