//! A feed's frames, which are those of vLLM's cache events.
//!
//! The one addition is the [`Head`]. It goes only to a reader whose identity asks for it, and to
//! any other publisher that identity is just an identity.

use std::mem;

use super::FeedMessage;
use crate::{Frame, Msg};

const END: u64 = u64::MAX;
const HEAD: u64 = END - 1;
const WANTS_HEAD: &str = "zmqkit-feed-1 ";

/// No message has a number from here on, so a publisher may read a request as signed.
pub(super) const BEYOND_ALL: u64 = i64::MAX as u64;

/// Where a publisher stands as it begins a replay.
#[derive(Debug, Clone, Copy)]
pub(super) struct Head {
    pub(super) run: u64,
    /// The number that it will give next.
    pub(super) end: u64,
}

/// One message of a replay.
pub(super) enum Reply {
    Head(Head),
    Message(FeedMessage),
    /// From a publisher that leaves the topic out.
    Untitled(FeedMessage),
    End,
}

#[inline]
fn number_in(frame: &[u8]) -> Option<u64> {
    frame.try_into().ok().map(u64::from_be_bytes)
}

#[inline]
fn message(topic: Frame, number: u64, payload: Frame) -> Option<FeedMessage> {
    (number < BEYOND_ALL).then_some(FeedMessage { number, topic, payload, run: None })
}

#[inline]
pub(super) fn number_frame(number: u64) -> Frame {
    Frame::from(&number.to_be_bytes())
}

/// A live message's topic and number, if it is well formed.
#[inline]
pub(super) fn peek_live(msg: &Msg) -> Option<(&Frame, u64)> {
    let [topic, number, _] = &msg[..] else { return None };
    Some((topic, number_in(number).filter(|&number| number < BEYOND_ALL)?))
}

/// Takes the frames of a message that has passed [`peek_live`], and leaves its room.
#[inline(always)]
pub(super) fn take_live(msg: &mut Msg, number: u64, run: Option<u64>) -> FeedMessage {
    let [topic, _, payload] = &mut msg[..] else { unreachable!("it has three frames") };
    // Made first, so that nothing comes between the moves and they can go straight to the caller.
    let (no_topic, no_payload) = (Frame::new(), Frame::new());
    let (topic, payload) = (mem::replace(topic, no_topic), mem::replace(payload, no_payload));
    FeedMessage { number, topic, payload, run }
}

pub(super) fn parse_bitcoin(msg: Msg) -> Option<FeedMessage> {
    let [_, _, number] = &msg[..] else { return None };
    let number = u32::from_le_bytes(number[..].try_into().ok()?);
    let mut frames = msg.into_iter();
    message(frames.next()?, number.into(), frames.next()?)
}

pub(super) fn reader_identity(unique: u64) -> String {
    format!("{WANTS_HEAD}{unique:016x}")
}

pub(super) fn wants_head(identity: &[u8]) -> bool {
    identity.starts_with(WANTS_HEAD.as_bytes())
}

pub(super) fn request(first: u64) -> Msg {
    ("", first.to_be_bytes()).into()
}

/// As a ROUTER gets it: who asks, and the first number wanted.
pub(super) fn parse_request(msg: &Msg) -> Option<(&Frame, u64)> {
    let [reader, delimiter, first] = &msg[..] else { return None };
    Some((reader, number_in(first).filter(|_| delimiter.is_empty())?))
}

pub(super) fn reply(topic: Frame, number: u64, payload: Frame) -> Msg {
    ("", topic, number_frame(number), payload).into()
}

pub(super) fn head(head: Head) -> Msg {
    reply(Frame::new(), HEAD, [head.run, head.end].map(u64::to_be_bytes).as_flattened().into())
}

pub(super) fn end() -> Msg {
    reply(Frame::new(), END, Frame::new())
}

pub(super) fn parse_reply(mut msg: Msg) -> Option<Reply> {
    if !matches!(msg.len(), 3 | 4) || !msg.pop_front()?.is_empty() {
        return None;
    }
    let (payload, number) = (msg.pop_back()?, number_in(&msg.pop_back()?)?);
    match (number, msg.pop_back()) {
        (END, _) => Some(Reply::End),
        (HEAD, _) => {
            let (run, end) = payload.split_at_checked(8)?;
            let end = number_in(end).filter(|&end| end <= BEYOND_ALL)?;
            Some(Reply::Head(Head { run: number_in(run)?, end }))
        }
        (_, Some(topic)) => message(topic, number, payload).map(Reply::Message),
        (_, None) => message(Frame::new(), number, payload).map(Reply::Untitled),
    }
}
