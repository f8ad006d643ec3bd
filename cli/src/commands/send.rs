//! `zmqkit send`.

use std::ffi::OsString;
use std::time::Duration;

use zmqkit::kind::{Receives, Sends, XPub};
use zmqkit::{KindOptions, Msg, SocketStats, SocketType, interrupt};

use super::formats;
use crate::console;
use crate::failure::{Failure, Result};
use crate::format::{Format, quoted};
use crate::input::{self, Input};
use crate::link::{self, LAST_MOMENT, Link, NOT_READING, in_time};
use crate::stats::Sources;
use crate::values::{self, Timeout, counted};
use crate::watch::Goal;

/// How often a wait for peers counts them.
const GLANCE: Duration = Duration::from_millis(2);

/// After this many messages, what the peers have sent back is thrown away.
const TIDY_EVERY: u64 = 64;

#[derive(clap::Args)]
#[command(after_help = concat!("\
It waits for a peer, and ends when the messages have left.

Examples:
  zmqkit send pub --connect tcp://host:5557 news hello
  seq 100 | zmqkit send push --connect tcp://host:5558
  tail -f app.log | zmqkit send pub --bind 'tcp://*:5556' --topic log --lossy
  zmqkit send push --connect ipc://out --format raw < photo.jpg", formats!()))]
pub(crate) struct Send {
    /// Your own socket: push, pub, dealer, router or pair
    #[arg(value_parser = values::sending_kind)]
    kind: SocketType,

    /// The frames of one message. With none, standard input is read
    #[arg(value_name = "FRAME", allow_negative_numbers = true)]
    frames: Vec<OsString>,

    /// Put this frame in front of each message
    #[arg(long)]
    topic: Option<OsString>,

    /// Wait for this many peers or subscribers before the first message
    #[arg(long, value_name = "N", value_parser = values::count, default_value = "1")]
    peers: u64,

    /// For pub: never wait, and drop what no subscriber is ready for
    #[arg(long, conflicts_with = "peers")]
    lossy: bool,

    /// Give up after waiting this long for a peer, or for it to read: 500ms, 2s
    #[arg(short, long, value_name = "TIME", value_parser = values::timeout, default_value = "never")]
    timeout: Timeout,

    /// How to read messages
    #[arg(short, long, default_value = "text")]
    format: Format,

    /// Advice on bad input names this, which `request` and `reply` need.
    #[arg(long, hide = true)]
    input: Option<Format>,

    /// For dealer or router: the name by which a ROUTER knows you
    #[arg(long, value_name = "NAME")]
    identity: Option<String>,

    #[command(flatten)]
    link: link::Options,
}

/// Waits until this many peers would get a message with this first frame, or any message.
type AwaitAudience<K> = fn(&Send, &mut Link<K>, u64, Option<&[u8]>) -> Result<()>;

impl Send {
    pub(super) fn run(self) -> Result<()> {
        let format = self.input.unwrap_or(self.format);
        let (name, given) = (self.kind.to_string(), input::given(&self.frames, format)?);
        let Link { socket, watch } = self.open(&name)?;
        let input = Input::new(given, format, &watch);
        let sources = Sources::default().socket(&name, socket.stats_handle(), Some(&watch));
        let _report = sources.report_if(self.link.stats);
        match socket.into_typed() {
            Ok(socket) => self.send(input, Link { socket, watch }, Self::await_subscribers),
            Err(socket) => self.send(input, Link { socket, watch }, Self::await_peers),
        }
    }

    fn publishes(&self) -> bool {
        matches!(self.kind, SocketType::Pub | SocketType::XPub)
    }

    fn open(&self, name: &str) -> Result<Link> {
        if self.lossy && !self.publishes() {
            return Err(Failure::Usage(format!(
                "a {name} never drops messages: leave out --lossy, or use `send pub`"
            )));
        }
        let (place, socket) = (&self.link.place, link::builder(&self.link.security.0)?);
        let mut socket = match self.kind {
            // A subscriber cannot tell the two apart, and an XPUB knows when it has one.
            _ if self.publishes() => socket.socket_type(SocketType::XPub).no_drop(!self.lossy),
            SocketType::Router => socket.socket_type(self.kind).mandatory(true),
            // Otherwise an endpoint where nothing listens would get its share.
            kind => socket.socket_type(kind).immediate(place.connect.len() + place.bind.len() > 1),
        };
        if let Some(identity) = &self.identity {
            socket = socket.identity(identity);
        }
        Link::open(name, &socket, place)
    }

    fn send<K: Sends + Receives>(
        &self,
        mut input: Input,
        mut link: Link<K>,
        await_audience: AwaitAudience<K>,
    ) -> Result<()> {
        let advice = match self.kind {
            SocketType::Router => {
                "No peer has the first frame as its identity, or it is not reading."
            }
            _ => NOT_READING,
        };
        let room = Goal::new("a message cannot be sent", self.timeout.0, advice);
        let has_one_topic = input.is_one_message() || self.topic.is_some();
        let mut sent = 0;
        let bad_input = loop {
            let msg = match self.next_message(&mut input) {
                Ok(Some(msg)) => msg,
                Err(Failure::Interrupted) => return Err(Failure::Interrupted),
                end => break end.err(),
            };
            // A publisher that has lost its last subscriber would drop the rest.
            if !self.lossy && (sent == 0 || self.publishes() && link.watch.peers() == 0) {
                let wanted = if sent == 0 { self.peers } else { 1 };
                let topic = Some(&*msg[0]).filter(|_| has_one_topic);
                await_audience(self, &mut link, wanted, topic)
                    .map_err(|end| cut_short(end, sent))?;
            }
            link.send(msg, &room).map_err(|end| cut_short(end, sent))?;
            sent += 1;
            if sent % TIDY_EVERY == 0 && link.socket.socket_type().receives() {
                // A peer that answers would otherwise fill the queue, and then stop reading.
                for _ in 0..TIDY_EVERY * TIDY_EVERY {
                    let Some(_) = link.socket.try_recv()? else { break };
                }
            }
        };
        if sent == 0 && bad_input.is_none() {
            console::note(input::EMPTY);
        }
        match (bad_input, self.finish(link)) {
            (None, delivered) => delivered,
            (Some(bad), _) if sent == 0 => Err(bad),
            (Some(bad), Err(lost)) => Err(bad.and(lost)),
            (Some(bad), Ok(())) => {
                Err(bad.and(format_args!("Sent before it: {}.", counted(sent, "message"))))
            }
        }
    }

    fn next_message(&self, input: &mut Input) -> Result<Option<Msg>> {
        let Some(mut msg) = input.next()? else { return Ok(None) };
        self.topic.iter().for_each(|topic| msg.push_front(topic.as_encoded_bytes()));
        if self.kind == SocketType::Router && msg.len() < 2 {
            let cause = "a ROUTER needs the peer's identity as a first frame; --topic adds one";
            return Err(input.refuse(cause));
        }
        Ok(Some(msg))
    }

    fn finish<K: Sends + Receives>(&self, link: Link<K>) -> Result<()> {
        if self.lossy {
            let _ = link.deliver(Some(LAST_MOMENT));
            return Ok(());
        }
        let figures = link.socket.stats_handle();
        let delivered = link.deliver(self.timeout.0);
        account(delivered, &figures.stats())
    }

    fn await_peers(&self, link: &mut Link, wanted: u64, _topic: Option<&[u8]>) -> Result<()> {
        let advice = format!("Start {wanted}, or lower --peers.");
        let goal = Goal::new("a peer is missing", self.timeout.0, advice);
        link.watch.wait(&goal, |time| {
            if link.watch.peers() < wanted {
                interrupt::sleep(time.min(GLANCE))?;
            }
            Ok((link.watch.peers() >= wanted).then_some(()))
        })
    }

    fn await_subscribers(
        &self,
        link: &mut Link<XPub>,
        wanted: u64,
        topic: Option<&[u8]>,
    ) -> Result<()> {
        let who = if wanted == 1 { "None has".into() } else { format!("Fewer than {wanted} have") };
        let advice = match topic {
            Some(topic) => format!(
                "{who} subscribed to {}.\nA subscriber's topic must be a start of the first frame.",
                quoted(&topic[..topic.len().min(40)])
            ),
            None => {
                format!("{who} subscribed.\nA SUB gets nothing until it has a topic, even \"\".")
            }
        };
        let goal = Goal::new("a subscriber is missing", self.timeout.0, advice);
        let wanted = usize::try_from(wanted).unwrap_or(usize::MAX);
        link.watch.wait(&goal, |time| match topic {
            Some(topic) => in_time(link.socket.wait_for_subscribers_to(topic, wanted, time)),
            None => in_time(link.socket.wait_for_subscribers(wanted, time)),
        })
    }
}

fn cut_short(failure: Failure, sent: u64) -> Failure {
    match sent {
        0 => failure,
        _ => failure.and(format_args!("At most the first {} left.", counted(sent, "message"))),
    }
}

/// Fails if the closed socket's figures show that messages did not leave.
fn account(delivered: Result<()>, stats: &SocketStats) -> Result<()> {
    if let Some(dropped @ 1..) = stats.send_drops.map(|drops| drops.total()) {
        let failure = delivered.err().unwrap_or_else(|| {
            Failure::Failed("a peer left before it had all its messages".into())
                .and("Keep the receiver running until all have come.")
        });
        return Err(failure.and(format_args!("Not sent: {}.", counted(dropped, "message"))));
    }
    delivered?;
    let taken = stats.accepted.messages;
    match stats.unmatched.unwrap_or(0) {
        0 => Ok(()),
        all if all == taken => Err(Failure::Failed("no subscriber wanted any message".into())
            .and("A subscriber's topic must be a start of the first frame. --topic adds one.")),
        some => {
            console::note(format_args!("{some} of {taken} messages matched no subscription"));
            Ok(())
        }
    }
}
