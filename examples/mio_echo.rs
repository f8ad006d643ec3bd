//! An echo server in a mio loop of your own.
//!
//! Needs `mio`, with its features `net`, `os-ext` and `os-poll`.

use std::io;

use mio::{Events, Interest, Poll, Token};
use zmqkit::zloop::Source;
use zmqkit::{Context, ErrorKind, Msg, Router};

const SOCKET: Token = Token(0);

fn main() -> zmqkit::Result<()> {
    let [_, endpoint] = &Vec::from_iter(std::env::args())[..] else {
        eprintln!("usage: mio_echo ENDPOINT");
        std::process::exit(2);
    };
    let mut socket = Router::builder(&Context::new()?).mandatory(true).bind(endpoint)?;
    println!("echoing on {}", socket.endpoint());

    // The descriptor only says "ask the socket", so it is watched for input even to send.
    let (mut poll, mut events) = (Poll::new()?, Events::with_capacity(16));
    let mut signal = signal_of(&socket)?;
    poll.registry().register(&mut signal, SOCKET, Interest::READABLE)?;

    let mut refused: Option<Msg> = None;
    loop {
        // Any call can consume the signal, so this is the last one before a sleep.
        let ready = socket.ready()?;
        if let Some(reply) = refused.take_if(|_| ready.writable) {
            refused = offer(&mut socket, reply)?;
        } else if ready.readable && refused.is_none() {
            refused = offer_next(&mut socket)?;
        } else {
            if cfg!(windows) {
                // There a registration reports only once.
                poll.registry().reregister(&mut signal, SOCKET, Interest::READABLE)?;
            }
            match poll.poll(&mut events, ready.ask_again_in) {
                Err(error) if error.kind() != io::ErrorKind::Interrupted => Err(error)?,
                _ => {} // Serve your other sources' `events` here.
            }
        }
    }
}

fn offer_next(socket: &mut Router) -> zmqkit::Result<Option<Msg>> {
    socket.try_recv()?.map_or(Ok(None), |request| offer(socket, request))
}

/// Gives the reply back if its client has no room for it yet.
fn offer(socket: &mut Router, reply: Msg) -> zmqkit::Result<Option<Msg>> {
    match socket.try_send(reply) {
        Err(failed) if failed.kind() == ErrorKind::WouldBlock => Ok(Some(failed.into_msg())),
        Err(failed) if failed.kind() != ErrorKind::HostUnreachable => Err(failed.into()),
        _sent_or_client_left => Ok(None),
    }
}

/// A copy of the descriptor, as a type that mio can watch. Never read from it.
#[cfg(unix)]
fn signal_of(socket: &impl std::os::fd::AsFd) -> io::Result<mio::unix::pipe::Receiver> {
    Ok(socket.as_fd().try_clone_to_owned()?.into())
}

#[cfg(windows)]
fn signal_of(socket: &impl std::os::windows::io::AsSocket) -> io::Result<mio::net::TcpStream> {
    Ok(mio::net::TcpStream::from_std(socket.as_socket().try_clone_to_owned()?.into()))
}
