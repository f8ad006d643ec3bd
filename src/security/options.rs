//! The socket builder's security options.

use std::ffi::c_int;

use super::passwords::{check_length, check_login};
use super::{Certificate, KeyPair, PublicKey};
use crate::error::Error;
use crate::ffi::sys;
use crate::kind::Handshakes;
use crate::socket::SocketBuilder;

/// With a domain, refuses every peer while no authenticator is bound; without one, asks none. A
/// draft option, but one that every supported libzmq accepts.
const ZMQ_ZAP_ENFORCE_DOMAIN: c_int = 93;

/// czmq's default. There must be one: without it libzmq aborts on PLAIN and admits all on CURVE.
const DEFAULT_DOMAIN: &str = "global";

/// A socket takes at most one of these roles.
const ROLES: [&str; 5] =
    ["curve_server", "plain_server", "curve_server_for_anyone", "curve_client", "plain_client"];

/// The roles in which libzmq asks no authenticator.
const UNCHECKED_ROLES: &[&str] = ROLES.split_at(2).1;

/// The options that promise that it does.
const CHECKS: [&str; 2] = ["auth_domain", "authenticate_addresses"];

/// What a socket's own CURVE keys can come from: a [`KeyPair`], or a [`Certificate`] that has its
/// secret key.
pub trait CurveKeys: sealed::Sealed {}

mod sealed {
    pub trait Sealed {
        fn pair(&self) -> Option<&super::KeyPair>;
    }
}

impl CurveKeys for KeyPair {}
impl sealed::Sealed for KeyPair {
    fn pair(&self) -> Option<&KeyPair> {
        Some(self)
    }
}

impl CurveKeys for Certificate {}
impl sealed::Sealed for Certificate {
    fn pair(&self) -> Option<&KeyPair> {
        self.key_pair()
    }
}

impl<T: CurveKeys> CurveKeys for &T {}
impl<T: CurveKeys> sealed::Sealed for &T {
    fn pair(&self) -> Option<&KeyPair> {
        T::pair(self)
    }
}

fn no_secret_key(role: &str) -> Error {
    Error::invalid(format!(
        "{role} needs a certificate with its secret key, as in a `_secret` file"
    ))
}

/// Security, for tcp and ipc: inproc has no handshake. A socket takes one role, and giving it a
/// second is an error.
///
/// With the system's libzmq, a socket that asks the authenticator can connect only with
/// [`reconnect_interval(None)`](Self::reconnect_interval): after reconnecting by itself, that
/// library can apply the answer about the last peer to the next.
impl<K: Handshakes> SocketBuilder<K> {
    /// Encrypts, and admits the clients that the context's [`Authenticator`](super::Authenticator)
    /// admits. While there is none, that is nobody.
    #[doc(alias("ZMQ_CURVE_SERVER", "ZMQ_CURVE_SECRETKEY", "zsock_set_curve_server"))]
    pub fn curve_server(self, keys: &impl CurveKeys) -> Self {
        self.serve_curve("curve_server", keys).ask_authenticator("curve_server")
    }

    /// Encrypts, and admits every client that knows this server's public key. No authenticator is
    /// asked, so no address list applies, and a client can choose its own user id.
    ///
    /// ```
    /// use zmqkit::security::KeyPair;
    /// use zmqkit::{Context, Pull, Push};
    ///
    /// let (ctx, keys) = (Context::new()?, KeyPair::generate()?);
    /// let mut pull = Pull::builder(&ctx).curve_server_for_anyone(&keys).bind("tcp://127.0.0.1:*")?;
    /// let mut push = Push::builder(&ctx)
    ///     .curve_client(&KeyPair::generate()?, keys.public_key())
    ///     .connect(pull.endpoint())?;
    /// push.send("private")?;
    /// assert_eq!(pull.recv()?, "private");
    /// # Ok::<(), zmqkit::Error>(())
    /// ```
    #[doc(alias = "stonehouse")]
    pub fn curve_server_for_anyone(self, keys: &impl CurveKeys) -> Self {
        let name = "curve_server_for_anyone";
        self.serve_curve(name, keys).int(name, ZMQ_ZAP_ENFORCE_DOMAIN, true)
    }

    /// Encrypts, and talks only to a server that holds the secret key for `server`.
    #[doc(alias("ZMQ_CURVE_SERVERKEY", "ZMQ_CURVE_PUBLICKEY", "ZMQ_CURVE_SECRETKEY"))]
    #[doc(alias("zsock_set_curve_serverkey", "zcert_apply"))]
    pub fn curve_client(self, keys: &impl CurveKeys, server: PublicKey) -> Self {
        let name = "curve_client";
        let Some(keys) = keys.pair() else { return self.refuse(no_secret_key(name)) };
        if server.is_degenerate() {
            let cause = format!("{name} cannot use the server key {server}: no secret key has it");
            return self.refuse(Error::invalid(cause));
        }
        self.take_role(name)
            .bytes(name, sys::ZMQ_CURVE_PUBLICKEY, keys.public_key().as_bytes())
            .bytes(name, sys::ZMQ_CURVE_SECRETKEY, keys.secret_key().expose_bytes())
            .bytes(name, sys::ZMQ_CURVE_SERVERKEY, server.as_bytes())
    }

    /// Asks clients for a name and a password, and admits those that the context's authenticator
    /// admits. While there is none, that is nobody. Nothing is encrypted, not even the password.
    #[doc(alias("ZMQ_PLAIN_SERVER", "zsock_set_plain_server"))]
    pub fn plain_server(self) -> Self {
        let name = "plain_server";
        self.take_role(name).int(name, sys::ZMQ_PLAIN_SERVER, true).ask_authenticator(name)
    }

    /// Logs in to a PLAIN server, in clear text. The name and the password have 1 to 255 bytes.
    #[doc(alias("ZMQ_PLAIN_USERNAME", "ZMQ_PLAIN_PASSWORD", "zsock_set_plain_username"))]
    pub fn plain_client(self, username: &str, password: impl AsRef<[u8]>) -> Self {
        let (name, password) = ("plain_client", password.as_ref());
        match check_login(username, password) {
            Ok(()) => self
                .take_role(name)
                .bytes(name, sys::ZMQ_PLAIN_USERNAME, username.as_bytes())
                .bytes(name, sys::ZMQ_PLAIN_PASSWORD, password),
            Err(error) => self.refuse(error),
        }
    }

    /// Has the context's authenticator judge peers by their address alone, with no encryption and
    /// nothing for the peer to set. CURVE and PLAIN servers have addresses checked anyway.
    #[doc(alias("ZMQ_NULL", "strawhouse"))]
    pub fn authenticate_addresses(self) -> Self {
        let name = "authenticate_addresses";
        self.exclude(name, UNCHECKED_ROLES).ask_authenticator(name)
    }

    /// The name, of 1 to 255 bytes, by which the authenticator's callback and decisions tell this
    /// socket from others. By default `global`. It implies
    /// [`authenticate_addresses`](Self::authenticate_addresses).
    #[doc(alias("ZMQ_ZAP_DOMAIN", "ZMQ_ZAP_ENFORCE_DOMAIN", "zap_domain", "zsock_set_zap_domain"))]
    pub fn auth_domain(self, domain: &str) -> Self {
        let name = "auth_domain";
        match check_length(name, domain.as_bytes()) {
            Ok(()) => self
                .exclude(name, UNCHECKED_ROLES)
                .bytes(name, sys::ZMQ_ZAP_DOMAIN, domain.as_bytes())
                .ask_authenticator(name),
            Err(error) => self.refuse(error),
        }
    }

    fn serve_curve(self, name: &'static str, keys: &impl CurveKeys) -> Self {
        let Some(keys) = keys.pair() else { return self.refuse(no_secret_key(name)) };
        let builder = self.take_role(name).int(name, sys::ZMQ_CURVE_SERVER, true);
        builder.bytes(name, sys::ZMQ_CURVE_SECRETKEY, keys.secret_key().expose_bytes())
    }

    fn ask_authenticator(self, name: &'static str) -> Self {
        let builder = self.int(name, ZMQ_ZAP_ENFORCE_DOMAIN, true);
        if builder.was_given("auth_domain") {
            return builder;
        }
        builder.bytes(name, sys::ZMQ_ZAP_DOMAIN, DEFAULT_DOMAIN.as_bytes())
    }

    /// libzmq would let the last role win, even if it is the weaker.
    fn take_role(self, name: &'static str) -> Self {
        let builder = self.exclude(name, &ROLES);
        if UNCHECKED_ROLES.contains(&name) { builder.exclude(name, &CHECKS) } else { builder }
    }

    fn exclude(self, name: &str, rivals: &[&str]) -> Self {
        match rivals.iter().find(|&&rival| rival != name && self.was_given(rival)) {
            Some(rival) => {
                self.refuse(Error::invalid(format!("{name} cannot be combined with {rival}")))
            }
            None => self,
        }
    }
}
