//! The subcommands. Each has its options and its work in one file.

mod brokers;
mod keygen;
mod probe;
mod proxy;
mod recv;
mod reply;
mod request;
mod send;

use zmqkit::interrupt;

use crate::failure::Result;

/// Ends the help of each command that reads or prints messages.
macro_rules! formats {
    () => {
        "

Formats:
  text  a message a line. Printed with | between frames and control bytes
        escaped; read as one frame, as it is
  json  a message a line, with any frames: [\"topic\",{\"hex\":\"00ff\"}]
  hex   a message a line, with a space between frames: 746f706963 00ff
  raw   printed with nothing added; read as one frame, up to the input's end"
    };
}

/// Ends the help of each command that has two sockets.
macro_rules! two_sides {
    () => {
        "

A security option is for both sockets. For one alone, put frontend- or backend-
before its name: --frontend-cert server.key_secret --frontend-allow-any-cert"
    };
}

use {formats, two_sides};

#[derive(clap::Subcommand)]
#[allow(clippy::large_enum_variant, reason = "there is only ever one")]
pub(crate) enum Command {
    /// Send a message, or each line of standard input
    Send(send::Send),
    /// Print the messages that arrive
    Recv(recv::Recv),
    /// Send a request, and print its reply
    Request(request::Request),
    /// Answer requests, with an echo or a fixed reply
    Reply(reply::Reply),
    /// Tell what is at an endpoint, or why nothing answers
    Probe(probe::Probe),
    /// Forward between two sockets, and print what passes
    Proxy(proxy::Proxy),
    /// Run a broker that shares requests among workers
    Balancer(brokers::Balancer),
    /// Run a broker of named services
    Majordomo(brokers::Majordomo),
    /// Make a CURVE certificate
    Keygen(keygen::Keygen),
}

impl Command {
    pub(crate) fn run(self) -> Result<()> {
        // A probe has nothing to finish, so Ctrl-C may simply kill it.
        if !matches!(self, Self::Probe(_)) {
            interrupt::enable()?;
        }
        match self {
            Self::Send(command) => command.run(),
            Self::Recv(command) => command.run(),
            Self::Request(command) => command.run(),
            Self::Reply(command) => command.run(),
            Self::Probe(command) => command.run(),
            Self::Proxy(command) => command.run(),
            Self::Balancer(command) => command.run(),
            Self::Majordomo(command) => command.run(),
            Self::Keygen(command) => command.run(),
        }
    }
}
