//! A peer with no libzmq. It speaks ZMTP by hand, or bare bytes to a STREAM socket.

use zmqkit::SocketType;

use crate::common::raw_peer::{COMMAND, PING, frame, greeting, ready};
use crate::message::{self, Decoder, Unit, Whole};
use crate::options::{Options, Work};
use crate::wire::{Listener, Wire};

pub(crate) enum Door {
    Dials(String),
    Listens(Listener),
}

pub(crate) struct Plain {
    /// Whether it hangs up when the hub has finished sending.
    pub(crate) hangs_up: bool,
    options: Options,
    life: usize,
    identity: String,
    door: Door,
    connection: Option<Connection>,
    sent: usize,
}

struct Connection {
    wire: Wire,
    decoder: Decoder,
    /// How much of the hub's greeting is still to come.
    greeting: usize,
    is_ready: bool,
}

impl Plain {
    pub(crate) fn new(options: Options, life: usize, identity: String, door: Door) -> Self {
        Self { hangs_up: true, options, life, identity, door, connection: None, sent: 0 }
    }

    /// Answers as an [`end`](crate::end) does. It reads `work.reads` KiB, and if its kind cannot
    /// send, it talks in pings.
    pub(crate) fn step(&mut self, work: Work) -> String {
        let mut news = Vec::new();
        if self.connection.is_none() {
            self.connection = self.connect();
            news.extend(self.connection.is_some().then(|| "opened".into()));
        }
        if let Some(mut connection) = self.connection.take() {
            self.read(&mut connection, work.reads << 10, &mut news);
            if connection.wire.has_ended && (self.hangs_up || connection.wire.is_broken) {
                news.push("ended".into());
            } else {
                self.write(&mut connection, work);
                self.connection = Some(connection);
            }
        }
        news.push(format!("sent:{}", self.sent));
        news.join(" ")
    }

    /// Discards its input, and tells whether the hub has ended the connection.
    pub(crate) fn is_cut_off(&mut self) -> bool {
        self.connection.as_mut().is_none_or(|connection| {
            connection.wire.read(1 << 20);
            connection.wire.has_ended
        })
    }

    fn connect(&self) -> Option<Connection> {
        let wire = match &self.door {
            Door::Dials(endpoint) => Wire::dial(endpoint).ok()?,
            Door::Listens(listener) => listener.accept()?,
        };
        let (mut wire, is_bare) = (wire.with_small_buffers(), self.is_bare());
        if !is_bare {
            wire.write(&greeting(1, "NULL"));
            wire.write(&ready(&self.options.kind.to_string(), self.identity.as_bytes()));
        }
        let greeting = if is_bare { 0 } else { 64 };
        Some(Connection { wire, decoder: Decoder::default(), greeting, is_ready: is_bare })
    }

    fn is_bare(&self) -> bool {
        self.options.kind == SocketType::Stream
    }

    fn read(&self, connection: &mut Connection, at_most: usize, news: &mut Vec<String>) {
        let bytes = connection.wire.read(at_most);
        let skipped = connection.greeting.min(bytes.len());
        connection.greeting -= skipped;
        for unit in connection.decoder.feed(&bytes[skipped..]) {
            match unit {
                Unit::Message(frames) => {
                    news.push(Whole::parse(&frames).map_or_else(|word| word, |it| it.to_string()));
                }
                Unit::Command(body) if body.starts_with(b"\x05READY") => {
                    connection.is_ready = true;
                    if self.options.kind == SocketType::Sub {
                        connection.wire.write(&frame(COMMAND, b"\x09SUBSCRIBE"));
                    }
                }
                Unit::Command(body) if body.starts_with(b"\x04PING") => {
                    connection.wire.write(&frame(COMMAND, b"\x04PONG"));
                }
                Unit::Command(_) => {}
            }
        }
    }

    fn write(&mut self, connection: &mut Connection, work: Work) {
        let wire = &mut connection.wire;
        wire.flush();
        for _ in 0..work.sends {
            if !connection.is_ready || !wire.flush() || wire.is_broken {
                break;
            } else if !self.options.starts_messages() {
                return wire.write(&frame(COMMAND, PING));
            }
            let frames = message::compose(&self.options, self.life, self.sent, work.size);
            wire.write(&message::encode(&frames));
            self.sent += 1;
        }
    }
}
