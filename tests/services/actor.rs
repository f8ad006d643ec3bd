use std::sync::Arc;

use zmqkit::{Actor, Error, ErrorKind, Exit, Pair, Poller, Pull, Push, Reactor, Result};

use crate::common::{fill, setup};

#[test]
fn spawn_returns_what_went_wrong_before_ready() {
    let (ctx, _watchdog) = setup();
    let failed = Actor::spawn(&ctx, |start| Pull::bind(start.context(), "nonsense").map(drop));
    assert_eq!(failed.unwrap_err().endpoint(), Some("nonsense"));
    let panicked = Actor::<()>::spawn(&ctx, |_| panic!("at start-up")).unwrap_err();
    assert!(panicked.kind() == ErrorKind::Panicked && panicked.to_string().contains("at start-up"));
    assert!(Actor::spawn(&ctx, |_| Ok(())).unwrap_err().to_string().contains("`ready`"));
}

fn spawn<T: Send + 'static>(
    ctx: &zmqkit::Context,
    task: impl FnOnce(Pair) -> Result<T> + Send + 'static,
) -> Actor<T> {
    Actor::spawn(ctx, |start| task(start.ready())).unwrap()
}

#[test]
fn join_gives_the_result_the_error_or_the_panic() {
    let (ctx, _watchdog) = setup();
    let chatty = spawn(&ctx, |mut pipe| {
        (0..5000).try_for_each(|_| pipe.send("x")).map(|()| 42).map_err(Error::from)
    });
    assert_eq!(chatty.join().unwrap(), 42);
    let failing = spawn::<()>(&ctx, |_| Err(Error::new(ErrorKind::NotFound, "gone")));
    assert_eq!(failing.join().unwrap_err().kind(), ErrorKind::NotFound);
    let panicking = spawn::<()>(&ctx, |_| panic!("later {}", 1));
    assert!(panicking.join().unwrap_err().to_string().contains("later 1"));
}

#[test]
fn a_drop_ends_the_thread_whatever_it_is_doing() {
    let (ctx, _watchdog) = setup();
    let tasks: [fn(Pair) -> Result<()>; 7] = [
        |_| Ok(()),
        |_| panic!("dead"),
        |mut pipe| loop {
            pipe.recv()?;
        },
        |mut pipe| loop {
            pipe.send("fills the pipe")?;
        },
        |pipe| Pull::new(pipe.context())?.recv().map(drop),
        |pipe| {
            let mut poller = Poller::new()?;
            poller.add(Pull::new(pipe.context())?)?;
            poller.wait().map(drop)
        },
        |_pipe| {
            let mut reactor = Reactor::new()?;
            let _keeps_it_waiting = reactor.handle();
            reactor.run(&mut ()).map(drop)
        },
    ];
    for task in tasks {
        let alive = Arc::new(());
        let held = alive.clone();
        let mut actor = spawn(&ctx, move |pipe| (task(pipe), held).0);
        (0..5000).for_each(|_| _ = actor.try_send("fills the pipe"));
        drop(actor);
        assert_eq!(Arc::strong_count(&alive), 1);
    }
}

#[test]
fn a_stopped_actor_first_gets_what_was_sent_to_it() {
    let (ctx, _watchdog) = setup();
    for _ in 0..100 {
        let pull = Pull::bind(&ctx, "inproc://log").unwrap();
        let logger = spawn(&ctx, |_pipe| {
            let (mut reactor, mut lines) = (Reactor::new()?, 0);
            let input = reactor.add(pull)?;
            reactor.on_message(input, |lines, _, _| {
                *lines += 1;
                Ok(())
            });
            Ok((reactor.run(&mut lines)?, lines))
        });
        let mut push = Push::connect(&ctx, "inproc://log").unwrap();
        (0..300).for_each(|_| push.send("line").unwrap());
        assert_eq!(logger.stop().unwrap(), Some((Exit::Interrupted, 300)));
    }
}

#[test]
fn an_actor_that_never_runs_out_of_input_still_stops() {
    let (ctx, _watchdog) = setup();
    let busy = spawn::<()>(&ctx, |pipe| {
        let mut pull = Pull::bind(pipe.context(), "inproc://self")?;
        let mut push = Push::connect(pipe.context(), "inproc://self")?;
        loop {
            push.send("again")?;
            pull.recv()?;
        }
    });
    assert_eq!(busy.stop().unwrap(), None);
}

#[test]
fn the_pipe_of_an_ended_actor_reports_it_after_its_last_words() {
    let (ctx, _watchdog) = setup();
    let mut poller = Poller::new().unwrap();
    let actor = poller.add(spawn(&ctx, |mut pipe| Ok(pipe.send("bye")?))).unwrap();
    assert!(poller.wait().unwrap().is_readable(actor));
    assert_eq!(poller[actor].recv().unwrap(), "bye");
    assert!(poller.wait().unwrap().is_readable(actor));
    assert_eq!(poller[actor].recv().unwrap_err().kind(), ErrorKind::Closed);
    fill(&mut poller[actor], "x");
    assert_eq!(poller[actor].send("x").unwrap_err().kind(), ErrorKind::Closed);
}

#[test]
fn a_reactor_hears_an_actor_until_it_ends() {
    let (ctx, _watchdog) = setup();
    let (mut reactor, mut heard) = (Reactor::new().unwrap(), Vec::new());
    let actor = reactor.add(spawn(&ctx, |mut pipe| Ok(pipe.send("hi")?))).unwrap();
    reactor.on_message(actor, |heard: &mut Vec<_>, _, msg| {
        heard.push(msg);
        Ok(())
    });
    assert_eq!(reactor.run(&mut heard).unwrap(), Exit::Idle);
    assert_eq!(heard, ["hi"]);
}
