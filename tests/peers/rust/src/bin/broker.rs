//! `zmsg` and `zloop` over the `zmq` crate's own sockets and messages: the load-balancing broker,
//! with no `zmqkit`. Arguments: `FRONTEND BACKEND`.

use std::collections::VecDeque;
use std::os::fd::RawFd;

use zloop::{BoxError, MessageSource, Reactor, Source};

type Msg = zmsg::Msg<zmq::Message>;

struct Router {
    socket: zmq::Socket,
    descriptor: RawFd,
}

impl Router {
    fn bind(ctx: &zmq::Context, name: &str, endpoint: &str) -> Result<Self, BoxError> {
        let socket = ctx.socket(zmq::ROUTER)?;
        socket.bind(endpoint)?;
        println!(
            "{name}: {}",
            socket.get_last_endpoint()?.map_err(|_| "the endpoint is not text")?
        );
        Ok(Self { descriptor: socket.get_fd()?, socket })
    }
}

impl Source for Router {
    fn descriptor(&self) -> RawFd {
        self.descriptor
    }

    fn is_readable(&mut self) -> Result<bool, BoxError> {
        Ok(self.socket.get_events()?.contains(zmq::POLLIN))
    }
}

impl MessageSource for Router {
    type Message = Msg;

    fn next_message(&mut self) -> Result<Option<Msg>, BoxError> {
        let mut msg = Msg::new();
        while msg.last().is_none_or(zmq::Message::get_more) {
            match self.socket.recv_msg(zmq::DONTWAIT) {
                Ok(frame) => msg.append(frame),
                Err(zmq::Error::EAGAIN) => return Ok(None),
                Err(zmq::Error::EINTR) => {}
                Err(error) => return Err(error.into()),
            }
        }
        Ok(Some(msg))
    }
}

fn main() -> Result<(), BoxError> {
    let [_, frontend, backend] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: broker FRONTEND BACKEND".into());
    };
    let ctx = zmq::Context::new();
    let mut reactor: Reactor<VecDeque<zmq::Message>> = Reactor::new()?;
    let clients = reactor.add(Router::bind(&ctx, "frontend", frontend)?)?;
    let workers = reactor.add(Router::bind(&ctx, "backend", backend)?)?;

    reactor.pause(clients);
    reactor.on_message(clients, move |idle, cx, mut msg| {
        msg.wrap(idle.pop_front().ok_or("no worker is idle")?);
        if idle.is_empty() {
            cx.pause(clients);
        }
        Ok(cx[workers].socket.send_multipart(msg, 0)?)
    });
    reactor.on_message(workers, move |idle, cx, mut msg| {
        idle.extend(msg.unwrap());
        cx.resume(clients);
        if msg.len() > 1 {
            cx[clients].socket.send_multipart(msg, 0)?;
        }
        Ok(())
    });
    reactor.run(&mut VecDeque::new())?;
    Ok(())
}
