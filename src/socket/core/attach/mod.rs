//! Binding and connecting.

mod families;
mod freed;

use std::collections::HashSet;
use std::net::{SocketAddr, ToSocketAddrs};

use super::Core;
use crate::endpoint::{self, Endpoint, Port, Side};
use crate::error::{Error, ErrorKind, Result};
use crate::ffi::{Errno, sys};
use crate::kind::SocketType;
use crate::stock;
use crate::sys::fd::OwnedFd;
use crate::sys::socket_file::{self, SocketFile};
use crate::sys::{HAS_IPC, Occupant, is_listening};

#[derive(Default)]
pub(super) struct Attachments {
    latest: String,
    /// Whether it has ever had a tcp or ipc endpoint.
    used_the_system: bool,
    connects: HashSet<String>,
    refuses_ipc_takeover: bool,
    /// What must be released on unbind or drop, by endpoint.
    names: Vec<(String, Name)>,
    twins: Vec<families::Twin>,
    /// The inproc names that were not bound when the socket connected to them.
    early_connects: HashSet<String>,
    /// Every identity given to `connect_as`, when libzmq cannot be asked if one is free.
    identities: HashSet<Vec<u8>>,
}

enum Name {
    Inproc,
    SocketFile(SocketFile),
    /// A tcp port or an abstract ipc name, which the kernel holds until the listener is closed.
    Listener(freed::Address),
}

impl Core {
    pub(crate) fn endpoint(&self) -> &str {
        &self.attachments.latest
    }

    pub(super) fn has_only_inproc(&self) -> bool {
        !self.attachments.used_the_system
    }

    pub(crate) fn is_connected_to(&self, endpoint: &str) -> bool {
        self.attachments.connects.contains(endpoint)
    }

    pub(crate) fn refuse_ipc_takeover(&mut self) {
        self.attachments.refuses_ipc_takeover = true;
    }

    pub(crate) fn bind(&mut self, text: &str) -> Result<String> {
        let text = endpoint::without_trailing_space(text);
        let bound = self.with_endpoint(text, Side::Bind, |core, endpoint| match &endpoint {
            Endpoint::Tcp { host, port } => match endpoint.host_name() {
                Some(name) if core.behaviour.ipv6 => core.bind_both_families(name, port),
                Some(name) => core.bind_name(name, port),
                None if core.adopt_twin(text) => Ok(text.to_owned()),
                None => core.bind_tcp(host, port),
            },
            Endpoint::Ipc { path } => core.bind_ipc(text, path),
            Endpoint::Inproc => core.bind_inproc(text),
        });
        self.record("bind", text, bound)
    }

    pub(crate) fn bind_listener(&mut self, text: &str, listener: OwnedFd) -> Result<String> {
        let bound = self.with_endpoint(text, Side::Bind, |core, _| {
            // libzmq's I/O thread aborts on one that is not listening.
            if !is_listening(&listener) {
                return Err(Error::invalid("the descriptor is not a listening socket"));
            }
            rustix::io::ioctl_fionbio(&listener, true).map_err(std::io::Error::from)?;
            core.raw.bind_listener(text, listener)?;
            Ok(core.note_listener()?)
        });
        self.record("bind", text, bound)
    }

    pub(crate) fn connect(&mut self, text: &str) -> Result<()> {
        let text = endpoint::without_trailing_space(text);
        let connected = self.with_endpoint(text, Side::Connect, |core, endpoint| {
            core.check_can_connect(&endpoint)?;
            if stock::IGNORES_NEW_CONNECT && core.may_have_given_up(text, &endpoint)? {
                // It is not listed if libzmq has cleared it away itself.
                let _ = core.raw.detach(text);
            }
            core.connect_checked(text, &endpoint)
        });
        self.record("connect", text, connected).map(drop)
    }

    pub(crate) fn connect_as(&mut self, identity: &[u8], text: &str) -> Result<()> {
        let text = endpoint::without_trailing_space(text);
        let taken = || {
            Error::new(
                ErrorKind::AddrInUse,
                format!("the identity \"{}\" is taken", identity.escape_ascii()),
            )
        };
        let connected = self.with_endpoint(text, Side::Connect, |core, endpoint| {
            check_identity(identity)?;
            if core.behaviour.immediate {
                return Err(Error::invalid(
                    "libzmq ignores the identity on a socket with `immediate` on",
                ));
            }
            core.check_can_connect(&endpoint)?;
            if stock::ABORTS_ON_TAKEN_IDENTITY
                && !core.attachments.identities.insert(identity.to_vec())
            {
                return Err(taken());
            }
            core.raw.set(sys::ZMQ_CONNECT_ROUTING_ID, identity)?;
            let connected = core.connect_checked(text, &endpoint);
            connected
                .map_err(|error| if error.errno() == Some(libc::EEXIST) { taken() } else { error })
        });
        self.record("connect", text, connected).map(drop)
    }

    pub(crate) fn detach(&mut self, side: Side, text: &str) -> Result<()> {
        let text = endpoint::without_trailing_space(text);
        let detached = self.with_endpoint(text, Side::Bind, |core, endpoint| {
            if matches!(endpoint, Endpoint::Tcp { port: Port::Any | Port::Search { .. }, .. }) {
                return Err(Error::invalid(
                    "the port is a wildcard; pass the endpoint that `bind` returned",
                ));
            }
            let owned = core.attachments.names.iter().position(|(endpoint, _)| endpoint == text);
            match owned.map(|index| core.attachments.names.swap_remove(index).1) {
                Some(Name::Inproc) => core.context.names().unbind(&mut core.raw, text),
                Some(name) => core.raw.detach(text).inspect(|()| name.release()),
                None if core.attachments.early_connects.remove(text) => {
                    core.context.names().disconnect(&mut core.raw, text)
                }
                None => core.raw.detach(text),
            }
            .map_err(|errno| match Error::from(errno) {
                error if error.kind() == ErrorKind::NotFound => {
                    error.because("the socket is not attached there")
                }
                error => error,
            })
        });
        if detached.is_ok() {
            self.attachments.connects.remove(text);
            self.unbind_twin(text)?;
        }
        let verb = if side == Side::Bind { "unbind" } else { "disconnect" };
        detached.map_err(|error| error.during(format!("{verb} {} from", self.socket_type)).at(text))
    }

    pub(super) fn release_names(&mut self) {
        for (endpoint, name) in self.attachments.names.drain(..) {
            match name {
                // Fails only after a shutdown, when names no longer matter.
                Name::Inproc => _ = self.context.names().unbind(&mut self.raw, &endpoint),
                name => name.release(),
            }
        }
        if stock::ABORTS_ON_LATE_BIND
            && matches!(self.socket_type, SocketType::Router | SocketType::Rep)
        {
            return;
        }
        for endpoint in self.attachments.early_connects.drain() {
            let mut names = self.context.names();
            if names.is_awaited(&endpoint) {
                // What was sent stays queued for whoever binds the name.
                let _ = names.disconnect(&mut self.raw, &endpoint);
            }
        }
    }

    /// Checks the endpoint, and has IPv6 on during `call` if the endpoint needs it.
    fn with_endpoint<T>(
        &mut self,
        text: &str,
        side: Side,
        call: impl FnOnce(&mut Self, Endpoint<'_>) -> Result<T>,
    ) -> Result<T> {
        let endpoint = Endpoint::parse(text, side)?;
        if !HAS_IPC && matches!(endpoint, Endpoint::Ipc { .. }) {
            let cause = "ipc needs a Unix system; use tcp://127.0.0.1:PORT";
            return Err(Error::new(ErrorKind::Unsupported, cause));
        }
        if endpoint == Endpoint::Inproc && self.socket_type == SocketType::Stream {
            return Err(Error::new(
                ErrorKind::Unsupported,
                "STREAM carries raw bytes, which needs tcp or ipc",
            ));
        }
        if self.behaviour.ipv6 || !endpoint.needs_ipv6() {
            return call(self, endpoint);
        }
        self.raw.set_int(sys::ZMQ_IPV6, 1)?;
        let result = call(self, endpoint);
        self.raw.set_int(sys::ZMQ_IPV6, 0)?;
        result
    }

    fn record(&mut self, verb: &str, text: &str, resolved: Result<String>) -> Result<String> {
        let resolved = resolved
            .map_err(|error| error.during(format!("{verb} {} to", self.socket_type)).at(text))?;
        self.attachments.used_the_system |= !resolved.starts_with("inproc://");
        self.attachments.latest.clone_from(&resolved);
        Ok(resolved)
    }

    /// The endpoint of the listener just made.
    fn note_listener(&mut self) -> Result<String, Errno> {
        let resolved = self.raw.last_endpoint()?;
        if let Some(address) = freed::Address::of(&resolved) {
            address.mark_taken();
            self.attachments.names.push((resolved.clone(), Name::Listener(address)));
        }
        Ok(resolved)
    }

    fn bind_resolved(&mut self, text: &str) -> Result<String> {
        freed::bind_once_closed(text, || self.raw.bind(text))?;
        Ok(self.note_listener()?)
    }

    fn bind_tcp(&mut self, host: &str, port: &Port) -> Result<String> {
        match port {
            Port::Fixed(port) => self.bind_resolved(&format!("tcp://{host}:{port}")),
            Port::Any => self.bind_resolved(&format!("tcp://{host}:*")),
            Port::Search { range, random } => {
                self.bind_first_free(host, endpoint::search_order(range.clone(), *random))
            }
        }
    }

    fn bind_name(&mut self, name: &str, port: &Port) -> Result<String> {
        match self.bind_tcp(name, port) {
            Err(error) if error.kind() == ErrorKind::AddrNotAvailable => {
                self.bind_any_address(name, port, error)
            }
            bound => bound,
        }
    }

    /// libzmq tries only a name's first address, and before 4.3.5 none.
    fn bind_any_address(&mut self, name: &str, port: &Port, failure: Error) -> Result<String> {
        let Ok(addresses) = (name, 0).to_socket_addrs() else {
            return Err(failure.because(format!("{name:?} is no interface and no known host")));
        };
        for address in addresses {
            let host = match address {
                SocketAddr::V4(address) => address.ip().to_string(),
                SocketAddr::V6(address) if self.behaviour.ipv6 => format!("[{}]", address.ip()),
                SocketAddr::V6(_) => continue,
            };
            match self.bind_tcp(&host, port) {
                Err(error) if error.kind() == ErrorKind::AddrNotAvailable => {}
                bound => return bound,
            }
        }
        let family = if self.behaviour.ipv6 { "" } else { "IPv4 " };
        Err(failure.because(format!("no {family}address of {name:?} is on this machine")))
    }

    fn bind_first_free(&mut self, host: &str, ports: impl Iterator<Item = u16>) -> Result<String> {
        for port in ports {
            match self.bind_resolved(&format!("tcp://{host}:{port}")) {
                Err(error) if error.kind() == ErrorKind::AddrInUse => {}
                result => return result,
            }
        }
        Err(Error::from(Errno(libc::EADDRINUSE)).because("every port in the range is in use"))
    }

    fn bind_ipc(&mut self, text: &str, path: &str) -> Result<String> {
        // libzmq deletes whatever is at the path.
        let takes_over = match socket_file::occupant(path) {
            None => false,
            Some(Occupant::OpenSocket) => true,
            Some(Occupant::OtherFile) => {
                let cause = "a file that is not a socket is already there";
                return Err(Error::new(ErrorKind::AddrInUse, cause));
            }
        };
        if takes_over && self.attachments.refuses_ipc_takeover {
            let in_use = Error::from(Errno(libc::EADDRINUSE));
            return Err(in_use.because("another socket is listening there"));
        }
        let resolved = self.bind_resolved(text)?;
        if takes_over {
            log::warn!(
                "{} took over {text} from a socket that is still listening, and that will get no \
                 new peers; `ipc_takeover(false)` refuses instead",
                self.socket_type
            );
        }
        if let Some(file) = SocketFile::at(path) {
            self.attachments.names.push((resolved.clone(), Name::SocketFile(file)));
        }
        Ok(resolved)
    }

    /// Takes any name, the authenticator's included.
    pub(crate) fn bind_inproc(&mut self, text: &str) -> Result<String> {
        self.context.names().bind(&mut self.raw, text)?;
        self.attachments.names.push((text.to_owned(), Name::Inproc));
        Ok(text.to_owned())
    }

    /// Finds every failure before libzmq is called. An identity cannot be taken back: after a
    /// failed connect, the next one would get it.
    fn check_can_connect(&self, endpoint: &Endpoint<'_>) -> Result<()> {
        let unsupported = |cause| Err(Error::new(ErrorKind::Unsupported, cause));
        match endpoint {
            Endpoint::Inproc
                if stock::CONFLATES_FRAMES
                    && self.behaviour.conflate
                    && !self.socket_type.receives() =>
            {
                unsupported(
                    "the system's libzmq cannot conflate sends over inproc; conflate at the receiver",
                )
            }
            Endpoint::Inproc => Ok(()),
            _ if stock::KEEPS_OLD_VERDICT && self.behaviour.authenticates_on_reconnect => {
                unsupported(
                    "after reconnecting, the system's libzmq can admit a peer on the last one's \
                 credentials; bind, or set `reconnect_interval(None)`",
                )
            }
            _ if self.context.io_threads() == 0 => Err(Errno(sys::EMTHREAD).into()),
            Endpoint::Ipc { path: "@" } => Err(Errno::INVAL.into()),
            Endpoint::Ipc { path } if !socket_file::fits(path) => {
                Err(Errno(libc::ENAMETOOLONG).into())
            }
            _ => Ok(()),
        }
    }

    fn connect_checked(&mut self, text: &str, endpoint: &Endpoint<'_>) -> Result<String> {
        match endpoint {
            Endpoint::Inproc => {
                let mut names = self.context.names();
                names.connect(&mut self.raw, text)?;
                if names.is_awaited(text) {
                    self.attachments.early_connects.insert(text.to_owned());
                }
            }
            _ => self.raw.connect(text)?,
        }
        self.attachments.connects.insert(text.to_owned());
        Ok(text.to_owned())
    }

    /// The system's libzmq ignores some kinds' second connect to an endpoint, even when it has
    /// given up on the first, and cannot be asked whether it has. These are the signs.
    fn may_have_given_up(&mut self, text: &str, endpoint: &Endpoint<'_>) -> Result<bool, Errno> {
        use SocketType::{Dealer, Pub, Req, Sub};
        if *endpoint == Endpoint::Inproc || !self.attachments.connects.contains(text) {
            return Ok(false);
        }
        self.raw.handle_commands()?;
        let is_idle = match self.socket_type {
            Dealer | Sub => !self.look_ahead()?,
            Req => self.look_ahead() == Err(Errno::FSM) || self.behaviour.relaxed,
            Pub => true,
            _ => false,
        };
        if !is_idle {
            return Ok(false);
        }
        // Without reconnection it clears away the address, which leaves the name listed.
        if endpoint.host_name().is_some() && self.raw.get_int(sys::ZMQ_RECONNECT_IVL)? < 0 {
            return Ok(true);
        }
        Ok(matches!(self.socket_type, Dealer | Req)
            && self.raw.get_int(sys::ZMQ_EVENTS)? & sys::ZMQ_POLLOUT == 0)
    }
}

impl Name {
    fn release(self) {
        match self {
            Self::Inproc => {}
            Self::SocketFile(file) => file.remove(),
            Self::Listener(address) => address.mark_freed(),
        }
    }
}

pub(crate) fn check_identity(identity: &[u8]) -> Result<()> {
    match identity {
        [0, ..] => {
            Err(Error::invalid("an identity cannot start with a zero byte; libzmq generates those"))
        }
        _ if (1..=255).contains(&identity.len()) => Ok(()),
        _ => Err(Error::invalid(format!("an identity has 1 to 255 bytes, not {}", identity.len()))),
    }
}
