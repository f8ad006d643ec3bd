//! Loops that are not ours, which have only `Source::ready` and the descriptor.

use std::time::Duration;

use async_io::{Async, Timer};
use futures_lite::FutureExt;
use mio::{Events, Interest, Poll, Token};
use rustix::fd::{AsFd, OwnedFd};
use zmqkit::kind::{Receives, Sends};
use zmqkit::zloop::{Ready, Source};
use zmqkit::{Dealer, ErrorKind, Pub, Pull, Push, Socket, SocketEventKind, Sub};

use crate::common::{ANY_PORT, Process, example, fill, setup, spawn_until_asleep};
use crate::{MESSAGES, echoed, router_with_a_full_peer};

/// mio reports edges, and async-io levels.
enum Loop {
    /// mio takes only its own types on Windows. This one is never read.
    Mio(Poll, mio::net::TcpStream),
    AsyncIo(Async<OwnedFd>),
}

type Watch = fn(OwnedFd) -> Loop;

const LOOPS: [Watch; 2] = [Loop::mio, |signal| Loop::AsyncIo(Async::new(signal).unwrap())];

fn signal_of(source: &impl AsFd) -> OwnedFd {
    source.as_fd().try_clone_to_owned().unwrap()
}

impl Loop {
    fn mio(signal: OwnedFd) -> Self {
        let (poll, mut signal) =
            (Poll::new().unwrap(), mio::net::TcpStream::from_std(signal.into()));
        poll.registry().register(&mut signal, Token(0), Interest::READABLE).unwrap();
        Self::Mio(poll, signal)
    }

    fn sleep(&mut self, limit: Option<Duration>) {
        match self {
            Self::Mio(poll, signal) => {
                if cfg!(windows) {
                    poll.registry().reregister(signal, Token(0), Interest::READABLE).unwrap();
                }
                poll.poll(&mut Events::with_capacity(1), limit).unwrap();
            }
            Self::AsyncIo(signal) => {
                let timer = limit.map_or_else(Timer::never, Timer::after);
                let late = async { Ok(_ = timer.await) };
                async_io::block_on(signal.readable().or(late)).unwrap();
            }
        }
    }

    fn until(
        &mut self,
        source: &mut impl Source,
        is_wanted: impl Fn(Ready) -> bool,
    ) -> zmqkit::Result<Ready> {
        loop {
            match source.ready()? {
                ready if is_wanted(ready) => return Ok(ready),
                ready => self.sleep(ready.ask_again_in),
            }
        }
    }
}

fn exchange<K: Sends + Receives>(watch: Watch, mut socket: Socket<K>) {
    let (mut wait, mut sent, mut received) = (watch(signal_of(&socket)), 0, 0);
    while received < MESSAGES {
        let has_work = |ready: Ready| ready.readable || ready.writable && sent < MESSAGES;
        let ready = wait.until(&mut socket, has_work).unwrap();
        if ready.writable && sent < MESSAGES {
            sent += usize::from(socket.try_send(["A", "x"]).is_ok());
        }
        if ready.readable {
            socket.try_recv().unwrap().unwrap();
            received += 1;
        }
    }
}

#[test]
fn both_directions_keep_moving() {
    for watch in LOOPS {
        let (ctx, _watchdog) = setup();
        let (dealer, router) = echoed(&ctx);
        exchange(watch, dealer);
        exchange(watch, router);
    }
}

#[test]
fn room_is_found_though_a_receive_or_another_refusal_consumed_its_signal() {
    for watch in LOOPS {
        let (ctx, _watchdog) = setup();
        let (mut router, [mut full, _also_full]) = router_with_a_full_peer(&ctx);
        let mut wait = watch(signal_of(&router));
        fill(&mut router, ["B", "x"]);
        full.recv().unwrap();
        assert_eq!(router.try_recv().unwrap(), None);
        router.try_send(["B", "x"]).unwrap_err();
        wait.until(&mut router, |ready| ready.writable).unwrap();
        router.try_send(["A", "x"]).unwrap();
    }
}

/// Sleeps until the message is taken, while `make_room` runs.
fn send_when_there_is_room<K: Sends>(
    watch: Watch,
    mut socket: Socket<K>,
    make_room: impl FnOnce(),
) {
    let writer = spawn_until_asleep(move || {
        let mut wait = watch(signal_of(&socket));
        while socket.try_send(["A", "x"]).is_err() {
            wait.until(&mut socket, |ready| ready.writable).unwrap();
        }
    });
    make_room();
    writer.join().unwrap();
}

#[test]
fn a_writer_that_never_reads_wakes() {
    for watch in LOOPS {
        let (ctx, _watchdog) = setup();
        let (router, [mut full, mut talker]) = router_with_a_full_peer(&ctx);
        talker.send("never read").unwrap();
        send_when_there_is_room(watch, router, || drop(full.recv().unwrap()));

        let mut publisher = Pub::builder(&ctx).no_drop(true).hwm(1).bind("inproc://news").unwrap();
        let mut sub = Sub::builder(&ctx).recv_hwm(1).connect("inproc://news").unwrap();
        sub.subscribe("").unwrap();
        fill(&mut publisher, "x");
        send_when_there_is_room(watch, publisher, || drop(sub.recv().unwrap()));
    }
}

#[test]
fn a_monitor_and_a_shutdown_wake_the_loop() {
    for watch in LOOPS {
        let (ctx, _watchdog) = setup();
        let mut pull = Pull::bind(&ctx, ANY_PORT).unwrap();
        let mut monitor = pull.monitor().unwrap();
        let waiter = spawn_until_asleep(move || {
            watch(signal_of(&monitor)).until(&mut monitor, |ready| ready.readable).unwrap();
            monitor.try_recv().unwrap().unwrap().kind
        });
        let mut push = Push::connect(&ctx, pull.endpoint()).unwrap();
        assert_eq!(waiter.join().unwrap(), SocketEventKind::Accepted);

        let waiter =
            spawn_until_asleep(move || watch(signal_of(&push)).until(&mut push, |_| false));
        ctx.shutdown();
        assert_eq!(waiter.join().unwrap().unwrap_err().kind(), ErrorKind::Terminated);
    }
}

/// The client reads nothing until it can send no more, so the server must wait for room too.
#[test]
fn the_examples_echo_to_a_client_that_falls_behind() {
    for name in ["mio_echo", "smol_echo"] {
        let (ctx, _watchdog) = setup();
        let mut server = Process::spawn(example(name).arg(ANY_PORT));
        let endpoint = server.await_line("echoing on");
        let mut client = Dealer::builder(&ctx).hwm(1).connect(endpoint).unwrap();
        let request = |n: usize| (n.to_string(), vec![0; 8192]);
        let mut sent = 0;
        while client.send_timeout(request(sent), Duration::from_millis(200)).is_ok() {
            sent += 1;
        }
        (0..sent).for_each(|n| assert_eq!(client.recv().unwrap()[0], *n.to_string()));
        client.send("still there").unwrap();
        assert_eq!(client.recv().unwrap(), "still there");
    }
}
