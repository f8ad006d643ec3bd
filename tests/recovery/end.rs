//! One socket, in a process of its own. It does what each line on its input says, and answers
//! with a line; see [`Remote`](crate::remote::Remote).

use std::fmt::Write as _;
use std::io::{self, BufRead, BufReader, Write};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use zmqkit::kind::{self, Handshakes};
use zmqkit::security::{KeyPair, SecretKey};
use zmqkit::{
    Context, ErrorKind, Monitor, Msg, Result, Socket, SocketBuilder, SocketEventKind, SocketType,
};

use crate::plan::{BINDER, Identity, Options, Pace, Plan, Role};

/// Longer than any wait of the suite, so that no message is lost to it.
const LINGER: Duration = Duration::from_secs(120);

/// How long a REQ first waits for a reply before it asks again.
const FIRST_PATIENCE: Duration = Duration::from_millis(20);

/// How long the I/O thread gets to refill a small queue. Otherwise a backlog would leave it at
/// one message for each tick.
const REFILL_TIME: Duration = Duration::from_millis(2);

/// A socket of any kind.
trait AnyKind: Send {
    /// Waits out the linger, by `close_and_wait` or by the end of the context.
    fn close(self: Box<Self>, asks_for_result: bool) -> Result<()>;

    fn reattach(&mut self, side: usize) -> Result<()>;

    fn offer(&mut self, _: Msg) -> Result<()> {
        unreachable!("this kind does not send")
    }

    fn take(&mut self, _patience: Duration) -> Result<Msg> {
        unreachable!("this kind does not receive")
    }
}

macro_rules! any_kind {
    ($($kind:ident: $($ability:ident)*;)*) => {
        $(impl AnyKind for Socket<kind::$kind> {
            fn close(self: Box<Self>, asks_for_result: bool) -> Result<()> {
                if asks_for_result { self.close_and_wait() } else { Ok(()) }
            }

            fn reattach(&mut self, side: usize) -> Result<()> {
                let endpoint = self.endpoint().to_owned();
                match side {
                    BINDER => self.unbind(&endpoint).and_then(|()| self.bind(&endpoint).map(drop)),
                    _ => self.disconnect(&endpoint).and_then(|()| self.connect(&endpoint)),
                }
            }

            $(any_kind!($ability);)*
        })*
    };
    (sends) => {
        fn offer(&mut self, msg: Msg) -> Result<()> {
            Ok(self.try_send(msg)?)
        }
    };
    (receives) => {
        fn take(&mut self, patience: Duration) -> Result<Msg> {
            self.recv_timeout(patience)
        }
    };
}

any_kind! {
    Push: sends; Pull: receives; Pub: sends; Sub: receives; XPub: sends receives; XSub: receives;
    Pair: sends receives; Dealer: sends receives; Router: sends receives;
    Req: sends receives; Rep: sends receives;
}

struct End {
    plan: Plan,
    side: usize,
    life: usize,
    socket: Option<Box<dyn AnyKind>>,
    closing: Option<JoinHandle<Result<()>>>,
    monitor: Option<Monitor>,
    sent: usize,
    /// The identity that a ROUTER last heard from.
    last_heard: Option<Vec<u8>>,
    /// When a REQ asked, and how long it waits.
    asked: Option<(Instant, Duration)>,
}

pub(crate) fn serve() {
    let mut line = UnixStream::from(io::stdin().as_fd().try_clone_to_owned().unwrap());
    let mut end = None;
    for order in BufReader::new(line.try_clone().unwrap()).lines().map_while(io::Result::ok) {
        let words: Vec<_> = order.split(' ').collect();
        let number = |index: usize| words[index].parse::<usize>().unwrap();
        let answer = match words[0] {
            "open" => {
                let setup = Setup {
                    plan: Plan::new(number(1) as u64),
                    pace: Pace(number(2) as u32),
                    side: number(3),
                    identity: words[5],
                    endpoint: &words[6..].join(" "),
                };
                End::open(setup, number(4)).map(|(opened, endpoint)| {
                    end = Some(opened);
                    endpoint
                })
            }
            "step" => end.as_mut().unwrap().step(number(1), number(2), number(3), words[4]),
            "reattach" => end.as_mut().unwrap().reattach().map(|()| String::new()),
            _ => {
                end = end.map(End::close);
                Ok(String::new())
            }
        };
        let answer = answer.unwrap_or_else(|error| format!("error {error:?}"));
        line.write_all((answer + "\n").as_bytes()).unwrap();
    }
    // The suite has gone, so nobody would end a linger.
    std::process::exit(0);
}

struct Setup<'a> {
    plan: Plan,
    pace: Pace,
    side: usize,
    identity: &'a str,
    endpoint: &'a str,
}

type Opened = (Box<dyn AnyKind>, Monitor, String);

impl Setup<'_> {
    fn socket(&self) -> Result<Opened> {
        let options = self.plan.ends[self.side];
        let topics = (0..self.plan.topics).map(|topic| format!("{topic} "));
        macro_rules! named {
            ($builder:expr) => {
                match options.identity {
                    Identity::Anonymous => $builder,
                    _ => $builder.identity(self.identity),
                }
            };
        }
        let ctx = &Context::new()?;
        match options.kind {
            SocketType::Push => self.attach(zmqkit::Push::builder(ctx)),
            SocketType::Pull => self.attach(zmqkit::Pull::builder(ctx)),
            SocketType::Pair => self.attach(zmqkit::Pair::builder(ctx)),
            SocketType::Rep => self.attach(zmqkit::Rep::builder(ctx)),
            SocketType::Pub => {
                self.attach(zmqkit::Pub::builder(ctx).no_drop(options.waits_for_room))
            }
            SocketType::XPub => {
                self.attach(zmqkit::XPub::builder(ctx).no_drop(options.waits_for_room))
            }
            SocketType::Sub => {
                self.attach(topics.fold(zmqkit::Sub::builder(ctx), SocketBuilder::subscribe))
            }
            SocketType::XSub => {
                self.attach(topics.fold(zmqkit::XSub::builder(ctx), SocketBuilder::subscribe))
            }
            SocketType::Dealer => self.attach(named!(zmqkit::Dealer::builder(ctx))),
            SocketType::Req => self.attach(named!(zmqkit::Req::builder(ctx)).relaxed(true)),
            _ => self.attach(
                named!(zmqkit::Router::builder(ctx))
                    .mandatory(options.waits_for_room)
                    .handover(options.handover),
            ),
        }
    }

    fn attach<K: Handshakes>(&self, builder: SocketBuilder<K>) -> Result<Opened>
    where
        Socket<K>: AnyKind,
    {
        let options = self.plan.ends[self.side];
        let mut builder = builder
            .linger(LINGER)
            .handshake_timeout(self.pace.handshake_timeout())
            .reconnect_interval(Duration::from_millis(8))
            // zmqkit refuses these two together on the system's libzmq.
            .immediate(options.immediate && (cfg!(vendored) || !options.handover))
            .send_hwm(options.send_mark.unwrap_or(10_000))
            .recv_hwm(options.recv_mark.unwrap_or(10_000));
        // The system's REQ gives up for good when a reply meets its full queue, whoever sent that.
        if options.kind == SocketType::Req && !cfg!(vendored) {
            builder = builder.recv_hwm(None);
        }
        if options.backs_off {
            builder = builder.reconnect_interval_max(Duration::from_millis(64));
        }
        if options.small_buffers {
            // A receive buffer below loopback's segment size would stall tcp itself.
            builder = builder.send_buffer(16 << 10).recv_buffer(64 << 10);
        }
        if options.heartbeats {
            builder = builder
                .heartbeat_interval(self.pace.heartbeat_interval())
                .heartbeat_timeout(self.pace.heartbeat_timeout());
        }
        if let Some(server) = self.plan.curve_server {
            let keys = KeyPair::from_secret(SecretKey::from(&[7; 32]))?;
            builder = match server == self.side {
                true => builder.curve_server_for_anyone(&keys),
                false => builder.curve_client(&KeyPair::generate()?, keys.public_key()),
            };
        }
        let mut socket = builder.build()?;
        let monitor = socket.monitor()?;
        match self.side {
            BINDER => socket.bind(self.endpoint).map(drop)?,
            _ => socket.connect(self.endpoint)?,
        }
        let endpoint = socket.endpoint().to_owned();
        Ok((Box::new(socket), monitor, endpoint))
    }
}

impl End {
    fn open(setup: Setup<'_>, life: usize) -> Result<(Self, String)> {
        let (socket, monitor, endpoint) = setup.socket()?;
        let end = Self {
            plan: setup.plan,
            side: setup.side,
            life,
            socket: Some(socket),
            closing: None,
            monitor: Some(monitor),
            sent: 0,
            last_heard: None,
            asked: None,
        };
        Ok((end, endpoint))
    }

    fn close(mut self) -> Self {
        let (socket, asks) = (self.socket.take().unwrap(), cfg!(vendored) && self.sent % 2 == 0);
        // The monitor would keep the context from ending with the socket.
        self.monitor = None;
        Self { closing: Some(thread::spawn(move || socket.close(asks))), ..self }
    }

    fn reattach(&mut self) -> Result<()> {
        self.socket.as_mut().unwrap().reattach(self.side)
    }

    fn options(&self) -> Options {
        self.plan.ends[self.side]
    }

    fn step(&mut self, sends: usize, size: usize, reads: usize, peer: &str) -> Result<String> {
        if self.socket.is_none() {
            let closed = self.closing.take_if(|closing| closing.is_finished());
            return closed
                .map_or(Ok(""), |it| it.join().unwrap().map(|()| "closed"))
                .map(String::from);
        }
        let mut news = String::new();
        let Options { role, kind, recv_mark, .. } = self.options();
        let (is_deaf, mut patience) =
            (role == Role::Sends && kind != SocketType::XPub, Duration::ZERO);
        // First, since a REQ's next request would discard the reply.
        for _ in 0..if is_deaf { 0 } else { reads } {
            match self.socket.as_mut().unwrap().take(patience) {
                Ok(_subscription) if kind == SocketType::XPub => {}
                Ok(msg) => self.note(&msg, &mut news)?,
                Err(error) => match error.kind() {
                    ErrorKind::TimedOut | ErrorKind::OutOfTurn => break,
                    _ => return Err(error),
                },
            }
            patience = recv_mark.map_or(Duration::ZERO, |_| REFILL_TIME);
        }
        for _ in 0..sends {
            if !self.start_message(size, peer)? {
                break;
            }
        }
        write!(news, "sent:{}", self.sent).unwrap();
        while let Some(event) = self.monitor.as_mut().unwrap().try_recv()? {
            news += match event.kind {
                SocketEventKind::Connected | SocketEventKind::Accepted => " opened",
                SocketEventKind::HandshakeSucceeded => " greeted",
                SocketEventKind::Disconnected if cfg!(vendored) && event.cause.is_none() => {
                    " unexplained ended"
                }
                SocketEventKind::Disconnected => " ended",
                _ => "",
            };
        }
        Ok(news)
    }

    fn note(&mut self, msg: &Msg, news: &mut String) -> Result<()> {
        let Some((envelope, life, number)) = parse(msg) else {
            let lengths: Vec<_> = msg.iter().map(|frame| frame.len().to_string()).collect();
            write!(news, "damaged:{} ", lengths.join("+")).unwrap();
            return Ok(());
        };
        write!(news, "got:{life}:{number} ").unwrap();
        self.asked = None;
        self.last_heard = envelope.first().cloned();
        if self.options().role == Role::Answers {
            self.send(envelope, 10)?;
        }
        Ok(())
    }

    fn start_message(&mut self, size: usize, peer: &str) -> Result<bool> {
        let other = self.plan.ends[1 - self.side];
        let is_waiting = self.asked.is_some_and(|(since, patience)| since.elapsed() < patience);
        let envelope = match (self.options().kind, other.identity, &self.last_heard) {
            _ if is_waiting || !self.options().starts_messages() => return Ok(false),
            (SocketType::Router, Identity::Anonymous, None) => return Ok(false),
            (SocketType::Router, Identity::Anonymous, Some(heard)) => vec![heard.clone()],
            (SocketType::Router, ..) => vec![peer.into()],
            (SocketType::Dealer, ..) if other.kind == SocketType::Rep => vec![Vec::new()],
            _ => Vec::new(),
        };
        let accepted = self.send(envelope, size)?;
        if accepted && self.options().role == Role::Asks {
            let patience = self.asked.map_or(FIRST_PATIENCE, |(_, patience)| patience * 3 / 2);
            self.asked = Some((Instant::now(), patience.min(Duration::from_secs(1))));
        }
        Ok(accepted)
    }

    fn send(&mut self, mut frames: Vec<Vec<u8>>, size: usize) -> Result<bool> {
        let (topic, number) = (self.sent % self.plan.topics, self.sent);
        frames.push(format!("{topic} {} {number} {size}", self.life).into());
        frames.push(vec![number as u8; size]);
        match self.socket.as_mut().unwrap().offer(frames.into_iter().collect()) {
            Ok(()) => self.sent += 1,
            Err(error) => match error.kind() {
                ErrorKind::WouldBlock | ErrorKind::HostUnreachable | ErrorKind::MessageLost => {}
                _ => return Err(error),
            },
        }
        Ok(self.sent > number)
    }
}

/// The envelope, the sender's life and the number of a message that is whole.
fn parse(msg: &Msg) -> Option<(Vec<Vec<u8>>, usize, usize)> {
    let [envelope @ .., head, body] = &msg[..] else { return None };
    let fields: Option<Vec<usize>> =
        head.to_str().ok()?.split(' ').map(|it| it.parse().ok()).collect();
    let [_topic, life, number, size] = fields?[..] else { return None };
    (body[..] == vec![number as u8; size][..])
        .then(|| (envelope.iter().map(|frame| frame.to_vec()).collect(), life, number))
}
