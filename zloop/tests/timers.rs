//! Timers and tickets, on a clock that only the test moves.

use std::cell::Cell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use zloop::{Error, Exit, HandlerResult, Host, Timer};

#[derive(Clone)]
struct Clock {
    start: Instant,
    millis: Rc<Cell<u64>>,
}

impl Host for Clock {
    type Error = Error;

    fn now(&self) -> Instant {
        self.start + ms(self.millis.get())
    }
}

/// Each firing: the time, and which timer.
type Log = Vec<(u64, u64)>;
type Reactor = zloop::Reactor<Log, Clock>;

struct Rig {
    reactor: Reactor,
    clock: Clock,
    log: Log,
}

fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

impl Rig {
    fn new() -> Self {
        let clock = Clock { start: Instant::now(), millis: Rc::default() };
        Self { reactor: Reactor::with_host(clock.clone()).unwrap(), clock, log: Log::new() }
    }

    /// A handler that logs `name` and takes `cost` ms.
    fn note(
        &self,
        name: u64,
        cost: u64,
    ) -> impl FnMut(&mut Log, &mut Reactor) -> HandlerResult + use<> {
        let millis = self.clock.millis.clone();
        move |log, _| {
            log.push((millis.replace(millis.get() + cost), name));
            Ok(())
        }
    }

    fn jump_to(&mut self, time: u64) -> Option<Exit> {
        self.clock.millis.set(time);
        self.reactor.step(&mut self.log, Some(Duration::ZERO)).unwrap()
    }

    fn walk_to(&mut self, time: u64) {
        while self.clock.millis.get() < time {
            self.jump_to(self.clock.millis.get() + 1);
        }
    }

    fn times(&self) -> Vec<u64> {
        self.log.iter().map(|&(time, _)| time).collect()
    }
}

#[test]
fn a_slow_handler_causes_no_drift() {
    let mut rig = Rig::new();
    rig.reactor.every(ms(10), rig.note(0, 3));
    rig.walk_to(39);
    assert_eq!(rig.times(), [10, 20, 30]);
}

#[test]
fn after_a_stall_a_timer_fires_once_and_keeps_its_grid() {
    let mut rig = Rig::new();
    rig.reactor.repeat(ms(10), 3, rig.note(0, 0));
    rig.jump_to(105);
    rig.walk_to(200);
    assert_eq!(rig.times(), [105, 110, 120]);
    assert_eq!(rig.jump_to(201), Some(Exit::Idle));
}

#[test]
fn reset_postpones_and_an_ended_timer_matches_nothing() {
    let mut rig = Rig::new();
    let timer = rig.reactor.after(ms(10), rig.note(0, 0));
    rig.walk_to(7);
    assert!(rig.reactor.reset(timer));
    rig.walk_to(20);
    rig.reactor.after(ms(5), rig.note(1, 0));
    assert!(!rig.reactor.reset(timer) && !rig.reactor.cancel(timer));
    rig.walk_to(30);
    assert_eq!(rig.log, [(17, 0), (25, 1)]);
}

#[test]
fn a_timer_cancelled_while_due_does_not_fire() {
    let mut rig = Rig::new();
    let victim = rig.reactor.ticket(ms(2), rig.note(0, 0));
    rig.reactor.after(ms(1), move |log, cx| {
        log.push((0, cx.cancel(victim).into()));
        Ok(())
    });
    rig.jump_to(5);
    assert_eq!(rig.log, [(0, 1)]);
}

#[test]
fn a_handler_can_cancel_or_renew_its_own_timer() {
    let mut rig = Rig::new();
    let (mut once, mut twice) = (rig.note(0, 0), rig.note(1, 0));
    rig.reactor.every(ms(3), move |log, cx| {
        cx.cancel(cx.current_timer().unwrap());
        once(log, cx)
    });
    rig.reactor.ticket(ms(5), move |log, cx| {
        if log.len() < 2 {
            cx.reset(cx.current_timer().unwrap());
        }
        twice(log, cx)
    });
    rig.walk_to(30);
    assert_eq!(rig.log, [(3, 0), (5, 1), (10, 1)]);
}

#[test]
fn timers_that_are_always_due_still_let_a_turn_end() {
    fn again(log: &mut Log, cx: &mut Reactor) -> HandlerResult {
        log.push((0, 0));
        cx.after(Duration::ZERO, again);
        Ok(())
    }
    let mut rig = Rig::new();
    rig.reactor.after(Duration::ZERO, again);
    rig.jump_to(0);
    assert_eq!(rig.log.len(), 1);
}

#[test]
fn nothing_runs_after_a_timer_that_stops() {
    let mut rig = Rig::new();
    rig.reactor.after(ms(1), |_, cx| {
        cx.stop();
        Ok(())
    });
    rig.reactor.after(ms(1), rig.note(0, 0));
    assert_eq!((rig.jump_to(1), rig.log.len()), (Some(Exit::Stopped), 0));
    assert_eq!((rig.jump_to(2), rig.log.len()), (None, 1));
}

#[test]
fn extreme_arguments_mean_never_and_not_at_all() {
    let mut rig = Rig::new();
    let none = rig.reactor.repeat(ms(1), 0, rig.note(0, 0));
    let never = rig.reactor.every(Duration::MAX, rig.note(1, 0));
    assert!(!rig.reactor.reset(none) && rig.reactor.reset(never));
    assert_eq!((rig.jump_to(1 << 40), rig.log.len()), (None, 0));
}

#[test]
fn random_timers_and_tickets_agree_with_a_list_of_deadlines() {
    for seed in 0..50 {
        let (mut rig, mut rng) = (Rig::new(), fastrand::Rng::with_seed(seed));
        let mut model: Vec<(Timer, u64, Option<u64>)> = Vec::new();
        let mut expected = Log::new();
        for now in 0..400 {
            for (name, (_, _, deadline)) in (0..).zip(&mut model) {
                expected.extend(deadline.take_if(|deadline| *deadline == now).map(|_| (now, name)));
            }
            rig.jump_to(now);
            let (name, delay) = (model.len() as u64, [5, 20, 50][rng.usize(..3)]);
            let recent = model.len().saturating_sub(rng.usize(1..30));
            match (rng.u8(..5), model.get_mut(recent)) {
                (0, Some((timer, _, deadline))) => {
                    assert_eq!(rig.reactor.cancel(*timer), deadline.take().is_some())
                }
                (1 | 2, Some((timer, delay, deadline))) => {
                    assert_eq!(rig.reactor.reset(*timer), deadline.is_some());
                    *deadline = deadline.map(|_| now + *delay);
                }
                (3, _) => model.push((
                    rig.reactor.after(ms(delay), rig.note(name, 0)),
                    delay,
                    Some(now + delay),
                )),
                _ => model.push((
                    rig.reactor.ticket(ms(delay), rig.note(name, 0)),
                    delay,
                    Some(now + delay),
                )),
            }
        }
        rig.log.sort_unstable();
        assert_eq!(rig.log, expected, "seed {seed}");
    }
}
