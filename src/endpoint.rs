//! Checks endpoint text before libzmq sees it, and reads czmq's additions to it.

use std::net::Ipv6Addr;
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
        if text.trim() != text {
            return Err(Error::invalid("the endpoint starts or ends with white space"));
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
            Some((scheme, _)) if matches!(&*scheme.to_lowercase(), "tcp" | "ipc" | "inproc") => {
                Err(Error::new(ErrorKind::Unsupported, "the transport must be in lower case"))
            }
            Some((scheme, _)) => Err(Error::new(
                ErrorKind::Unsupported,
                format!("the transport {scheme:?} is not one of tcp, ipc and inproc"),
            )),
        }
    }

    fn parse_tcp(address: &'a str, side: Side) -> Result<Self> {
        let (host, port) = split_port(address)?;
        // A connect may name its source first: `source:port;host:port`.
        let target = match host.rsplit_once(';') {
            Some((source, target)) => {
                check_source(source).map_err(|cause| {
                    Error::invalid(format!("in the source before the ;, {cause}"))
                })?;
                target
            }
            None => host,
        };
        check_host(target, side)?;
        let port = Port::parse(port)?;
        let is_host_start = |c: char| c.is_ascii_alphanumeric() || "[:".contains(c);
        let is_definite = matches!(port, Port::Fixed(_))
            && unbracketed(target) != "*"
            && host.starts_with(is_host_start);
        if side == Side::Connect && !is_definite {
            return Err(Error::invalid(
                "a connect needs a definite host and port; wildcards are for bind",
            ));
        }
        Ok(Self::Tcp { host, port })
    }

    /// Whether the host is an IPv6 address, which libzmq reads only with its option on.
    pub(crate) fn needs_ipv6(&self) -> bool {
        matches!(self, Self::Tcp { host, .. } if host.rsplit(';').next().is_some_and(is_ipv6))
    }

    /// The host, if it is the name of a machine or an interface rather than an address.
    pub(crate) fn host_name(&self) -> Option<&'a str> {
        let Self::Tcp { host, .. } = *self else { return None };
        let host = unbracketed(host.rsplit(';').next()?);
        (host != "*" && !is_ipv6(host) && !is_numeric(host)).then_some(host)
    }
}

/// Drops the line end that a setting read from a file may have. In a path or a name it would be
/// valid, and the two ends would never meet; a tcp endpoint is refused for it.
pub(crate) fn without_trailing_space(text: &str) -> &str {
    if text.starts_with("tcp://") { text } else { text.trim_end() }
}

fn split_port(address: &str) -> Result<(&str, &str)> {
    let ends_in_address = address.ends_with(']') && is_ipv6(address);
    match address.rsplit_once(':') {
        Some((host, port)) if !ends_in_address && (is_ipv6(host) || !is_ipv6(address)) => {
            Ok((host, port))
        }
        _ => Err(Error::invalid("the port is missing, as in tcp://127.0.0.1:5555 or [::1]:5555")),
    }
}

fn check_source(source: &str) -> Result<()> {
    let (host, port) = split_port(source)?;
    check_host(host, Side::Bind)?;
    match Port::parse(port)? {
        Port::Search { .. } => Err(Error::invalid("the port must be a number or *")),
        _ => Ok(()),
    }
}

/// Refuses what no look-up can find. libzmq would go on trying it, and say nothing.
fn check_host(text: &str, side: Side) -> Result<()> {
    let host = unbracketed(text);
    let is_host_char = |c: char| c.is_ascii_alphanumeric() || ".-_:%".contains(c);
    // Such as `eth0:1`.
    let is_interface_alias =
        side == Side::Bind && host.starts_with(char::is_alphabetic) && !host.contains("::");
    let fault = match host {
        "*" => return Ok(()),
        _ if host.contains(['[', ']']) => "has a bracket too many or too few",
        _ if host.is_empty() || host.len() > MAX_HOST_LEN || !host.chars().all(is_host_char) => {
            "is not an address, an interface or a DNS name"
        }
        _ if host.ends_with('%') => "names no interface after its %",
        _ if is_ipv6(host) => return Ok(()),
        _ if host.contains(':') && !is_interface_alias => {
            "has a colon, but is not an IPv6 address; an endpoint takes one port"
        }
        _ if is_numeric(host) && !is_ipv4(host) => "is not a valid IPv4 address",
        _ if host.starts_with('.') || host.contains("..") => "has a dot too many",
        _ => return Ok(()),
    };
    Err(Error::invalid(format!("the host {text:?} {fault}")))
}

fn unbracketed(host: &str) -> &str {
    host.strip_prefix('[').and_then(|host| host.strip_suffix(']')).unwrap_or(host)
}

fn is_ipv6(host: &str) -> bool {
    unbracketed(host).split('%').next().is_some_and(|address| address.parse::<Ipv6Addr>().is_ok())
}

/// A single number is left to the system: it may be a container's name.
fn is_numeric(host: &str) -> bool {
    host.contains('.') && host.chars().all(|c| c.is_ascii_digit() || c == '.')
}

/// As the system reads one: a leading zero means octal, and the last number fills the bytes that
/// are left, as in `127.1`.
fn is_ipv4(host: &str) -> bool {
    let count = host.split('.').count();
    count <= 4
        && host.split('.').enumerate().all(|(index, digits)| {
            let bytes = if index + 1 == count { 4 - index } else { 1 };
            let radix = if digits.starts_with('0') { 8 } else { 10 };
            u64::from_str_radix(digits, radix).is_ok_and(|number| number >> (8 * bytes) == 0)
        })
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
