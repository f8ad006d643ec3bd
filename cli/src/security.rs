//! The options that secure a socket. Each names a file, so no secret is on the command line.

use std::fs::File;
use std::io::BufReader;
use std::marker::PhantomData;
use std::path::{Path, PathBuf};
use std::{env, thread};

use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use zmqkit::kind::Handshakes;
use zmqkit::security::{Authenticator, AuthenticatorBuilder, Certificate, KeyPair, PublicKey};
use zmqkit::{SocketBuilder, interrupt, libzmq};

use crate::console;
use crate::failure::{Failure, Result};
use crate::format::{LineError, Lines};

const PASSWORD_VARIABLE: &str = "ZMQKIT_PASSWORD";

/// Each option's name, value and help. Those of a client come first.
const OPTIONS: [(&str, Option<&str>, &str); 7] = [
    ("server-cert", Some("FILE"), "Be a CURVE client of the server with this public certificate"),
    ("cert", Some("FILE"), "Your own CURVE certificate: a .key_secret file from `keygen`"),
    ("user", Some("NAME"), "Be a PLAIN client, with --password-file or $ZMQKIT_PASSWORD"),
    ("password-file", Some("FILE"), "A file that holds only the password"),
    ("allow-certs", Some("PATH"), "Be a CURVE server for this certificate, or a folder of them"),
    ("allow-any-cert", None, "Be a CURVE server for all who have your public certificate"),
    ("allow-users", Some("FILE"), "Be a PLAIN server for this file's name=password lines"),
];

/// Which sockets a set of the options is for.
pub(crate) trait Scope {
    const PREFIX: &str = "";
    const OFFERED: usize = OPTIONS.len();
}

pub(crate) enum Every {}
pub(crate) enum ClientOnly {}
pub(crate) enum Frontend {}
pub(crate) enum Backend {}

impl Scope for Every {}
impl Scope for ClientOnly {
    const OFFERED: usize = 4;
}
impl Scope for Frontend {
    const PREFIX: &str = "frontend-";
}
impl Scope for Backend {
    const PREFIX: &str = "backend-";
}

pub(crate) struct Options<S = Every>(pub(crate) Security, PhantomData<S>);

/// The options of a command that has two sockets.
#[derive(clap::Args)]
pub(crate) struct TwoSides {
    #[command(flatten)]
    both: Options,
    #[command(flatten)]
    frontend: Options<Frontend>,
    #[command(flatten)]
    backend: Options<Backend>,
}

impl TwoSides {
    /// For the frontend and the backend. A side's own options replace the common ones.
    pub(crate) fn each(&self) -> [&Security; 2] {
        [&self.frontend.0, &self.backend.0].map(|own| if own.is_on() { own } else { &self.both.0 })
    }
}

impl<S: Scope> clap::Args for Options<S> {
    fn augment_args(command: Command) -> Command {
        command.args(OPTIONS[..S::OFFERED].iter().map(|&(name, value, help)| {
            let long: &'static str = format!("{}{name}", S::PREFIX).leak();
            let arg = Arg::new(long).long(long).help(help).help_heading("Security");
            let arg = arg.hide(!S::PREFIX.is_empty());
            match value {
                None => arg.action(ArgAction::SetTrue),
                Some("NAME") => arg.value_name("NAME"),
                Some(value) => arg
                    .value_name(value)
                    .value_parser(value_parser!(PathBuf))
                    .action(if name == "allow-certs" { ArgAction::Append } else { ArgAction::Set }),
            }
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<S: Scope> clap::FromArgMatches for Options<S> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        fn values<T: Clone + Send + Sync + 'static>(matches: &ArgMatches, id: String) -> Vec<T> {
            matches.try_get_many(&id).into_iter().flatten().flatten().cloned().collect()
        }
        let id = |name| format!("{}{name}", S::PREFIX);
        let security = Security {
            prefix: S::PREFIX,
            server_cert: values(matches, id("server-cert")).pop(),
            cert: values(matches, id("cert")).pop(),
            user: values(matches, id("user")).pop(),
            password_file: values(matches, id("password-file")).pop(),
            allow_certs: values(matches, id("allow-certs")),
            allow_any_cert: values::<bool>(matches, id("allow-any-cert")) == [true],
            allow_users: values(matches, id("allow-users")).pop(),
        };
        Ok(Self(security, PhantomData))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|new| *self = new)
    }
}

#[derive(Default, PartialEq)]
pub(crate) struct Security {
    prefix: &'static str,
    server_cert: Option<PathBuf>,
    cert: Option<PathBuf>,
    user: Option<String>,
    password_file: Option<PathBuf>,
    allow_certs: Vec<PathBuf>,
    allow_any_cert: bool,
    allow_users: Option<PathBuf>,
}

impl Security {
    pub(crate) fn is_on(&self) -> bool {
        *self != Self { prefix: self.prefix, ..Self::default() }
    }

    /// The mechanism's name in a ZMTP greeting.
    pub(crate) fn mechanism(&self) -> &'static str {
        match self.user.is_some() || self.allow_users.is_some() {
            true => "PLAIN",
            false if self.is_on() => "CURVE",
            false => "NULL",
        }
    }

    pub(crate) fn is_server(&self) -> bool {
        self.is_curve_server() || self.allow_users.is_some()
    }

    fn is_curve_server(&self) -> bool {
        self.allow_any_cert || !self.allow_certs.is_empty()
    }

    /// A server starts its context's one authenticator, so each needs a context of its own.
    pub(crate) fn apply<K: Handshakes>(
        &self,
        socket: SocketBuilder<K>,
    ) -> Result<SocketBuilder<K>> {
        self.check().map_err(|fault| Failure::Usage(fault.replace("--", &self.dashes())))?;
        if self.mechanism() == "CURVE" && !libzmq::has_curve() {
            return Err(no_curve());
        }
        let keys = || self.cert.as_ref().map_or_else(KeyPair::generate, KeyPair::load);
        let mut rules = Authenticator::builder(socket.context());
        if let Some(server) = &self.server_cert {
            let server = PublicKey::load(server).map_err(bad_certificate)?;
            Ok(socket.curve_client(&keys().map_err(bad_certificate)?, server))
        } else if self.is_curve_server() {
            for path in &self.allow_certs {
                rules = match path.is_dir() {
                    true => rules.certificate_folder(path),
                    false => rules.certificate(&Certificate::load(path).map_err(bad_certificate)?),
                };
            }
            let rules = if self.allow_any_cert { rules.any_curve_key() } else { rules };
            authenticate(rules).map_err(bad_certificate)?;
            Ok(socket.curve_server(&keys().map_err(bad_certificate)?))
        } else if let Some(user) = &self.user {
            Ok(socket.plain_client(user, self.password()?))
        } else if let Some(users) = &self.allow_users {
            authenticate(rules.password_file(users)).map_err(|error| {
                Failure::from(error).and("The file needs a name=password line for each user.")
            })?;
            Ok(socket.plain_server())
        } else {
            Ok(socket)
        }
    }

    fn dashes(&self) -> String {
        format!("--{}", self.prefix)
    }

    fn check(&self) -> Result<(), &'static str> {
        let (is_curve_client, is_curve_server) =
            (self.server_cert.is_some(), self.is_curve_server());
        let roles =
            [is_curve_client, is_curve_server, self.user.is_some(), self.allow_users.is_some()];
        Err(if roles.into_iter().filter(|&is_given| is_given).count() > 1 {
            "a socket has one role, so give only one of --server-cert, --allow-certs, \
             --allow-any-cert, --user and --allow-users"
        } else if self.allow_any_cert && !self.allow_certs.is_empty() {
            "--allow-any-cert would admit more than --allow-certs does; give one of them"
        } else if is_curve_server && self.cert.is_none() {
            "a CURVE server needs its own certificate: add --cert FILE, from `zmqkit keygen`"
        } else if self.cert.is_some() && !is_curve_client && !is_curve_server {
            "--cert needs a role: add --server-cert FILE for a client, \
             or --allow-certs PATH or --allow-any-cert for a server"
        } else if self.password_file.is_some() && self.user.is_none() {
            "--password-file is for a client, with --user NAME; a server takes --allow-users FILE"
        } else {
            return Ok(());
        })
    }

    fn password(&self) -> Result<Vec<u8>> {
        match (&self.password_file, env::var_os(PASSWORD_VARIABLE)) {
            (Some(path), _) => read_password(path).map_err(|cause| {
                Failure::Failed(format!("cannot read the password in {}: {cause}", path.display()))
                    .and(format_args!("Put it alone on one line, or in ${PASSWORD_VARIABLE}."))
            }),
            (None, Some(password)) => Ok(password.into_encoded_bytes()),
            (None, None) => Err(Failure::Usage(format!(
                "{0}user needs a password: add {0}password-file FILE, or set {PASSWORD_VARIABLE}",
                self.dashes()
            ))),
        }
    }
}

pub(crate) fn no_curve() -> Failure {
    Failure::Failed("this build's libzmq has no CURVE".into())
        .and("Install zmqkit-cli with its default features.")
}

fn bad_certificate(error: zmqkit::Error) -> Failure {
    Failure::from(error)
        .and("`zmqkit keygen NAME` makes NAME.key to hand out, and NAME.key_secret to keep.")
}

/// Errors never quote the file.
fn read_password(path: &Path) -> Result<Vec<u8>, String> {
    let file = File::open(path).map_err(|error| error.to_string())?;
    let (mut lines, mut password) = (Lines::new(BufReader::new(file), 255 + "\r\n".len()), None);
    loop {
        let cause = match lines.next() {
            Ok(None) => return password.ok_or_else(|| "the file is empty".into()),
            Ok(Some(line)) if line.trim_ascii().is_empty() => continue,
            Ok(Some(_)) if password.is_some() => "there is a second line".into(),
            Ok(Some(line)) if line.trim_ascii() != line => {
                "it starts or ends with white space, which may or may not belong to it".into()
            }
            Ok(Some(line)) if std::str::from_utf8(line).is_err() => "it is not UTF-8".into(),
            Ok(Some(line)) => {
                password = Some(line.to_vec());
                continue;
            }
            Err(LineError::Io(error)) => return Err(error.to_string()),
            Err(LineError::Malformed(cause)) => cause,
        };
        return Err(format!("line {}: {cause}", lines.number()));
    }
}

/// Keeps the authenticator for the rest of the process's life, and says whom it refuses.
fn authenticate(rules: AuthenticatorBuilder) -> zmqkit::Result<()> {
    let mut authenticator = rules.spawn()?;
    thread::spawn(move || {
        while let Ok(decision) = interrupt::shield(|| authenticator.recv()) {
            match decision.verdict {
                Ok(_) => console::detail(&decision),
                Err(_) => console::note(&decision),
            }
        }
    });
    Ok(())
}
