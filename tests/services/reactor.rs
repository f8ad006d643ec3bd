use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::Duration;

use zmqkit::zloop::{BoxError, MessageSource, RawDescriptor, Source};
use zmqkit::{
    Context, Dealer, Exit, HandlerResult, Key, Msg, Pull, Push, Reactor, Rep, Req, Router,
};

use crate::common::{ANY_PORT, MOMENT, fill, setup};

const NOW: Option<Duration> = Some(Duration::ZERO);

fn stop<S>(_: &mut S, cx: &mut Reactor<S>) -> HandlerResult {
    cx.stop();
    Ok(())
}

/// A PULL that logs its name for each message, and the PUSH that feeds it.
fn logging_pull(ctx: &Context, reactor: &mut Reactor<String>, name: char) -> (Key<Pull>, Push) {
    let pull = Pull::builder(ctx).hwm(None).bind(format!("inproc://{name}")).unwrap();
    let push = Push::connect(ctx, pull.endpoint()).unwrap();
    let key = reactor.add(pull).unwrap();
    reactor.on_message(key, move |log, _, _| {
        log.push(name);
        Ok(())
    });
    (key, push)
}

#[test]
fn a_send_does_not_swallow_the_wake_up_for_input() {
    let (ctx, _watchdog) = setup();
    let mut reactor = Reactor::new().unwrap();
    let socket = reactor.add(Dealer::bind(&ctx, "inproc://edge").unwrap()).unwrap();
    let mut peer = Dealer::connect(&ctx, "inproc://edge").unwrap();
    reactor.on_message(socket, |got: &mut Msg, cx, msg| {
        *got = msg;
        stop(got, cx)
    });
    reactor.step(&mut Msg::new(), NOW).unwrap();

    // The socket's first send handles its commands, which consumes the edge of this input.
    reactor.after(MOMENT, move |_, cx| {
        peer.send("input")?;
        Ok(cx[socket].send("output")?)
    });
    let mut got = Msg::new();
    assert_eq!(reactor.run(&mut got).unwrap(), Exit::Stopped);
    assert_eq!(got, "input");
}

#[test]
fn a_flood_starves_neither_another_socket_nor_a_timer() {
    let (ctx, _watchdog) = setup();
    let (mut reactor, mut log) = (Reactor::new().unwrap(), String::new());
    let [(_, mut a), (_, mut b)] = ['a', 'b'].map(|name| logging_pull(&ctx, &mut reactor, name));
    (0..10_000).for_each(|_| a.send("flood").unwrap());
    reactor.step(&mut log, NOW).unwrap();

    b.send("one").unwrap();
    reactor.after(Duration::ZERO, |log, _| {
        log.push('t');
        Ok(())
    });
    reactor.step(&mut log, NOW).unwrap();
    assert!(log.contains('b') && log.contains('t') && log.len() < 1000, "{log}");
}

#[test]
fn a_timer_can_replace_a_readable_socket_and_stop_a_flood() {
    let (ctx, _watchdog) = setup();
    let (mut reactor, mut log) = (Reactor::new().unwrap(), String::new());
    let [(key, mut a), (_, mut b)] = ['a', 'b'].map(|name| logging_pull(&ctx, &mut reactor, name));
    a.send("x").unwrap();
    b.send("x").unwrap();
    reactor.after(Duration::ZERO, move |_, cx| {
        cx.remove(key);
        logging_pull(&ctx, cx, 'c');
        Ok(())
    });
    reactor.step(&mut log, NOW).unwrap();
    assert_eq!(log, "b");

    (0..100).for_each(|_| b.send("flood").unwrap());
    reactor.after(Duration::ZERO, stop);
    assert_eq!((reactor.run(&mut log).unwrap(), &*log), (Exit::Stopped, "b"));
}

#[test]
fn a_rep_may_answer_later_and_a_req_is_heard_only_in_its_turn() {
    let (ctx, _watchdog) = setup();
    let mut reactor = Reactor::new().unwrap();
    let rep = reactor.add(Rep::bind(&ctx, ANY_PORT).unwrap()).unwrap();
    reactor.on_message(rep, move |_, cx, request| {
        cx.after(Duration::from_millis(1), move |_, cx| Ok(cx[rep].send(&request)?));
        Ok(())
    });
    for _ in 0..3 {
        let req = reactor.add(Req::connect(&ctx, reactor[rep].endpoint()).unwrap()).unwrap();
        reactor.when_writable(req, move |_, cx| Ok(cx[req].send("ping")?));
        reactor.on_message(req, move |replies: &mut u32, cx, reply| {
            *replies += 1;
            if *replies == 30 { stop(replies, cx) } else { Ok(cx[req].send(reply)?) }
        });
    }
    assert_eq!(reactor.run(&mut 0).unwrap(), Exit::Stopped);
}

#[test]
fn waiting_for_one_full_peer_neither_spins_nor_misses_the_room() {
    #[derive(Default)]
    struct Progress {
        attempts: usize,
        sent: usize,
    }
    fn pump(
        progress: &mut Progress,
        cx: &mut Reactor<Progress>,
        router: Key<Router>,
    ) -> HandlerResult {
        progress.attempts += 1;
        while progress.sent < 5000 && cx[router].try_send(["A", "x"]).is_ok() {
            progress.sent += 1;
        }
        if progress.sent == 5000 {
            return stop(progress, cx);
        }
        cx.when_writable(router, move |progress, cx| pump(progress, cx, router));
        Ok(())
    }
    let (ctx, _watchdog) = setup();
    let mut socket = Router::builder(&ctx).mandatory(true).hwm(1).bind("inproc://full").unwrap();
    let dealer =
        |name| Dealer::builder(&ctx).identity(name).hwm(1).connect("inproc://full").unwrap();
    let (mut full, _idle) = (dealer("A"), dealer("B"));
    let queued = fill(&mut socket, ["A", "x"]);

    let (mut reactor, mut progress) = (Reactor::new().unwrap(), Progress::default());
    let router = reactor.add(socket).unwrap();
    reactor.on_message(router, |_, _, _| Ok(()));
    pump(&mut progress, &mut reactor, router).unwrap();
    (0..100).for_each(|_| _ = reactor.step(&mut progress, NOW).unwrap());
    assert!(progress.attempts <= 6, "{} attempts", progress.attempts);

    // Its echoes make the reactor's receives race with the commands that announce room.
    let reader = thread::spawn(move || {
        (0..queued + 5000).filter(|_| full.recv().map(|msg| full.try_send(msg)).is_ok()).count()
    });
    assert_eq!(reactor.run(&mut progress).unwrap(), Exit::Stopped);
    assert_eq!(reader.join().unwrap(), queued + 5000);
}

/// Counts what the reactor asks of a socket.
struct Counted(Pull, Arc<AtomicUsize>);

impl Counted {
    fn socket(&mut self) -> &mut Pull {
        self.1.fetch_add(1, Ordering::Relaxed);
        &mut self.0
    }
}

impl Source for Counted {
    fn descriptor(&self) -> RawDescriptor {
        self.0.descriptor()
    }

    fn is_readable(&mut self) -> Result<bool, BoxError> {
        self.socket().is_readable()
    }

    fn maintain(&mut self) -> Result<(), BoxError> {
        self.socket().maintain()
    }
}

impl MessageSource for Counted {
    type Message = Msg;

    fn next_message(&mut self) -> Result<Option<Msg>, BoxError> {
        self.socket().next_message()
    }
}

#[test]
fn idle_sockets_and_waiting_timers_add_no_operation_to_a_turn() {
    let (ctx, _watchdog) = setup();
    let operations_beside = |idle: usize| {
        let (mut reactor, operations) = (Reactor::new().unwrap(), Arc::<AtomicUsize>::default());
        for index in 0..=idle {
            let pull = Pull::bind(&ctx, format!("inproc://{index}")).unwrap();
            let key = reactor.add(Counted(pull, operations.clone())).unwrap();
            reactor.on_message(key, |_, _, _| Ok(()));
            reactor.after(Duration::from_secs(3600), stop);
        }
        let mut push = Push::connect(&ctx, "inproc://0").unwrap();
        reactor.step(&mut (), NOW).unwrap();
        operations.store(0, Ordering::Relaxed);
        for _ in 0..100 {
            push.send("x").unwrap();
            reactor.step(&mut (), None).unwrap();
        }
        operations.load(Ordering::Relaxed)
    };
    // One receive that finds the message, and one that finds none.
    assert_eq!([operations_beside(0), operations_beside(200)], [200, 200]);
}

#[test]
fn an_idle_loop_sleeps_until_its_timer() {
    let (ctx, _watchdog) = setup();
    let (mut reactor, mut log) = (Reactor::new().unwrap(), String::new());
    let _peer = logging_pull(&ctx, &mut reactor, 'a');
    reactor.add(Push::new(&ctx).unwrap()).unwrap();
    reactor.after(Duration::from_millis(100), stop);
    let turns = std::iter::repeat_with(|| reactor.step(&mut log, None).unwrap())
        .take_while(Option::is_none);
    assert!(turns.count() <= 2);
}

#[cfg(target_os = "linux")]
#[test]
fn signals_do_not_end_a_run() {
    use crate::common::{catch_sigusr1, isolated, poke, thread_id};
    isolated(|| {
        catch_sigusr1();
        let (tell, told) = std::sync::mpsc::channel();
        let running = thread::spawn(move || {
            tell.send(thread_id()).unwrap();
            let (mut reactor, start) = (Reactor::new().unwrap(), std::time::Instant::now());
            reactor.after(Duration::from_millis(200), stop);
            (reactor.run(&mut ()).unwrap(), start.elapsed() >= Duration::from_millis(200))
        });
        let target = told.recv().unwrap();
        while !running.is_finished() {
            poke(target);
            thread::yield_now();
        }
        assert_eq!(running.join().unwrap(), (Exit::Stopped, true));
    });
}
