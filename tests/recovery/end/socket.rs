//! One socket of a scenario. It tells what it has sent, received and been told in words for a ledger.

use std::collections::HashMap;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use zmqkit::{
    AnySocket, Context, ErrorKind, Monitor, Msg, Result, SocketEventKind, SocketType, Stream,
};

use super::{build, counters, process};
use crate::message::{self, Decoder, Frames, Unit, Whole};
use crate::options::{Options, Role, Work, ticks};

pub(super) struct End {
    options: Options,
    life: usize,
    socket: Option<AnySocket>,
    closing: Option<JoinHandle<Result<()>>>,
    monitor: Option<Monitor>,
    /// The suite's number for each endpoint.
    slots: HashMap<String, usize>,
    news: Vec<String>,
    sent: usize,
    /// The identity that a ROUTER last heard from.
    last_heard: Option<Vec<u8>>,
    /// A STREAM's input by connection, and each life's connection.
    streams: HashMap<Vec<u8>, Decoder>,
    connections: HashMap<String, Vec<u8>>,
    /// When a REQ asked, and how long it waits before it asks again.
    asked: Option<(Instant, Duration)>,
}

impl End {
    pub(super) fn open(ctx: &Context, options: Options, life: usize, name: &str) -> Result<Self> {
        let mut socket = build::socket(ctx, &options, name)?;
        Ok(Self {
            options,
            life,
            monitor: Some(socket.monitor()?),
            socket: Some(socket),
            closing: None,
            slots: HashMap::new(),
            news: Vec::new(),
            sent: 0,
            last_heard: None,
            streams: HashMap::new(),
            connections: HashMap::new(),
            asked: None,
        })
    }

    pub(super) fn context(&self) -> Option<Context> {
        self.socket.as_ref().map(|socket| socket.context().clone())
    }

    fn socket(&mut self) -> &mut AnySocket {
        self.socket.as_mut().unwrap()
    }

    /// Returns the endpoint of a bind.
    pub(super) fn attach(&mut self, verb: &str, slot: usize, endpoint: &str) -> Result<String> {
        let socket = self.socket();
        let mut bound = None;
        match verb {
            "bind" => bound = Some(socket.bind(endpoint)?),
            "connect" => socket.connect(endpoint)?,
            "unbind" => socket.unbind(endpoint)?,
            _ => socket.disconnect(endpoint)?,
        }
        self.slots.insert(bound.clone().unwrap_or(endpoint.into()), slot);
        Ok(bound.unwrap_or_default())
    }

    pub(super) fn replace_monitor(&mut self) -> Result<()> {
        self.read_events()?;
        self.monitor = None;
        self.monitor = Some(self.socket().monitor()?);
        Ok(())
    }

    pub(super) fn set_marks(&mut self, [send, recv]: [u32; 2]) -> Result<()> {
        match self.socket().set_send_hwm(send).and_then(|()| self.socket().set_recv_hwm(recv)) {
            Ok(()) => (self.options.send_mark, self.options.recv_mark) = (Some(send), Some(recv)),
            Err(error) if !cfg!(vendored) && error.kind() == ErrorKind::Unsupported => {}
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// Has a STREAM close its connection to that life, as soon as there is room to say so.
    pub(super) fn dismiss(&mut self, life: &str) -> Result<()> {
        let mut stream: Stream = self.socket.take().unwrap().into_typed().unwrap();
        let closed = stream.close_peer(&self.connections[life]);
        self.socket = Some(stream.into_any());
        closed
    }

    pub(super) fn traffic(&mut self) -> String {
        counters::traffic(&self.socket().stats())
    }

    /// Waits out the linger on another thread, by `close_and_wait` or by the end of the context.
    pub(super) fn close(&mut self, asks_for_result: bool) {
        // The monitor would keep the context from ending with the socket.
        self.monitor = None;
        let socket = self.socket.take().unwrap();
        let close = move || if asks_for_result { socket.close_and_wait() } else { Ok(()) };
        self.closing = Some(thread::spawn(close));
    }

    pub(super) fn step(&mut self, work: Work, peers: &str) -> Result<String> {
        if self.socket.is_some() {
            // First, since a REQ's next request would discard the reply.
            self.receive(work.reads)?;
            for peer in peers.split(',') {
                self.send(work, peer)?;
                self.news.push(format!("sent:{}", self.sent));
            }
            self.read_events()?;
            let stats = self.socket().stats();
            self.news.extend(counters::audit(&self.options, &stats, self.sent));
        } else if let Some(closing) = self.closing.take_if(|closing| closing.is_finished()) {
            self.news.push(match closing.join().unwrap() {
                Ok(()) => "closed".into(),
                Err(error) => {
                    format!("close_failed:{}", error.to_string().replace([' ', ':'], "_"))
                }
            });
        }
        Ok(std::mem::take(&mut self.news).join(" "))
    }

    fn read_events(&mut self) -> Result<()> {
        while let Some(event) = self.monitor.as_mut().unwrap().try_recv()? {
            match event.kind {
                SocketEventKind::Connected | SocketEventKind::Accepted => {
                    self.news.push("opened".into());
                }
                SocketEventKind::HandshakeSucceeded => self.news.push("greeted".into()),
                SocketEventKind::Disconnected => {
                    if cfg!(vendored) && event.cause.is_none() {
                        self.news.push("unexplained".into());
                    }
                    let slot = self.slots.get(&event.endpoint);
                    self.news.push(slot.map_or("ended".into(), |slot| format!("ended:{slot}")));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn receive(&mut self, at_most: usize) -> Result<()> {
        if !self.options.kind.receives() {
            return Ok(());
        }
        for count in 0..at_most {
            let mut msg = self.take()?;
            // Otherwise a backlog would pass a small queue at one message for each tick.
            if msg.is_none() && count > 0 && self.options.recv_mark.is_some() {
                process::rest();
                msg = self.take()?;
            }
            match (msg, self.options.kind) {
                (None, _) => break,
                (Some(_subscription), SocketType::XPub) => {}
                (Some(msg), SocketType::Stream) => self.note_bytes(&msg[0], &msg[1])?,
                (Some(msg), _) => drop(self.note(&msg)?),
            }
        }
        Ok(())
    }

    fn take(&mut self) -> Result<Option<Msg>> {
        match self.socket().try_recv() {
            Err(error) if error.kind() == ErrorKind::OutOfTurn => Ok(None),
            taken => taken,
        }
    }

    fn note_bytes(&mut self, connection: &[u8], bytes: &[u8]) -> Result<()> {
        // The connection has opened or ended.
        if bytes.is_empty() {
            self.streams.remove(connection);
            return Ok(());
        }
        for unit in self.streams.entry(connection.to_vec()).or_default().feed(bytes) {
            let frames = match unit {
                Unit::Message(frames) => frames,
                Unit::Command(damaged) => vec![damaged],
            };
            if let Some(life) = self.note(&frames)? {
                self.connections.insert(life.to_string(), connection.to_vec());
            }
        }
        Ok(())
    }

    /// Returns the sender of a message that is whole.
    fn note(&mut self, frames: &[impl AsRef<[u8]>]) -> Result<Option<usize>> {
        let Ok(whole) = Whole::parse(frames).map_err(|word| self.news.push(word)) else {
            return Ok(None);
        };
        self.news.push(whole.to_string());
        self.asked = None;
        self.last_heard = whole.envelope.first().cloned();
        if self.options.role == Role::Answers {
            self.offer(whole.envelope, 10)?;
        }
        Ok(Some(whole.life))
    }

    fn send(&mut self, work: Work, peer: &str) -> Result<()> {
        for count in 0..work.sends {
            let Some(envelope) = self.envelope(peer) else { break };
            let mut is_accepted = self.offer(envelope.clone(), work.size)?;
            // Otherwise a flood would not get past a small queue, to fill the kernel's buffers.
            if !is_accepted && count > 0 {
                process::rest();
                is_accepted = self.offer(envelope, work.size)?;
            }
            if !is_accepted {
                break;
            }
            if self.options.role == Role::Asks {
                let patience = self.asked.map_or(ticks(3), |(_, patience)| patience * 3 / 2);
                self.asked = Some((Instant::now(), patience.min(ticks(30))));
            }
        }
        Ok(())
    }

    /// `None` if the socket cannot start a message now.
    fn envelope(&self, peer: &str) -> Option<Frames> {
        let is_waiting = self.asked.is_some_and(|(since, patience)| since.elapsed() < patience);
        Some(match (self.options.kind, self.options.peer_kind) {
            _ if is_waiting || !self.options.starts_messages() => return None,
            (SocketType::Router, _) if self.options.peer_is_anonymous => {
                vec![self.last_heard.clone()?]
            }
            (SocketType::Router, _) => vec![peer.into()],
            (SocketType::Stream, _) => vec![self.connections.get(peer)?.clone()],
            (SocketType::Dealer, SocketType::Rep) => vec![Vec::new()],
            _ => Vec::new(),
        })
    }

    /// Returns whether the socket accepted it.
    fn offer(&mut self, mut frames: Frames, size: usize) -> Result<bool> {
        let content = message::compose(&self.options, self.life, self.sent, size);
        match self.options.kind {
            SocketType::Stream => frames.push(message::encode(&content)),
            _ => frames.extend(content),
        }
        let Err(error) = self.socket().try_send(frames.into_iter().collect::<Msg>()) else {
            self.sent += 1;
            return Ok(true);
        };
        match error.kind() {
            ErrorKind::WouldBlock | ErrorKind::HostUnreachable | ErrorKind::MessageLost => {
                Ok(false)
            }
            _ => Err(error.into()),
        }
    }
}
