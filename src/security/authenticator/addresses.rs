//! Where peers connect from, and the lists that they are checked against.

use std::fmt;
use std::net::IpAddr;

use super::Refusal;
use crate::error::{Error, Result};

/// Where a peer connects from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PeerAddress {
    /// Over tcp. An IPv4 peer has an IPv4 address, even at an IPv6 socket.
    Ip(IpAddr),
    /// Over ipc, as the kernel vouches.
    #[non_exhaustive]
    Ipc {
        /// The user that the peer's process runs as.
        uid: u32,
        /// Its group.
        gid: u32,
    },
    /// libzmq could not tell. Any address list refuses such a peer.
    Unknown,
}

impl PeerAddress {
    /// libzmq gives an IP address with any `%scope`, or `localhost:uid:gid:pid`.
    pub(super) fn parse(text: &str) -> Self {
        let ip = text.split('%').next().and_then(|ip| ip.parse::<IpAddr>().ok());
        let ipc = || {
            let mut ids = text.strip_prefix("localhost:")?.split(':').map(|id| id.parse().ok());
            Some(Self::Ipc { uid: ids.next()??, gid: ids.next()?? })
        };
        ip.map(|ip| Self::Ip(ip.to_canonical())).or_else(ipc).unwrap_or(Self::Unknown)
    }
}

impl fmt::Display for PeerAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ip(ip) => ip.fmt(f),
            Self::Ipc { uid, .. } => write!(f, "ipc (uid {uid})"),
            Self::Unknown => f.write_str("an unknown address"),
        }
    }
}

/// The addresses that share their first `prefix_len` bits with `base`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Network {
    base: IpAddr,
    prefix_len: u8,
}

impl Network {
    /// Without a prefix, the one address.
    pub(super) fn new(base: IpAddr, prefix_len: Option<u8>) -> Result<Self> {
        let bits = if base.is_ipv4() { 32 } else { 128 };
        match prefix_len.unwrap_or(bits) {
            len if len > bits => {
                Err(Error::invalid(format!("{base}/{len} has a prefix of more than {bits} bits")))
            }
            len @ 96.. if base != base.to_canonical() => {
                Ok(Self { base: base.to_canonical(), prefix_len: len - 96 })
            }
            prefix_len => Ok(Self { base, prefix_len }),
        }
    }

    fn contains(self, address: IpAddr) -> bool {
        let shared_bits = match (self.base, address) {
            (IpAddr::V4(base), IpAddr::V4(address)) => {
                (base.to_bits() ^ address.to_bits()).leading_zeros()
            }
            (IpAddr::V6(base), IpAddr::V6(address)) => {
                (base.to_bits() ^ address.to_bits()).leading_zeros()
            }
            _ => return false,
        };
        shared_bits >= self.prefix_len.into()
    }
}

#[derive(Debug, Default)]
pub(super) struct AddressLists {
    /// `None` is no list, whereas an empty one allows nobody.
    pub(super) allowed: Option<Vec<Network>>,
    pub(super) denied: Option<Vec<Network>>,
    pub(super) allows_ipc: bool,
}

impl AddressLists {
    pub(super) fn exist(&self) -> bool {
        self.allowed.is_some() || self.denied.is_some()
    }

    pub(super) fn check(&self, address: PeerAddress) -> Result<(), Refusal> {
        let has = |list: &Option<Vec<Network>>, ip| list.iter().flatten().any(|n| n.contains(ip));
        let allowed = match address {
            PeerAddress::Ip(ip) if has(&self.denied, ip) => return Err(Refusal::AddressDenied),
            PeerAddress::Ip(ip) => self.allowed.is_none() || has(&self.allowed, ip),
            PeerAddress::Ipc { .. } => self.allowed.is_none() || self.allows_ipc,
            PeerAddress::Unknown => !self.exist(),
        };
        if allowed { Ok(()) } else { Err(Refusal::AddressNotAllowed) }
    }
}

// No loopback connection has these addresses, so they are tested here.
#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scope_does_not_hide_an_address() {
        let denied = Some(vec![Network::new("fe80::".parse().unwrap(), Some(10)).unwrap()]);
        let lists = AddressLists { denied, ..Default::default() };
        assert_eq!(lists.check(PeerAddress::parse("fe80::1%eth0")), Err(Refusal::AddressDenied));
        assert_eq!(lists.check(PeerAddress::parse("fec0::1")), Ok(()));
    }

    #[test]
    fn no_list_admits_what_it_cannot_read() {
        let all = Some(vec![Network::new([0; 4].into(), Some(0)).unwrap()]);
        for lists in [
            AddressLists { allowed: all, allows_ipc: true, denied: None },
            AddressLists { denied: Some(Vec::new()), ..Default::default() },
        ] {
            for text in ["", "localhost", "localhost:x:y", "127.0.0.1:0:0:1", "127.1"] {
                assert_eq!(lists.check(PeerAddress::parse(text)), Err(Refusal::AddressNotAllowed));
            }
        }
    }
}
