//! The authenticator's thread: it applies the rules to each request.

use std::hint::black_box;
use std::panic::{self, AssertUnwindSafe};

use super::addresses::AddressLists;
use super::roster::Roster;
use super::{AuthRequest, AuthenticatorHandle, Decision, Mechanism, Refusal, User, Verdict, zap};
use crate::actor::{ActorStart, panic_text};
use crate::endpoint::ZAP_ENDPOINT;
use crate::error::{Error, ErrorKind, Result};
use crate::socket::Router;

type Callback = Box<dyn FnMut(&AuthRequest, Verdict) -> Verdict + Send>;

#[derive(Default)]
pub(super) struct Judge {
    pub(super) addresses: AddressLists,
    pub(super) has_password_rule: bool,
    pub(super) has_key_rule: bool,
    pub(super) admits_any_key: bool,
    pub(super) callback: Option<Callback>,
    /// Set when the callback panics. Its state cannot be trusted after that.
    panic: Option<String>,
}

impl Judge {
    pub(super) fn serve(mut self, start: ActorStart, handle: &AuthenticatorHandle) -> Result<()> {
        let mut requests = Router::builder(start.context()).hwm(None).build()?;
        requests.core().bind_inproc(ZAP_ENDPOINT).map_err(|error| match error.kind() {
            ErrorKind::AddrInUse => error.because("the context already has one; drop that first"),
            _ => error,
        })?;
        let mut bell = start.ready();

        let mut answer_next = || -> Result<()> {
            let mut msg = requests.recv()?;
            let envelope = msg.take_envelope();
            let Some((id, request, fit)) = zap::decode(&msg) else {
                log::warn!("the authenticator ignores a request that is not ZAP 1.0");
                return Ok(());
            };
            let verdict = fit.and_then(|()| self.decide(&request, &handle.roster()));
            let reply = envelope.reply(zap::encode(id, &verdict));
            let decision = Decision { peer: request.peer, verdict };
            log::debug!("{decision}");
            // First, so that whoever hears from the peer can already read the decision.
            handle.record(decision, &mut bell);
            match requests.send(reply).map_err(Error::from) {
                // That peer has left, which is no reason to stop serving the others.
                Err(error) if error.kind() == ErrorKind::MessageLost => Ok(()),
                sent => sent,
            }
        };
        let ended = loop {
            if let Err(error) = answer_next() {
                break error;
            }
        };
        match self.panic {
            Some(cause) => Err(Error::new(ErrorKind::Panicked, cause)),
            None => ended.ignore_shutdown(),
        }
    }

    fn decide(&mut self, request: &AuthRequest, roster: &Roster) -> Verdict {
        if let Some(cause) = &self.panic {
            return Err(Refusal::Failed(cause.clone()));
        }
        self.addresses.check(request.peer.address)?;
        let listed = self.look_up(request, roster);
        let Some(callback) = &mut self.callback else { return listed.and_then(zap::make_fit) };
        match panic::catch_unwind(AssertUnwindSafe(|| callback(request, listed))) {
            Ok(verdict) => verdict.and_then(zap::make_fit),
            Err(panic) => {
                let cause =
                    format!("the authenticator's callback panicked: {}", panic_text(&*panic));
                log::error!("{cause}; nobody is admitted from now on");
                Err(Refusal::Failed(self.panic.insert(cause).clone()))
            }
        }
    }

    fn look_up(&self, request: &AuthRequest, roster: &Roster) -> Verdict {
        match &request.peer.mechanism {
            Mechanism::Null if self.addresses.exist() => Ok(User::default()),
            Mechanism::Plain { username } if self.has_password_rule => {
                let listed = roster.passwords.get(username);
                // An unknown name costs a comparison too, so that timing does not tell them apart.
                let compared = listed.or(request.password.as_ref());
                match (listed, black_box(compared == request.password.as_ref())) {
                    (Some(_), true) => Ok(User::new(username)),
                    (Some(_), false) => Err(Refusal::WrongPassword),
                    (None, _) => Err(Refusal::UnknownUser),
                }
            }
            Mechanism::Curve { key } if self.has_key_rule => match roster.keys.get(key) {
                Some(metadata) => Ok(User { id: key.to_string(), properties: metadata.clone() }),
                None if self.admits_any_key => Ok(User::new(key.to_string())),
                None => Err(Refusal::UnknownKey),
            },
            _ => Err(Refusal::NoRule),
        }
    }
}
