//! A peer that writes ZMTP by hand, to send what no libzmq would.

use std::io::{Read, Write};
use std::net::TcpStream;

pub const MORE: u8 = 1;
pub const COMMAND: u8 = 4;
const LONG: u8 = 2;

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
    pub fn greet(mut stream: S, kind: &str, identity: &[u8]) -> Self {
        let mut greeting = b"\xFF\0\0\0\0\0\0\0\0\x7F\x03\x01NULL".to_vec();
        greeting.resize(64, 0);
        stream.write_all(&greeting).unwrap();
        stream.read_exact(&mut greeting).unwrap();

        let mut ready = b"\x05READY".to_vec();
        for (name, value) in [("Socket-Type", kind.as_bytes()), ("Identity", identity)] {
            ready.extend(
                [&[name.len() as u8], name.as_bytes(), &(value.len() as u32).to_be_bytes(), value]
                    .concat(),
            );
        }
        let mut peer = Self(stream);
        peer.send(COMMAND, &ready);
        assert!(peer.recv().unwrap().1.starts_with(b"\x05READY"));
        peer
    }

    pub fn send(&mut self, flags: u8, body: &[u8]) {
        self.0.write_all(&frame(flags, body)).unwrap();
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
