//! The start of a ZMTP handshake (ZeroMQ RFC 37), which is never completed.

use std::io::{self, ErrorKind};
use std::time::{Duration, Instant};

use super::dial::Line;
use crate::failure::Failure;
use crate::format::quoted;

const GREETING_LEN: usize = 64;

/// The signature and the major version. libzmq answers these with its whole greeting, whatever
/// mechanism we go on to name.
const OPENING: &[u8] = b"\xff\0\0\0\0\0\0\0\x01\x7f\x03";

/// How long to wait for that, before sending the rest to a peer that wants it first.
const HEAD_START: Duration = Duration::from_millis(300);

const LONGEST_COMMAND: u64 = 1 << 20;

/// The kinds by their numbers in a ZMTP 2 greeting.
const OLD_KINDS: [&str; 11] =
    ["PAIR", "PUB", "SUB", "REQ", "REP", "DEALER", "ROUTER", "PULL", "PUSH", "XPUB", "XSUB"];

pub(super) struct Greeting {
    pub(super) version: (u8, u8),
    pub(super) mechanism: String,
    /// Whether all of ours has been sent.
    is_answered: bool,
}

/// What a peer without security says about itself.
#[derive(Default)]
pub(super) struct Introduction {
    pub(super) kind: Vec<u8>,
    pub(super) identity: Vec<u8>,
}

pub(super) enum Fault {
    /// With the first bytes that it sent.
    NotZmtp(Vec<u8>),
    Silent,
    HungUp,
    Refused(Vec<u8>),
    Malformed,
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        if error.kind() == ErrorKind::TimedOut { Self::Silent } else { Self::HungUp }
    }
}

impl Fault {
    pub(super) fn at(self, endpoint: &str) -> Failure {
        let failed = |cause: &str| Failure::Failed(format!("{endpoint}: {cause}"));
        match self {
            Self::NotZmtp(said) => failed(
                "the peer does not speak ZMTP, so it is not a ZeroMQ socket",
            )
            .and(format_args!("It said {}. Check the port.", quoted(&said[..said.len().min(40)]))),
            Self::Silent => Failure::TimedOut(format!(
                "{endpoint}: the peer accepted the connection, but sent no ZMTP handshake in time"
            ))
            .and("It is frozen, or is not a ZeroMQ socket. Check its program, and the port."),
            Self::HungUp => {
                failed("the peer accepted the connection, and hung up without a handshake")
                    .and("It is not a ZeroMQ socket, or has too many connections. Check the port.")
            }
            Self::Refused(reason) => failed(&format!("the peer refused us: {}", quoted(&reason)))
                .and("Have its authenticator allow this machine's address."),
            Self::Malformed => failed("the peer's handshake is malformed")
                .and("Check which ZeroMQ library it uses, and anything that stands between."),
        }
    }
}

pub(super) fn greet(line: &mut Line) -> Result<Greeting, Fault> {
    line.say(OPENING);
    let is_answered = match hear_greeting(line, line.deadline.min(Instant::now() + HEAD_START)) {
        Err(Fault::Silent) => {
            line.say(&rest_of_greeting());
            hear_greeting(line, line.deadline).map(|()| true)
        }
        heard => heard.map(|()| false),
    }?;
    let (version, mechanism) = match line.heard[10] {
        0..=2 => ((2, 0), "NULL".into()),
        major => {
            let name = String::from_utf8_lossy(&line.heard[12..32]);
            ((major, line.heard[11]), name.trim_end_matches('\0').into())
        }
    };
    Ok(Greeting { version, mechanism, is_answered })
}

fn hear_greeting(line: &mut Line, until: Instant) -> Result<(), Fault> {
    for (at, mask) in [(0, 0xff), (9, 0x01)] {
        line.hear(at + 1, until)?;
        if line.heard[at] & mask != mask {
            return Err(Fault::NotZmtp(line.heard.clone()));
        }
    }
    line.hear(12, until)?;
    Ok(line.hear(if line.heard[10] < 3 { 12 } else { GREETING_LEN }, until)?)
}

fn rest_of_greeting() -> Vec<u8> {
    let mut rest = b"\x01NULL".to_vec();
    rest.resize(GREETING_LEN - OPENING.len(), 0);
    rest
}

/// Reads the peer's READY. Without ours it does not count us as a peer, and deals us no message.
pub(super) fn introduction(line: &mut Line, greeting: &Greeting) -> Result<Introduction, Fault> {
    if greeting.version.0 < 3 {
        let kind = OLD_KINDS.get(usize::from(line.heard[11])).ok_or(Fault::Malformed)?;
        return Ok(Introduction { kind: kind.as_bytes().into(), identity: Vec::new() });
    }
    if !greeting.is_answered {
        line.say(&rest_of_greeting());
    }
    let command = hear_command(line)?;
    let mut body = &command[..];
    match take_counted(&mut body, 1)? {
        b"READY" => {}
        b"ERROR" => return Err(Fault::Refused(take_counted(&mut body, 1)?.into())),
        _ => return Err(Fault::Malformed),
    }
    let mut peer = Introduction::default();
    while !body.is_empty() {
        let (name, value) = (take_counted(&mut body, 1)?, take_counted(&mut body, 4)?);
        match &name.to_ascii_lowercase()[..] {
            b"socket-type" => peer.kind = value.into(),
            b"identity" => peer.identity = value.into(),
            _ => {}
        }
    }
    if peer.kind.is_empty() { Err(Fault::Malformed) } else { Ok(peer) }
}

fn hear_command(line: &mut Line) -> Result<Vec<u8>, Fault> {
    line.hear(GREETING_LEN + 1, line.deadline)?;
    let start = match line.heard[GREETING_LEN] {
        0x04 => GREETING_LEN + 2,
        0x06 => GREETING_LEN + 9,
        _ => return Err(Fault::Malformed),
    };
    line.hear(start, line.deadline)?;
    let length = big_endian(&line.heard[GREETING_LEN + 1..start]);
    if length > LONGEST_COMMAND {
        return Err(Fault::Malformed);
    }
    let end = start + length as usize;
    line.hear(end, line.deadline)?;
    Ok(line.heard[start..end].to_vec())
}

/// Takes a field that starts with its length, in `width` bytes.
fn take_counted<'a>(body: &mut &'a [u8], width: usize) -> Result<&'a [u8], Fault> {
    let (length, rest) = body.split_at_checked(width).ok_or(Fault::Malformed)?;
    let (field, rest) =
        rest.split_at_checked(big_endian(length) as usize).ok_or(Fault::Malformed)?;
    *body = rest;
    Ok(field)
}

fn big_endian(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}
