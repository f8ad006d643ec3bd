//! A socket at the endpoints that the command line names, with a watch on its connections.

use std::io::{self, IsTerminal};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use zmqkit::kind::{Any, Handshakes, Receives, Sends};
use zmqkit::{Context, ErrorKind, Msg, Socket, SocketBuilder, libzmq};

use crate::console;
use crate::failure::{Failure, Result};
use crate::output::Output;
use crate::security::{self, Security};
use crate::values;
use crate::watch::{Goal, Watch};

/// A thousand large messages would not be steady memory.
const QUEUE_BYTES: usize = 16 << 20;

/// What the messages in a queue get once the command is stopped.
pub(crate) const LAST_MOMENT: Duration = Duration::from_millis(500);

/// The options of a command that has one socket.
#[derive(clap::Args)]
pub(crate) struct Options {
    #[command(flatten)]
    pub(crate) place: Place,

    /// Show rates, peers, queues and drops on standard error
    #[arg(long, display_order = 99)]
    pub(crate) stats: bool,

    #[command(flatten)]
    pub(crate) security: security::Options,
}

#[derive(clap::Args)]
#[group(required = true, multiple = true)]
pub(crate) struct Place {
    /// Connect to tcp://HOST:PORT or ipc://PATH; may be repeated
    #[arg(short, long, value_name = "ENDPOINT", value_parser = values::endpoint)]
    pub(crate) connect: Vec<String>,

    /// Listen there instead; tcp://127.0.0.1:* takes a free port
    #[arg(short, long, value_name = "ENDPOINT", value_parser = values::endpoint)]
    pub(crate) bind: Vec<String>,
}

/// What every socket starts from. Each has a context of its own, for its own authenticator.
pub(crate) fn bind_only_builder<K: Handshakes>(security: &Security) -> Result<SocketBuilder<K>> {
    let socket = Socket::builder(&Context::new()?).ipc_takeover(false).linger(LAST_MOMENT);
    security.apply(bounded(socket))
}

/// The same for a socket that may connect.
pub(crate) fn builder<K: Handshakes>(security: &Security) -> Result<SocketBuilder<K>> {
    let socket = bind_only_builder(security)?;
    Ok(match security.is_server() && !libzmq::is_vendored() {
        // That libzmq could apply its verdict on one peer to the next.
        true => socket.reconnect_interval(None),
        false => socket,
    })
}

/// The system's libzmq can bound a queue only by its number of messages.
pub(crate) fn bounded<K: Handshakes>(socket: SocketBuilder<K>) -> SocketBuilder<K> {
    match libzmq::is_vendored() {
        true => socket.send_hwm_bytes(QUEUE_BYTES).recv_hwm_bytes(QUEUE_BYTES),
        false => socket,
    }
}

/// Says where a socket listens, to a person or to a script that left the port open.
pub(crate) fn announce(name: &str, asked: &str, bound: &str) {
    let text = format!("{name} is listening on {bound}");
    let port = |endpoint: &str| endpoint.rsplit(':').next().map(str::to_owned);
    match port(asked) == port(bound) && !io::stderr().is_terminal() {
        true => console::detail(text),
        false => console::note(text),
    }
}

pub(crate) struct Link<K = Any> {
    pub(crate) socket: Socket<K>,
    pub(crate) watch: Watch,
}

impl Link {
    /// `name` is what notes call the socket.
    pub(crate) fn open(name: &str, builder: &SocketBuilder<Any>, place: &Place) -> Result<Self> {
        let mut socket = builder.build().map_err(Failure::in_setup)?;
        let watch = Watch::start(socket.monitor()?, &place.connect);
        for endpoint in &place.bind {
            let bound = socket.bind(endpoint).map_err(Failure::in_setup)?;
            announce(name, endpoint, &bound);
            watch.listens_on(bound);
        }
        for endpoint in &place.connect {
            socket.connect(endpoint).map_err(Failure::in_setup)?;
        }
        Ok(Self { socket, watch })
    }
}

impl<K: Sends + Receives> Link<K> {
    /// Waits for room, and for the peer that a ROUTER's message names.
    pub(crate) fn send(&mut self, msg: Msg, goal: &Goal) -> Result<()> {
        let mut unsent = Some(msg);
        self.watch.wait(goal, |time| {
            let Err(refusal) = self.socket.send_timeout(unsent.take().unwrap_or_default(), time)
            else {
                return Ok(Some(()));
            };
            match refusal.kind() {
                ErrorKind::TimedOut => {}
                ErrorKind::HostUnreachable => zmqkit::interrupt::sleep(time)?,
                _ => return Err(zmqkit::Error::from(refusal).into()),
            }
            unsent = Some(refusal.into_msg());
            Ok(None)
        })
    }

    /// Flushes `output` if it has to wait.
    pub(crate) fn recv(&mut self, output: &mut Output, goal: &Goal) -> Result<Msg> {
        self.watch.wait(goal, |time| {
            if let Some(msg) = self.socket.try_recv()? {
                return Ok(Some(msg));
            }
            output.idle()?;
            in_time(self.socket.recv_timeout(time))
        })
    }

    /// Closes the socket once its messages have left.
    pub(crate) fn deliver(self, timeout: Option<Duration>) -> Result<()> {
        let (Self { mut socket, watch }, started) = (self, Instant::now());
        socket.set_linger(timeout)?;
        // Ctrl-C does not end that wait, so it has a thread of its own.
        let (done, closed) = mpsc::channel();
        thread::spawn(move || done.send(socket.close_and_wait()));

        let goal = Goal::new("the last messages have not left", None, NOT_READING);
        watch.wait(&goal, |time| Ok(closed.recv_timeout(time).ok()))?.map_err(|error| match timeout
            .filter(|&timeout| started.elapsed() >= timeout)
        {
            Some(timeout) => watch.timed_out(&goal, timeout),
            None => Failure::from(error).and("Send them again when the peer is ready."),
        })
    }
}

pub(crate) const NOT_READING: &str =
    "The peer is not reading, or not fast enough. See whether its program is stuck.";

/// Turns a timeout into `None`.
pub(crate) fn in_time<T>(result: zmqkit::Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::TimedOut => Ok(None),
        result => Ok(Some(result?)),
    }
}
