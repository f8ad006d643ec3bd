//! `zmqkit recv`.

use std::ffi::OsString;

use zmqkit::{SocketType, interrupt};

use super::formats;
use crate::console;
use crate::failure::{Failure, Result};
use crate::format::{Format, quoted};
use crate::link::{self, Link};
use crate::output::Output;
use crate::stats::Sources;
use crate::values::{self, Timeout, counted};
use crate::watch::Goal;

#[derive(clap::Args)]
#[command(after_help = concat!("\
Examples:
  zmqkit recv sub --connect tcp://host:5556 --topic weather --count 10
  zmqkit recv pull --bind ipc://in --format json > saved.jsonl
  zmqkit recv sub --connect tcp://host:5556 --stats > /dev/null", formats!()))]
pub(crate) struct Recv {
    /// Your own socket: pull, sub, dealer, router, pair, or xpub to see subscriptions
    #[arg(value_parser = values::receiving_kind)]
    kind: SocketType,

    /// For sub: take only messages that start with this; may be repeated
    #[arg(long)]
    topic: Vec<OsString>,

    /// End after this many messages
    #[arg(short = 'n', long, value_name = "N", value_parser = values::count)]
    count: Option<u64>,

    /// End after a silence this long, such as 500ms or 2s
    #[arg(short, long, value_name = "TIME", value_parser = values::timeout, default_value = "never")]
    timeout: Timeout,

    /// How to print messages
    #[arg(short, long, default_value = "text")]
    format: Format,

    /// For dealer or router: the name by which a ROUTER knows you
    #[arg(long, value_name = "NAME")]
    identity: Option<String>,

    #[command(flatten)]
    link: link::Options,
}

impl Recv {
    pub(super) fn run(self) -> Result<()> {
        let (name, mut output) = (self.kind.to_string(), Output::new(self.format));
        let mut link = self.open(&name)?;
        let sources =
            Sources::default().socket(&name, link.socket.stats_handle(), Some(&link.watch));
        let _report = sources.report_if(self.link.stats);

        let mut goal = Goal::new("no message has come", self.timeout.0, self.advice());
        let mut received = 0;
        let mut print_all = || {
            while Some(received) != self.count {
                let msg = link.recv(&mut output, &goal)?;
                (received, goal.is_routine) = (received + 1, true);
                output.print(&msg)?;
                if interrupt::is_raised() {
                    return Err(Failure::Interrupted);
                }
            }
            Ok(())
        };
        let ended = print_all();
        match (output.flush().and(ended), self.count) {
            (Ok(()), _) => {
                self.own_up_to_unread(&link);
                Ok(())
            }
            (Err(failure), _) if received == 0 => Err(failure),
            (Err(Failure::OutputClosed), _) => Ok(()),
            (Err(Failure::Interrupted | Failure::TimedOut(_)), None) => Ok(()),
            (Err(failure), Some(count)) => {
                Err(failure.and(format_args!("{received} of {} came.", counted(count, "message"))))
            }
            (Err(failure), None) => Err(failure),
        }
    }

    fn open(&self, name: &str) -> Result<Link> {
        let subscribes = matches!(self.kind, SocketType::Sub | SocketType::XSub);
        if !subscribes && !self.topic.is_empty() {
            return Err(Failure::Usage(format!(
                "a {name} has no topics: leave out --topic, or use `recv sub`"
            )));
        }
        let mut socket = link::builder(&self.link.security.0)?.socket_type(self.kind);
        if subscribes && self.topic.is_empty() {
            socket = socket.subscribe("");
        }
        for topic in &self.topic {
            socket = socket.subscribe(topic.as_encoded_bytes());
        }
        if let Some(identity) = &self.identity {
            socket = socket.identity(identity);
        }
        Link::open(name, &socket, &self.link.place)
    }

    fn advice(&self) -> String {
        let topics: Vec<_> =
            self.topic.iter().map(|name| quoted(name.as_encoded_bytes())).collect();
        match self.kind {
            _ if !topics.is_empty() => format!(
                "Nothing that starts with {} is being published.\nLeave out --topic to see all.",
                topics.join(" or ")
            ),
            SocketType::Sub | SocketType::XSub => {
                "Nothing is being published, and earlier messages are not kept.".into()
            }
            SocketType::Dealer => {
                "Nothing is being sent.\nIf the peer answers requests, use `zmqkit request`.".into()
            }
            _ => "Nothing is being sent.".into(),
        }
    }

    /// A subscriber has only copies. What any other socket has taken in reaches nobody else.
    fn own_up_to_unread(&self, link: &Link) {
        let unread = link.socket.stats().recv_queue.map_or(0, |queue| queue.messages);
        if unread > 0 && !matches!(self.kind, SocketType::Sub | SocketType::XSub | SocketType::XPub)
        {
            console::note(format_args!("dropped {} beyond --count", counted(unread, "message")));
        }
    }
}
