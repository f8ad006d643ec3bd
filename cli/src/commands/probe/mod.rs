//! `zmqkit probe`.

mod dial;
mod login;
mod zmtp;

use std::time::{Duration, Instant};

use zmqkit::SocketType;

use self::zmtp::Greeting;
use crate::failure::{Failure, Result};
use crate::format::printable;
use crate::security::{self, ClientOnly};
use crate::{output, values};

#[derive(clap::Args)]
#[command(after_help = "\
It hangs up before the handshake ends, so it takes no message from the peer.
A CURVE or PLAIN server shows its kind only to a client: give the options of one,
and they are checked too.

Examples:
  zmqkit probe tcp://host:5555
  zmqkit probe ipc:///run/app.sock --timeout 500ms
  zmqkit probe tcp://host:5555 --server-cert server.key --cert lucy.key_secret")]
pub(crate) struct Probe {
    /// Where the peer has bound: tcp://HOST:PORT or ipc://PATH
    #[arg(value_parser = values::endpoint, required_unless_present = "connect")]
    endpoint: Option<String>,

    /// The other commands have it, so fingers will type it.
    #[arg(short, long, hide = true, value_parser = values::endpoint, conflicts_with = "endpoint")]
    connect: Option<String>,

    /// How long to wait for the peer
    #[arg(short, long, value_name = "TIME", value_parser = values::time, default_value = "5s")]
    timeout: Duration,

    #[command(flatten)]
    security: security::Options<ClientOnly>,
}

impl Probe {
    pub(super) fn run(self) -> Result<()> {
        let endpoint = self.endpoint.as_ref().or(self.connect.as_ref()).expect("clap requires one");
        let security = &self.security.0;
        let client = security.is_on().then(|| crate::link::builder(security)).transpose()?;
        let deadline = Instant::now() + self.timeout;

        let mut line = dial::connect(endpoint, deadline)?;
        let greeting = zmtp::greet(&mut line).map_err(|fault| fault.at(endpoint))?;
        let Greeting { version: (major, minor), ref mechanism, .. } = greeting;
        let (connect, greet) = (millis(line.connected_in), millis(line.opened.elapsed()));
        show("address", &line.address)?;
        show("protocol", &format!("ZMTP {major}.{minor}"))?;
        show("mechanism", &printable(mechanism.as_bytes()))?;
        show("delay", &format!("{connect} to connect, {greet} more for its greeting"))?;

        let kind = match client {
            Some(_) if security.mechanism() != mechanism => {
                let ours = security.mechanism();
                return Err(Failure::Failed(format!("the peer does not use {ours}"))
                    .and(options_for(mechanism)));
            }
            Some(client) => {
                drop(line);
                login::find_kind(&client, endpoint, deadline)?
            }
            None if mechanism != "NULL" => {
                return show(
                    "kind",
                    &format!("shown only to a client. {}", options_for(mechanism)),
                );
            }
            None => {
                let ready = zmtp::introduction(&mut line, &greeting);
                let ready = ready.map_err(|fault| fault.at(endpoint))?;
                if !ready.identity.is_empty() {
                    show("identity", &printable(&ready.identity))?;
                }
                printable(&ready.kind)
            }
        };
        show("kind", &kind)?;
        let command = kind.split(' ').next().and_then(|kind| counterpart(kind.parse().ok()?));
        let secured = if security.is_on() { ", with the same security options" } else { "" };
        command.map_or(Ok(()), |command| {
            show("try", &format!("zmqkit {command} --connect {endpoint}{secured}"))
        })
    }
}

fn show(name: &str, value: &str) -> Result<()> {
    output::write(format!("{name:10} {value}\n").as_bytes()).or_else(Failure::unless_stopped)
}

fn millis(time: Duration) -> String {
    format!("{:.2} ms", time.as_secs_f64() * 1e3)
}

fn options_for(mechanism: &str) -> &'static str {
    match mechanism {
        "NULL" => "Leave out the security options.",
        "PLAIN" => "Give --user NAME and --password-file FILE.",
        "CURVE" => "Give --server-cert FILE.",
        _ => "zmqkit has only NULL, PLAIN and CURVE.",
    }
}

/// The command that talks to a socket of this kind.
fn counterpart(kind: SocketType) -> Option<&'static str> {
    use SocketType::*;
    Some(match kind {
        Pub | XPub => "recv sub",
        Sub | XSub => "send pub",
        Push => "recv pull",
        Pull => "send push",
        Rep | Router => "request",
        Req | Dealer => "reply",
        Pair => "recv pair",
        _ => return None,
    })
}
