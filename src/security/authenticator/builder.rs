//! Collects an authenticator's rules.

use std::fmt;
use std::net::IpAddr;
use std::path::{self, Path, PathBuf};

use super::addresses::Network;
use super::judge::Judge;
use super::roster::Sources;
use super::{AuthRequest, Authenticator, AuthenticatorHandle, Verdict};
use crate::actor::Actor;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::security::passwords::Password;
use crate::security::text::in_file;
use crate::security::{Certificate, PublicKey};

/// The rules of an [`Authenticator`] that is yet to start. With none, it refuses everybody.
///
/// A peer must pass the address lists first. Then a PLAIN peer needs a listed password and a CURVE
/// peer a listed key; a NULL peer needs only that there is an address list. The callback comes
/// last. Every method but `callback` adds to what earlier calls gave, and a bad value is reported
/// by [`spawn`](Self::spawn).
#[must_use = "a builder does nothing until `spawn`"]
pub struct AuthenticatorBuilder {
    context: Context,
    judge: Judge,
    sources: Sources,
    /// The first bad value.
    error: Option<Error>,
}

impl AuthenticatorBuilder {
    pub(super) fn new(ctx: &Context) -> Self {
        let (judge, sources) = Default::default();
        Self { context: ctx.clone(), judge, sources, error: None }
    }

    /// Adds to the allow list. Once there is one, even an empty one, all others are refused.
    #[doc(alias = "whitelist")]
    pub fn allow(mut self, addresses: impl IntoIterator<Item = impl Into<IpAddr>>) -> Self {
        self.judge.addresses.allowed.get_or_insert_default();
        addresses.into_iter().fold(self, |builder, ip| builder.allowing(ip.into(), None))
    }

    /// Adds a network to the allow list: 10.0.0.0/8 is `allow_network([10, 0, 0, 0], 8)`.
    #[doc(alias("ZMQ_TCP_ACCEPT_FILTER", "cidr"))]
    pub fn allow_network(self, base: impl Into<IpAddr>, prefix_len: u8) -> Self {
        self.allowing(base.into(), Some(prefix_len))
    }

    /// Adds all ipc peers to the allow list. They have no IP address to be listed by.
    pub fn allow_ipc(mut self) -> Self {
        self.judge.addresses.allowed.get_or_insert_default();
        self.judge.addresses.allows_ipc = true;
        self
    }

    /// Adds to the deny list. Unlike czmq's, it overrides the allow list.
    #[doc(alias = "blacklist")]
    pub fn deny(mut self, addresses: impl IntoIterator<Item = impl Into<IpAddr>>) -> Self {
        self.judge.addresses.denied.get_or_insert_default();
        addresses.into_iter().fold(self, |builder, ip| builder.denying(ip.into(), None))
    }

    /// Adds a network to the deny list.
    pub fn deny_network(self, base: impl Into<IpAddr>, prefix_len: u8) -> Self {
        self.denying(base.into(), Some(prefix_len))
    }

    /// Admits a PLAIN user. The name and the password have 1 to 255 bytes.
    pub fn password(mut self, username: &str, password: impl AsRef<[u8]>) -> Self {
        let password = self.checked(Password::for_user(username, password.as_ref()));
        self.sources.passwords.extend(password.map(|password| (username.to_owned(), password)));
        self.judge.has_password_rule = true;
        self
    }

    /// Admits the PLAIN users in a file of `name=password` lines, of up to 4 MiB.
    #[doc(alias = "configure_plain")]
    pub fn password_file(mut self, path: impl AsRef<Path>) -> Self {
        let path = self.checked(pinned(path.as_ref()));
        self.sources.password_files.extend(path);
        self.judge.has_password_rule = true;
        self
    }

    /// Admits a CURVE key.
    pub fn curve_key(self, key: PublicKey) -> Self {
        self.certificate(&key.into())
    }

    /// Admits a certificate's key. Its metadata becomes properties of the peer's messages.
    #[doc(alias = "zcertstore_insert")]
    pub fn certificate(mut self, certificate: &Certificate) -> Self {
        self.sources.certificates.push(certificate.to_public());
        self.judge.has_key_rule = true;
        self
    }

    /// Admits the certificates named `*.key` in a folder. Hidden files and subfolders do not count.
    #[doc(alias("zcertstore", "configure_curve"))]
    pub fn certificate_folder(mut self, path: impl AsRef<Path>) -> Self {
        let path = self.checked(pinned(path.as_ref()));
        self.sources.certificate_folders.extend(path);
        self.judge.has_key_rule = true;
        self
    }

    /// Admits every CURVE key. Address lists still apply, and the user id is still the key.
    #[doc(alias = "CURVE_ALLOW_ANY")]
    pub fn any_curve_key(mut self) -> Self {
        (self.judge.has_key_rule, self.judge.admits_any_key) = (true, true);
        self
    }

    /// Has the last word on each peer that passed the address lists. It is given the verdict of
    /// the other rules, to pass on or to replace.
    ///
    /// It runs on the authenticator's thread, so all handshakes wait for it. Once it has panicked,
    /// nobody is admitted. A second callback is an error.
    ///
    /// ```
    /// use zmqkit::Context;
    /// use zmqkit::security::{Authenticator, Refusal};
    ///
    /// let auth = Authenticator::builder(&Context::new()?)
    ///     .password("root", "sesame")
    ///     .password("guest", "welcome")
    ///     .callback(|request, listed| match listed? {
    ///         user if request.peer.domain != "admin" || user.id == "root" => Ok(user),
    ///         _ => Err(Refusal::Denied("only root may administer".into())),
    ///     })
    ///     .spawn()?;
    /// # Ok::<(), zmqkit::Error>(())
    /// ```
    pub fn callback(
        mut self,
        decide: impl FnMut(&AuthRequest, Verdict) -> Verdict + Send + 'static,
    ) -> Self {
        // Replacing the first would silently drop its refusals.
        if self.judge.callback.replace(Box::new(decide)).is_some() {
            self.error.get_or_insert(Error::invalid("it can have only one callback"));
        }
        self
    }

    /// Reads the files and starts the authenticator's thread. It is in force once this returns.
    ///
    /// # Errors
    ///
    /// If a value or a file is bad, with the file, the line and the cause of each fault.
    /// [`AddrInUse`](crate::ErrorKind::AddrInUse) if the context already has an authenticator.
    pub fn spawn(self) -> Result<Authenticator> {
        let Self { context, judge, sources, error } = self;
        let started =
            error.map_or_else(|| AuthenticatorHandle::load(sources), Err).and_then(|handle| {
                let shared = handle.clone();
                let actor = Actor::spawn(&context, move |start| judge.serve(start, &shared))?;
                Ok(Authenticator { actor, handle })
            });
        started.map_err(|error| error.during("start an authenticator"))
    }

    fn allowing(mut self, base: IpAddr, prefix_len: Option<u8>) -> Self {
        let network = self.checked(Network::new(base, prefix_len));
        self.judge.addresses.allowed.get_or_insert_default().extend(network);
        self
    }

    fn denying(mut self, base: IpAddr, prefix_len: Option<u8>) -> Self {
        let network = self.checked(Network::new(base, prefix_len));
        self.judge.addresses.denied.get_or_insert_default().extend(network);
        self
    }

    fn checked<T>(&mut self, value: Result<T>) -> Option<T> {
        value.map_err(|error| _ = self.error.get_or_insert(error)).ok()
    }
}

/// A reload must read the same files after the process has changed its directory.
fn pinned(path: &Path) -> Result<PathBuf> {
    path::absolute(path).map_err(|error| in_file(path, error))
}

impl fmt::Debug for AuthenticatorBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AuthenticatorBuilder")
            .field("addresses", &self.judge.addresses)
            .field("password_files", &self.sources.password_files)
            .field("certificate_folders", &self.sources.certificate_folders)
            .finish_non_exhaustive()
    }
}
