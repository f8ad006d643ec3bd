//! With `ipv6` on, a name is bound in both families. libzmq takes only its IPv6 address.

use std::net::SocketAddrV6;

use crate::endpoint::{Port, Side};
use crate::error::{ErrorKind, Result};
use crate::ffi::sys;
use crate::socket::core::Core;

/// How often the system may choose a port that is free in only one family.
const PORT_CHOICES: usize = 16;

/// The IPv4 listener that goes with an IPv6 one.
pub(super) struct Twin {
    /// The IPv6 one's endpoint, as it was given and as it was bound.
    of: [String; 2],
    endpoint: String,
}

impl Core {
    /// Returns the IPv6 endpoint, if the name has one.
    pub(super) fn bind_both_families(&mut self, name: &str, port: &Port) -> Result<String> {
        let mut choices = if *port == Port::Any { PORT_CHOICES } else { 1 };
        loop {
            let first = match self.bind_name(name, port) {
                Err(error) if error.kind() != ErrorKind::AddrInUse => {
                    return self.bind_name_in_ipv4(name, port).or(Err(error));
                }
                bound => bound?,
            };
            let Some(number) = ipv6_port(&first) else { return Ok(first) };
            choices -= 1;
            match self.bind_name_in_ipv4(name, &Port::Fixed(number)) {
                Ok(endpoint) => {
                    let of = [format!("tcp://{name}:{number}"), first.clone()];
                    self.attachments.twins.push(Twin { of, endpoint });
                }
                // It has no IPv4 address.
                Err(error) if error.kind() != ErrorKind::AddrInUse => {}
                Err(_) if choices > 0 => {
                    self.detach(Side::Bind, &first)?;
                    continue;
                }
                Err(_) => log::warn!(
                    "{} at {first} takes no IPv4 peers: that port of {name} is in use",
                    self.socket_type
                ),
            }
            return Ok(first);
        }
    }

    /// Whether the endpoint is bound already as a twin. From now on it stands alone.
    pub(super) fn adopt_twin(&mut self, endpoint: &str) -> bool {
        self.take_twin(|twin| twin.endpoint == endpoint).is_some()
    }

    /// For an endpoint that has just been unbound.
    pub(super) fn unbind_twin(&mut self, endpoint: &str) -> Result<()> {
        self.adopt_twin(endpoint);
        let twin = self.take_twin(|twin| twin.of.iter().any(|first| first == endpoint));
        twin.map_or(Ok(()), |twin| self.detach(Side::Bind, &twin.endpoint))
    }

    fn take_twin(&mut self, is_wanted: impl Fn(&Twin) -> bool) -> Option<Twin> {
        let index = self.attachments.twins.iter().position(is_wanted)?;
        Some(self.attachments.twins.swap_remove(index))
    }

    fn bind_name_in_ipv4(&mut self, name: &str, port: &Port) -> Result<String> {
        self.raw.set_int(sys::ZMQ_IPV6, 0)?;
        self.behaviour.ipv6 = false;
        let bound = self.bind_name(name, port);
        self.behaviour.ipv6 = true;
        self.raw.set_int(sys::ZMQ_IPV6, 1)?;
        bound
    }
}

/// `None` for an IPv4 address, in either spelling.
fn ipv6_port(endpoint: &str) -> Option<u16> {
    let address: SocketAddrV6 = endpoint.strip_prefix("tcp://")?.parse().ok()?;
    address.ip().to_ipv4_mapped().is_none().then_some(address.port())
}
