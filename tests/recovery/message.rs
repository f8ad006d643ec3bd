//! The numbered messages that scenarios send, and their form on a plain stream.

use crate::common::raw_peer::{COMMAND, LONG, MORE};
use crate::options::Options;

pub(crate) type Frames = Vec<Vec<u8>>;

/// A head that says who sent it, and a body that follows from the head.
pub(crate) fn compose(options: &Options, life: usize, number: usize, size: usize) -> Frames {
    let head = format!("{} {life} {number} {size}\n", number % options.topics).into_bytes();
    let frames = vec![head, vec![number as u8; size]];
    if options.single_frames { vec![frames.concat()] } else { frames }
}

/// A message that has arrived whole.
pub(crate) struct Whole {
    pub(crate) envelope: Frames,
    pub(crate) life: usize,
    number: usize,
}

impl Whole {
    /// Either way, `Display` and the error are the word for the ledger.
    pub(crate) fn parse(frames: &[impl AsRef<[u8]>]) -> Result<Self, String> {
        let frames: Vec<&[u8]> = frames.iter().map(AsRef::as_ref).collect();
        Self::check(&frames).ok_or_else(|| {
            let lengths: Vec<_> = frames.iter().map(|frame| frame.len().to_string()).collect();
            format!("damaged:{}", lengths.join("+"))
        })
    }

    fn check(frames: &[&[u8]]) -> Option<Self> {
        let (envelope, (head, body)) = match frames {
            [only] => (&[][..], only.split_at(only.iter().position(|&byte| byte == b'\n')? + 1)),
            [envelope @ .., head, body] => (envelope, (*head, *body)),
            [] => return None,
        };
        let fields = std::str::from_utf8(head).ok()?.split_whitespace();
        let fields: Option<Vec<usize>> = fields.map(|field| field.parse().ok()).collect();
        let [_topic, life, number, size] = fields?[..] else { return None };
        let envelope = envelope.iter().map(|frame| frame.to_vec()).collect();
        (body == vec![number as u8; size]).then_some(Self { envelope, life, number })
    }
}

impl std::fmt::Display for Whole {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "got:{}:{}", self.life, self.number)
    }
}

/// ZMTP's framing, which serves between a STREAM socket and its peers too.
pub(crate) fn encode(frames: &Frames) -> Vec<u8> {
    crate::common::raw_peer::message(&frames.iter().map(Vec::as_slice).collect::<Vec<_>>())
}

pub(crate) enum Unit {
    Command(Vec<u8>),
    Message(Frames),
}

/// Finds the messages and commands in a stream that arrives in pieces.
#[derive(Default)]
pub(crate) struct Decoder {
    bytes: Vec<u8>,
    frames: Frames,
}

impl Decoder {
    pub(crate) fn feed(&mut self, bytes: &[u8]) -> Vec<Unit> {
        self.bytes.extend_from_slice(bytes);
        let (mut units, mut rest) = (Vec::new(), &self.bytes[..]);
        while let Some((flags, body, after)) = split_frame(rest) {
            rest = after;
            if flags & COMMAND != 0 {
                units.push(Unit::Command(body.to_vec()));
                continue;
            }
            self.frames.push(body.to_vec());
            if flags & MORE == 0 {
                units.push(Unit::Message(std::mem::take(&mut self.frames)));
            }
        }
        self.bytes = rest.to_vec();
        units
    }
}

fn split_frame(bytes: &[u8]) -> Option<(u8, &[u8], &[u8])> {
    let (&flags, rest) = bytes.split_first()?;
    let (len, rest) = rest.split_at_checked(if flags & LONG == 0 { 1 } else { 8 })?;
    let len = len.iter().fold(0, |len, &byte| len << 8 | usize::from(byte));
    rest.split_at_checked(len).map(|(body, rest)| (flags, body, rest))
}
