//! An echo server on smol's reactor. `SmolSocket` serves any kind of socket.
//!
//! Needs `async-io` and `futures-lite`.

#[cfg(unix)]
use std::os::fd::{AsFd, OwnedFd as Signal};
#[cfg(windows)]
use std::os::windows::io::{AsSocket, OwnedSocket as Signal};

use async_io::{Async, Timer};
use futures_lite::{FutureExt, future::yield_now};
use zmqkit::kind::{Kind, Receives, Sends};
use zmqkit::zloop::{Ready, Source};
use zmqkit::{Context, ErrorKind, Msg, Result, Router, Socket};

fn main() -> Result<()> {
    let [_, endpoint] = &Vec::from_iter(std::env::args())[..] else {
        eprintln!("usage: smol_echo ENDPOINT");
        std::process::exit(2);
    };
    let socket = Router::builder(&Context::new()?).mandatory(true).bind(endpoint)?;
    println!("echoing on {}", socket.endpoint());

    let mut socket = SmolSocket::new(socket)?;
    async_io::block_on(async {
        loop {
            let request = socket.recv().await?;
            match socket.send(request).await {
                Err(error) if error.kind() != ErrorKind::HostUnreachable => return Err(error),
                _sent_or_client_left => yield_now().await, // A flood must not starve other tasks.
            }
        }
    })
}

struct SmolSocket<K> {
    /// A copy of the descriptor. It only says "ask the socket", and is never read.
    signal: Async<Signal>,
    socket: Socket<K>,
}

impl<K: Kind> SmolSocket<K> {
    fn new(socket: Socket<K>) -> Result<Self> {
        #[cfg(unix)]
        let signal = socket.as_fd();
        #[cfg(windows)]
        let signal = socket.as_socket();
        Ok(Self { signal: Async::new(signal.try_clone_to_owned()?)?, socket })
    }

    async fn until(&mut self, is_wanted: fn(Ready) -> bool) -> Result<()> {
        loop {
            let ready = self.socket.ready()?;
            if is_wanted(ready) {
                return Ok(());
            }
            let timer = ready.ask_again_in.map_or_else(Timer::never, Timer::after);
            let time_to_ask = async {
                timer.await;
                Ok(())
            };
            // Readable, even to send.
            self.signal.readable().or(time_to_ask).await?;
        }
    }
}

impl<K: Receives> SmolSocket<K> {
    async fn recv(&mut self) -> Result<Msg> {
        loop {
            match self.socket.try_recv()? {
                Some(msg) => return Ok(msg),
                None => self.until(|ready| ready.readable).await?,
            }
        }
    }
}

impl<K: Sends> SmolSocket<K> {
    async fn send(&mut self, mut msg: Msg) -> Result<()> {
        loop {
            match self.socket.try_send(msg) {
                Err(failed) if failed.kind() == ErrorKind::WouldBlock => msg = failed.into_msg(),
                result => return Ok(result?),
            }
            self.until(|ready| ready.writable).await?;
        }
    }
}
