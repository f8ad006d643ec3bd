//! A peer that writes ZMTP by hand, to send what no libzmq would.

use std::io::{Read, Write};
use std::net::TcpStream;

#[cfg(unix)]
pub use super::system::dial_ipc;

pub const MORE: u8 = 1;
pub const COMMAND: u8 = 4;
pub const LONG: u8 = 2;

/// The body of a PING command without a time limit or a context.
pub const PING: &[u8] = b"\x04PING\0\0";

pub struct RawPeer<S = TcpStream>(pub S);

impl RawPeer {
    /// Connects to a port of this machine as a socket of `kind`, such as "SUB".
    pub fn connect(port: u16, kind: &str) -> Self {
        Self::greet(TcpStream::connect(("127.0.0.1", port)).unwrap(), kind, b"")
    }

    pub fn subscriber(port: u16, topic: &[u8]) -> Self {
        let mut peer = Self::connect(port, "SUB");
        peer.send(COMMAND, &[b"\x09SUBSCRIBE", topic].concat());
        peer
    }
}

impl<S: Read + Write> RawPeer<S> {
    /// Completes a ZMTP 3.1 handshake with the NULL mechanism.
    pub fn greet(stream: S, kind: &str, identity: &[u8]) -> Self {
        Self::open(stream, &greeting(1, "NULL")).introduce(&ready(kind, identity))
    }

    /// Writes `greeting`, and reads the other side's.
    pub fn open(stream: S, greeting: &[u8]) -> Self {
        let mut peer = Self(stream);
        peer.write(greeting);
        peer.0.read_exact(&mut [0; 64]).unwrap();
        peer
    }

    /// Answers the other side's READY with `bytes`: a [`ready`], and whatever must arrive with it.
    pub fn introduce(mut self, bytes: &[u8]) -> Self {
        assert!(self.recv().unwrap().1.starts_with(b"\x05READY"));
        self.write(bytes);
        self
    }

    pub fn write(&mut self, bytes: &[u8]) {
        self.0.write_all(bytes).unwrap();
    }

    /// Returns once libzmq has queued all that was sent. Discards what arrives meanwhile.
    pub fn sync(&mut self) {
        // libzmq answers a ping before it hands over the frames that came with it.
        for _ in 0..2 {
            self.send(COMMAND, PING);
            while !self.recv().unwrap().1.starts_with(b"\x04PONG") {}
        }
    }

    pub fn send(&mut self, flags: u8, body: &[u8]) {
        self.write(&frame(flags, body));
    }

    /// The next frame's flags and body, or `None` once the connection has ended.
    pub fn recv(&mut self) -> Option<(u8, Vec<u8>)> {
        let (mut flags, mut len) = ([0], [0; 8]);
        self.0.read_exact(&mut flags).ok()?;
        self.0.read_exact(&mut len[if flags[0] & LONG == 0 { 7 } else { 0 }..]).ok()?;
        let mut body = vec![0; u64::from_be_bytes(len) as usize];
        self.0.read_exact(&mut body).ok()?;
        Some((flags[0] & !LONG, body))
    }
}

/// One frame as it is on the wire.
pub fn frame(flags: u8, body: &[u8]) -> Vec<u8> {
    match u8::try_from(body.len()) {
        Ok(len) => [&[flags, len], body].concat(),
        Err(_) => [&[flags | LONG], &(body.len() as u64).to_be_bytes()[..], body].concat(),
    }
}

/// A whole message as it is on the wire.
pub fn message(frames: &[&[u8]]) -> Vec<u8> {
    let flags = |index| if index + 1 < frames.len() { MORE } else { 0 };
    frames.iter().enumerate().flat_map(|(index, body)| frame(flags(index), body)).collect()
}

/// The first 64 bytes from a peer that speaks ZMTP 3.`minor`.
pub fn greeting(minor: u8, mechanism: &str) -> Vec<u8> {
    let mut bytes = [b"\xFF\0\0\0\0\0\0\0\0\x7F\x03", &[minor][..], mechanism.as_bytes()].concat();
    bytes.resize(64, 0);
    bytes
}

/// The command that ends a NULL handshake, as it is on the wire.
pub fn ready(kind: &str, identity: &[u8]) -> Vec<u8> {
    let mut body = b"\x05READY".to_vec();
    for (name, value) in [("Socket-Type", kind.as_bytes()), ("Identity", identity)] {
        let value_len = (value.len() as u32).to_be_bytes();
        body.extend([&[name.len() as u8], name.as_bytes(), &value_len, value].concat());
    }
    frame(COMMAND, &body)
}
