//! Reads the values of options, and says how to mend a wrong one.

use std::time::Duration;

use zmqkit::SocketType;

/// How long a wait may take. `None` is for ever.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Timeout(pub(crate) Option<Duration>);

/// libzmq holds a linger as milliseconds in an `int`.
const LONGEST_TIME: Duration = Duration::from_secs(24 * 86_400);

pub(crate) fn timeout(text: &str) -> Result<Timeout, String> {
    if text == "never" { Ok(Timeout(None)) } else { time(text).map(|time| Timeout(Some(time))) }
}

pub(crate) fn time(text: &str) -> Result<Duration, String> {
    match humantime::parse_duration(text) {
        Ok(Duration::ZERO) => Err("a time must be longer than zero".into()),
        Ok(time) if time > LONGEST_TIME => Err("a time can be 24 days at most".into()),
        Ok(time) => Ok(time),
        Err(_) if text.parse::<f64>().is_ok_and(|number| number > 0.0) => {
            Err(format!("give it a unit: {text}s or {text}ms"))
        }
        Err(_) => Err("write a time such as 500ms, 2s or 1m".into()),
    }
}

pub(crate) fn count(text: &str) -> Result<u64, String> {
    let count = text.parse().ok().filter(|&count| count > 0);
    count.ok_or_else(|| "write a whole number, 1 or more".into())
}

/// The library checks the rest when the endpoint is used.
pub(crate) fn endpoint(text: &str) -> Result<String, String> {
    match text.split_once("://") {
        Some(("inproc", _)) => Err("inproc stays inside one process; use tcp:// or ipc://".into()),
        Some(_) => Ok(text.into()),
        None if text.parse::<u16>().is_ok() => Err(format!("write tcp://127.0.0.1:{text}")),
        None if text.contains('/') => Err(format!("write ipc://{text}")),
        None if text.contains(':') => Err(format!("write tcp://{text}")),
        None => Err("write tcp://HOST:PORT or ipc://PATH".into()),
    }
}

pub(crate) fn sending_kind(text: &str) -> Result<SocketType, String> {
    use SocketType::*;
    match text.parse() {
        Ok(kind @ (Push | Pub | XPub | Dealer | Router | Pair)) => Ok(kind),
        Ok(Pull) => Err("name your own socket: to send to a PULL, use `send push`".into()),
        Ok(Sub | XSub) => Err("name your own socket: to send to a SUB, use `send pub`".into()),
        Ok(Req | Rep) => Err(IN_TURNS.into()),
        _ => Err("the kind comes first: push, pub, dealer, router or pair".into()),
    }
}

pub(crate) fn receiving_kind(text: &str) -> Result<SocketType, String> {
    use SocketType::*;
    match text.parse() {
        Ok(kind @ (Pull | Sub | XSub | XPub | Dealer | Router | Pair)) => Ok(kind),
        Ok(Push) => Err("name your own socket: to receive from a PUSH, use `recv pull`".into()),
        Ok(Pub) => Err("name your own socket: to receive from a PUB, use `recv sub`".into()),
        Ok(Req | Rep) => Err(IN_TURNS.into()),
        _ => Err("the kind comes first: pull, sub, dealer, router, pair or xpub".into()),
    }
}

pub(crate) fn proxy_kind(text: &str) -> Result<SocketType, String> {
    use SocketType::*;
    match text.parse() {
        Ok(Req | Rep | Stream) | Err(_) => {
            Err("the usual pairs are `xsub xpub`, `router dealer` and `pull push`".into())
        }
        Ok(kind) => Ok(kind),
    }
}

const IN_TURNS: &str = "`zmqkit request` is the REQ socket, and `zmqkit reply` the REP";

/// "1 message" or "2 messages".
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
