//! Binding and connecting.

use std::collections::HashSet;
use std::fs;
use std::os::fd::OwnedFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::os::unix::net::SocketAddr;
use std::path::{self, PathBuf};

use super::Core;
use crate::endpoint::{self, Endpoint, Port, Side};
use crate::error::{Error, ErrorKind, Result};
use crate::ffi::{Errno, sys};
use crate::kind::SocketType;

#[derive(Default)]
pub(super) struct Attachments {
    latest: String,
    /// What must be released on unbind or drop, by endpoint.
    names: Vec<(String, Name)>,
    /// The inproc names that were not bound when the socket connected to them.
    early_connects: HashSet<String>,
    /// Every identity given to `connect_as`, when libzmq cannot be asked if one is free.
    identities: HashSet<Vec<u8>>,
}

enum Name {
    Inproc,
    SocketFile { path: PathBuf, device_and_inode: (u64, u64) },
}

impl Core {
    pub(crate) fn endpoint(&self) -> &str {
        &self.attachments.latest
    }

    pub(crate) fn bind(&mut self, text: &str) -> Result<String> {
        let bound = self.with_endpoint(text, Side::Bind, |core, endpoint| match endpoint {
            Endpoint::Tcp { host, port: Port::Search { range, random } } => {
                core.bind_first_free(host, endpoint::search_order(range, random))
            }
            Endpoint::Tcp { .. } => core.bind_resolved(text),
            Endpoint::Ipc { path } => core.bind_ipc(text, path),
            Endpoint::Inproc => core.bind_inproc(text),
        });
        self.record("bind", text, bound)
    }

    pub(crate) fn bind_listener(&mut self, text: &str, listener: OwnedFd) -> Result<String> {
        let bound = self.with_endpoint(text, Side::Bind, |core, _| {
            // libzmq's I/O thread aborts on one that is not listening.
            if !rustix::net::sockopt::socket_acceptconn(&listener).unwrap_or(false) {
                return Err(Error::invalid("the descriptor is not a listening socket"));
            }
            rustix::io::ioctl_fionbio(&listener, true).map_err(std::io::Error::from)?;
            core.raw.bind_listener(text, listener)?;
            Ok(core.raw.last_endpoint()?)
        });
        self.record("bind", text, bound)
    }

    pub(crate) fn connect(&mut self, text: &str) -> Result<()> {
        let connected = self.with_endpoint(text, Side::Connect, |core, endpoint| {
            core.check_can_connect(&endpoint)?;
            core.connect_checked(text, &endpoint)
        });
        self.record("connect", text, connected).map(drop)
    }

    pub(crate) fn connect_as(&mut self, identity: &[u8], text: &str) -> Result<()> {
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
            if !cfg!(vendored) && !core.attachments.identities.insert(identity.to_vec()) {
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
        let detached = self.with_endpoint(text, Side::Bind, |core, endpoint| {
            if matches!(endpoint, Endpoint::Tcp { port: Port::Any | Port::Search { .. }, .. }) {
                return Err(Error::invalid(
                    "the port is a wildcard; pass the endpoint that `bind` returned",
                ));
            }
            let owned = core.attachments.names.iter().position(|(endpoint, _)| endpoint == text);
            match owned.map(|index| core.attachments.names.swap_remove(index).1) {
                Some(Name::Inproc) => core.context.names().unbind(&mut core.raw, text),
                Some(file) => core.raw.detach(text).inspect(|()| file.remove_file()),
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
        let verb = if side == Side::Bind { "unbind" } else { "disconnect" };
        detached.map_err(|error| error.during(format!("{verb} {} from", self.socket_type)).at(text))
    }

    pub(super) fn release_names(&mut self) {
        for (endpoint, name) in self.attachments.names.drain(..) {
            match name {
                // Fails only after a shutdown, when names no longer matter.
                Name::Inproc => _ = self.context.names().unbind(&mut self.raw, &endpoint),
                file => file.remove_file(),
            }
        }
        // The system's libzmq aborts if a name is bound between these kinds' disconnect and close.
        if !cfg!(vendored) && matches!(self.socket_type, SocketType::Router | SocketType::Rep) {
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
        self.attachments.latest.clone_from(&resolved);
        Ok(resolved)
    }

    fn bind_resolved(&mut self, text: &str) -> Result<String> {
        self.raw.bind(text)?;
        Ok(self.raw.last_endpoint()?)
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
        if fs::symlink_metadata(path).is_ok_and(|file| !file.file_type().is_socket()) {
            return Err(Error::new(
                ErrorKind::AddrInUse,
                "a file that is not a socket is already there",
            ));
        }
        let resolved = self.bind_resolved(text)?;
        // `*` is a temporary file that libzmq removes, and `@` a name without a file.
        if !path.starts_with(['*', '@'])
            && let (Ok(file), Ok(path)) = (fs::symlink_metadata(path), path::absolute(path))
        {
            let name = Name::SocketFile { path, device_and_inode: (file.dev(), file.ino()) };
            self.attachments.names.push((resolved.clone(), name));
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
                if !cfg!(vendored) && self.behaviour.conflate && !self.socket_type.receives() =>
            {
                unsupported(
                    "the system's libzmq cannot conflate sends over inproc; conflate at the receiver",
                )
            }
            Endpoint::Inproc => Ok(()),
            _ if !cfg!(vendored) && self.behaviour.authenticates_on_reconnect => unsupported(
                "after reconnecting, the system's libzmq can admit a peer on the last one's \
                 credentials; bind, or set `reconnect_interval(None)`",
            ),
            _ if self.context.io_threads() == 0 => Err(Errno(sys::EMTHREAD).into()),
            Endpoint::Ipc { path: "@" } => Err(Errno::INVAL.into()),
            Endpoint::Ipc { path } if SocketAddr::from_pathname(path).is_err() => {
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
        Ok(text.to_owned())
    }
}

impl Name {
    /// Leaves the file alone if a later bind has replaced it.
    fn remove_file(&self) {
        if let Self::SocketFile { path, device_and_inode } = self
            && fs::symlink_metadata(path)
                .is_ok_and(|file| (file.dev(), file.ino()) == *device_and_inode)
            && let Err(error) = fs::remove_file(path)
        {
            log::warn!("cannot remove the socket file {}: {error}", path.display());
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
