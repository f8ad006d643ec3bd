use std::time::{Duration, Instant};

use zmqkit::interrupt::Signal::{self, Interrupt, Terminate};
use zmqkit::{Actor, Context, ErrorKind, Exit, Poller, Pull, Push, Reactor, interrupt};

use crate::common::{
    MOMENT, isolated, raise, rerun_in_child, setup, spawn_until_asleep, was_killed_by,
};

type Wait = Box<dyn FnOnce() -> bool + Send>;

/// Each returns whether it was interrupted.
fn each_kind_of_wait(ctx: &Context) -> [Wait; 4] {
    let (mut pull, mut push) = (Pull::new(ctx).unwrap(), Push::new(ctx).unwrap());
    let mut poller = Poller::new().unwrap();
    poller.add(Pull::new(ctx).unwrap()).unwrap();
    [
        Box::new(move || pull.recv().unwrap_err().kind() == ErrorKind::Interrupted),
        Box::new(move || push.send("x").unwrap_err().kind() == ErrorKind::Interrupted),
        Box::new(move || poller.wait().unwrap_err().kind() == ErrorKind::Interrupted),
        Box::new(|| {
            let mut reactor = Reactor::new().unwrap();
            let _keeps_it_waiting = reactor.handle();
            reactor.run(&mut ()).unwrap() == Exit::Interrupted
        }),
    ]
}

fn one_signal_ends_all_waits(signal: Signal) {
    interrupt::enable().unwrap();
    interrupt::enable().unwrap();
    let ctx = Context::new().unwrap();
    let blocked = each_kind_of_wait(&ctx).map(spawn_until_asleep);
    assert!(!interrupt::is_raised());
    raise(signal);
    assert_eq!(blocked.map(|thread| thread.join().unwrap()), [true; 4]);
    assert_eq!(each_kind_of_wait(&ctx).map(|later| later()), [true; 4]);
}

#[test]
fn sigint_ends_present_and_later_waits() {
    isolated(|| one_signal_ends_all_waits(Interrupt));
}

#[test]
fn sigterm_ends_present_and_later_waits() {
    isolated(|| one_signal_ends_all_waits(Terminate));
}

#[test]
fn without_opting_in_the_signal_kills() {
    let child = rerun_in_child(|| {
        let _actor = Actor::spawn(&Context::new().unwrap(), |start| start.ready().recv()).unwrap();
        let _reactor: Reactor = Reactor::new().unwrap();
        raise(Terminate);
    });
    assert!(was_killed_by(Terminate, child.unwrap().finish()));
}

#[test]
fn a_second_signal_kills() {
    let mut child = rerun_in_child(|| {
        interrupt::enable().unwrap();
        let mut pull = Pull::new(&Context::new().unwrap()).unwrap();
        println!("waiting");
        println!("{}", pull.recv().unwrap_err());
        interrupt::shield(|| pull.recv()).unwrap();
    })
    .unwrap();
    for line in ["waiting", "interrupted"] {
        child.await_line(line);
        child.press_ctrl_c();
    }
    assert!(was_killed_by(Interrupt, child.finish()));
}

#[test]
fn a_program_can_shut_down_in_order() {
    isolated(|| {
        interrupt::enable().unwrap();
        let ctx = Context::new().unwrap();
        let logger = Actor::spawn(&ctx, |start| {
            let mut input = Pull::bind(start.context(), "inproc://log")?;
            let _pipe = start.ready();
            Ok(std::iter::from_fn(|| input.recv().ok()).collect::<Vec<_>>())
        });
        let (logger, mut log) = (logger.unwrap(), Push::connect(&ctx, "inproc://log").unwrap());

        let mut reactor = Reactor::new().unwrap();
        reactor.after(Default::default(), |_, _| {
            raise(Interrupt);
            Ok(())
        });
        reactor.on_interrupt(|_, cx| {
            cx.after(MOMENT, |log: &mut Push, cx| {
                cx.stop();
                Ok(log.send("last words")?)
            });
            Ok(())
        });
        assert_eq!(reactor.run(&mut log).unwrap(), Exit::Stopped);
        assert_eq!(logger.stop().unwrap().unwrap(), ["last words"]);
    });
}

#[test]
fn waiting_input_does_not_hide_the_interrupt_and_is_not_lost() {
    isolated(|| {
        interrupt::enable().unwrap();
        let ctx = Context::new().unwrap();
        let mut pull = Pull::bind(&ctx, "inproc://busy").unwrap();
        Push::connect(&ctx, "inproc://busy").unwrap().send("kept").unwrap();
        raise(Interrupt);
        assert!(pull.recv().unwrap_err().is_shutdown());
        assert_eq!(interrupt::shield(|| pull.recv()).unwrap(), "kept");
        assert!(interrupt::is_raised());
    });
}

#[test]
fn a_sleep_runs_its_time_unless_its_actor_is_stopped() {
    let ((ctx, _watchdog), start) = (setup(), Instant::now());
    interrupt::sleep(MOMENT).unwrap();
    assert!(start.elapsed() >= MOMENT);
    let sleeper = Actor::spawn(&ctx, |start| {
        let _pipe = start.ready();
        interrupt::sleep(Duration::MAX)
    });
    assert_eq!(sleeper.unwrap().stop().unwrap(), None);
}

#[test]
fn a_cleared_sigint_ends_waits_again_and_again() {
    isolated(|| {
        interrupt::enable().unwrap();
        let ctx = Context::new().unwrap();
        let mut pull = Pull::new(&ctx).unwrap();
        for _ in 0..3 {
            assert_eq!(interrupt::clear(), None);
            let blocked = each_kind_of_wait(&ctx).map(spawn_until_asleep);
            raise(Interrupt);
            assert_eq!(blocked.map(|thread| thread.join().unwrap()), [true; 4]);
            assert_eq!(interrupt::signal(), Some(Interrupt));
            assert_eq!(interrupt::clear(), Some(Interrupt));
            assert_eq!(pull.recv_timeout(MOMENT).unwrap_err().kind(), ErrorKind::TimedOut);
        }
    });
}

#[test]
fn one_reactor_survives_bursts_of_sigint_and_ends_on_sigterm() {
    isolated(|| {
        interrupt::enable_resumable().unwrap();
        let mut reactor = Reactor::new().unwrap();
        let _keeps_it_waiting = reactor.handle();
        let mut signals = Vec::new();
        for burst in [&[Interrupt][..], &[Interrupt; 1000], &[Interrupt, Terminate, Interrupt]] {
            reactor.after(MOMENT, move |_, _| {
                burst.iter().copied().for_each(raise);
                Ok(())
            });
            assert_eq!(reactor.run(&mut ()).unwrap(), Exit::Interrupted);
            signals.extend(interrupt::clear());
        }
        assert_eq!(signals, [Interrupt, Interrupt, Terminate]);
        assert_eq!(interrupt::sleep(Duration::MAX).unwrap_err().kind(), ErrorKind::Interrupted);
    });
}

#[test]
fn a_second_sigterm_kills_a_resumable_program() {
    let child = rerun_in_child(|| {
        interrupt::enable_resumable().unwrap();
        raise(Terminate);
        println!("survived {:?}", interrupt::clear());
        raise(Terminate);
    });
    let mut child = child.unwrap();
    assert_eq!(child.await_line("survived"), "Some(Terminate)");
    assert!(was_killed_by(Terminate, child.finish()));
}
