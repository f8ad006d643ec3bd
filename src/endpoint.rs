//! Checks endpoint text before libzmq sees it, and reads czmq's additions to it.

use std::ops::RangeInclusive;

use crate::error::{Error, ErrorKind, Result};

/// libzmq asserts that whatever binds this name is an authenticator.
pub(crate) const ZAP_ENDPOINT: &str = "inproc://zeromq.zap.01";

/// What a port range covers when a bound is left out.
const DYNAMIC_PORTS: RangeInclusive<u16> = 49152..=65535;

/// The longest DNS name, and the most that libzmq's SOCKS client survives.
const MAX_HOST_LEN: usize = 255;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Bind,
    Connect,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Endpoint<'a> {
    Tcp { host: &'a str, port: Port },
    Ipc { path: &'a str },
    Inproc,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Port {
    Fixed(u16),
    /// The system chooses.
    Any,
    /// The first free one, from the start of the range or from a random place in it.
    Search {
        range: RangeInclusive<u16>,
        random: bool,
    },
}

impl<'a> Endpoint<'a> {
    pub(crate) fn parse(text: &'a str, side: Side) -> Result<Self> {
        if text.contains('\0') {
            return Err(Error::invalid("the endpoint contains a NUL byte"));
        }
        match text.split_once("://") {
            None => Err(Error::invalid("an endpoint starts with tcp://, ipc:// or inproc://")),
            Some(("tcp" | "ipc" | "inproc", "")) => Err(Error::invalid("nothing follows the ://")),
            Some(("tcp", address)) => Self::parse_tcp(address, side),
            Some(("ipc", path)) => Ok(Self::Ipc { path }),
            Some(_) if text == ZAP_ENDPOINT => {
                Err(Error::invalid("that name is reserved for the `Authenticator`"))
            }
            Some(("inproc", _)) => Ok(Self::Inproc),
            Some((scheme, _)) if scheme.starts_with(['@', '>']) => {
                Err(Error::invalid("an endpoint list with @ or > goes to `attach`"))
            }
            Some((scheme, _)) => Err(Error::new(
                ErrorKind::Unsupported,
                format!("the transport {scheme:?} is not one of tcp, ipc and inproc"),
            )),
        }
    }

    fn parse_tcp(address: &'a str, side: Side) -> Result<Self> {
        let Some((host, port)) = address.rsplit_once(':') else {
            return Err(Error::invalid("the port is missing, as in tcp://127.0.0.1:5555"));
        };
        // A connect may name its source first: `source:port;host:port`.
        let target = host.rsplit(';').next().unwrap_or(host);
        let is_host_char = |c: char| c.is_ascii_alphanumeric() || ".-_:%;[]*".contains(c);
        if target.is_empty() || target.len() > MAX_HOST_LEN || !host.chars().all(is_host_char) {
            return Err(Error::invalid("the host is not an address, an interface or a DNS name"));
        }
        let port = Port::parse(port)?;
        let is_host_start = |c: char| c.is_ascii_alphanumeric() || "[:".contains(c);
        let is_definite =
            matches!(port, Port::Fixed(_)) && target != "*" && host.starts_with(is_host_start);
        if side == Side::Connect && !is_definite {
            return Err(Error::invalid(
                "a connect needs a definite host and port; wildcards are for bind",
            ));
        }
        Ok(Self::Tcp { host, port })
    }

    /// Whether the host is an IPv6 address, which libzmq reads only with its option on.
    pub(crate) fn needs_ipv6(&self) -> bool {
        let has_colon =
            |host: &str| host.rsplit(';').next().is_some_and(|target| target.contains(':'));
        matches!(self, Self::Tcp { host, .. } if has_colon(host))
    }
}

impl Port {
    fn parse(text: &str) -> Result<Self> {
        let bad = || {
            Error::invalid(format!(
                "the port {text:?} is not a number up to 65535, *, !, or a range such as *[6000-6100]"
            ))
        };
        let number = |digits: &str| match digits.starts_with('+') {
            true => Err(bad()),
            false => digits.parse::<u16>().map_err(|_| bad()),
        };
        let random = text.starts_with('!');
        match text.strip_prefix(['*', '!']) {
            None => {
                Ok(Some(number(text)?).filter(|&port| port != 0).map_or(Self::Any, Self::Fixed))
            }
            Some("") if random => Ok(Self::Search { range: DYNAMIC_PORTS, random }),
            Some("") => Ok(Self::Any),
            Some(range) => {
                let bounds = range
                    .strip_prefix('[')
                    .and_then(|range| range.strip_suffix(']')?.split_once('-'));
                let (first, last) = bounds.ok_or_else(bad)?;
                let bound = |digits: &str, default| {
                    if digits.is_empty() { Ok(default) } else { number(digits) }
                };
                let range =
                    bound(first, *DYNAMIC_PORTS.start())?..=bound(last, *DYNAMIC_PORTS.end())?;
                if range.is_empty() || range.contains(&0) {
                    Err(bad())
                } else {
                    Ok(Self::Search { range, random })
                }
            }
        }
    }
}

/// The ports of a search, in the order to try them.
pub(crate) fn search_order(range: RangeInclusive<u16>, random: bool) -> impl Iterator<Item = u16> {
    let start = if random { fastrand::u16(range.clone()) } else { *range.start() };
    (start..=*range.end()).chain(*range.start()..start)
}

/// Splits czmq's `@bind,>connect,unmarked` list.
pub(crate) fn split_list(list: &str, unmarked: Side) -> impl Iterator<Item = (Side, &str)> {
    list.split(',').map(str::trim).map(move |item| match item.split_at_checked(1) {
        Some(("@", endpoint)) => (Side::Bind, endpoint),
        Some((">", endpoint)) => (Side::Connect, endpoint),
        _ => (unmarked, item),
    })
}
