//! The queue of a balancer and of a peering broker, when workers fall behind.

use std::net::TcpStream;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use zmqkit::patterns::{Balancer, BalancerStats, Peering, Worker};
use zmqkit::{Actor, Context, Dealer, ErrorKind, Exit, Msg, Req, libzmq};

use crate::common::raw_peer::{greeting, message};
use crate::common::{ANY_PORT, PATIENCE, RawPeer, setup};
use crate::support::{BEAT, await_that, next, req, serve};

/// Long enough to count as waiting, and for a lesson to outlast a busy machine's delays.
const STAY: Duration = Duration::from_secs(1);

struct Broker {
    front: String,
    back: String,
    read: Box<dyn Fn() -> BalancerStats + Send>,
    actor: Actor<Exit>,
}

/// A balancer and a peering broker, each with the same settings.
macro_rules! brokers {
    ($ctx:expr $(, $setting:ident($value:expr))*) => {{
        let any = ANY_PORT;
        let one = Balancer::bind($ctx, any, any).unwrap()$(.$setting($value))*;
        let other = Peering::bind($ctx, "A", any, any, any, any).unwrap()$(.$setting($value))*;
        let (at_one, at_other) = (one.handle(), other.handle());
        [
            Broker {
                front: one.frontend_endpoint().into(),
                back: one.backend_endpoint().into(),
                read: Box::new(move || at_one.stats()),
                actor: one.spawn().unwrap(),
            },
            Broker {
                front: other.frontend_endpoint().into(),
                back: other.backend_endpoint().into(),
                read: Box::new(move || at_other.stats().balancer),
                actor: other.spawn().unwrap(),
            },
        ]
    }};
}

impl Broker {
    #[track_caller]
    fn await_stats(&self, is_ready: impl Fn(&BalancerStats) -> bool) -> BalancerStats {
        await_that(&self.read, is_ready)
    }

    /// A client whose request the broker has taken in.
    fn ask(&self, ctx: &Context, name: &str) -> Req {
        let before = (self.read)().requests;
        let client = req(ctx, name, &self.front, name);
        self.await_stats(|stats| stats.requests > before);
        client
    }

    fn port(&self) -> u16 {
        self.front.rsplit_once(':').unwrap().1.parse().unwrap()
    }

    fn impatient_client(&self) -> RawPeer {
        let mut client = RawPeer::connect(self.port(), "REQ");
        client.0.set_nodelay(true).unwrap();
        client.write(&message(&[b"", b"stale"]));
        client.sync();
        client
    }

    /// Queues the requests of clients that wait for `STAY`, and give up.
    fn desert(&self, count: u64) {
        let before = (self.read)().requests;
        let waiting = Vec::from_iter((0..count).map(|_| self.impatient_client()));
        self.await_stats(|stats| stats.requests == before + count);
        std::thread::sleep(STAY);
        drop(waiting);
        // By the time that another has connected and been heard, the broker has seen them leave.
        let (before, mut witness) = ((self.read)().malformed, RawPeer::connect(self.port(), "REQ"));
        witness.write(&message(&[b"malformed"]));
        self.await_stats(|stats| stats.malformed > before);
    }

    /// The bodies that a new worker gets, without the stale ones.
    fn served(&self, ctx: &Context, count: usize) -> Vec<String> {
        let mut worker = req(ctx, "worker", &self.back, "READY");
        let bodies = std::iter::repeat_with(|| serve(&mut worker, "OK").text().into_owned());
        bodies.filter(|body| body != "stale").take(count).collect()
    }
}

fn numbers(range: impl Iterator<Item = u32>) -> Vec<String> {
    range.map(|number| number.to_string()).collect()
}

#[test]
fn a_short_queue_keeps_its_order_and_the_job_of_a_client_that_left() {
    let (ctx, _watchdog) = setup();
    for broker in brokers!(&ctx) {
        numbers(0..5).iter().for_each(|name| drop(broker.ask(&Context::new().unwrap(), name)));
        let _clients: Vec<_> = numbers(5..20).iter().map(|name| broker.ask(&ctx, name)).collect();
        assert_eq!(broker.served(&ctx, 20), numbers(0..20));
    }
}

#[test]
fn requests_of_clients_that_left_are_shed_and_a_patient_one_never_is() {
    let (ctx, _watchdog) = setup();
    for broker in brokers!(&ctx) {
        broker.desert(12);
        let mut patient = broker.ask(&ctx, "patient");
        for _ in 0..1100 {
            let probe = TcpStream::connect(("127.0.0.1", broker.port())).unwrap();
            RawPeer::open(probe, &greeting(1, "NULL"));
        }
        assert_eq!((broker.read)().dropped_requests, 0, "nothing has been wasted yet");

        assert_eq!(broker.served(&ctx, 1), ["patient"]);
        assert_eq!(next(&mut patient), "OK");
        let stats = broker.await_stats(|stats| stats.waiting_requests == 0);
        assert_eq!(stats.replies + stats.dropped_requests, 13, "{stats:?}");
        assert!(stats.dropped_requests >= 11, "{stats:?}");
    }
}

/// A request that says how long its client will wait, in the manual's format.
fn stamped(timeout: u64, body: &str) -> Msg {
    static NUMBERS: AtomicU32 = AtomicU32::new(0);
    let number = u64::from(NUMBERS.fetch_add(1, Ordering::Relaxed));
    (((0x7FFB << 48) | (number << 12) | timeout).to_be_bytes(), "", body).into()
}

const NO_TIMEOUT: u64 = 0xFFF;

fn seconds(count: u64) -> u64 {
    (3 << 9) | count
}

#[test]
fn a_late_reply_has_requests_near_that_age_passed_over_unless_order_is_kept() {
    let (ctx, _watchdog) = setup();
    let ([one, other], [third, fourth]) = (brokers!(&ctx), brokers!(&ctx, keep_order(true)));
    let (ctx, passed_over, kept) = (&ctx, ["fresh", "old"], ["old", "fresh"]);
    std::thread::scope(|scope| {
        for (broker, order) in
            [(one, passed_over), (other, passed_over), (third, kept), (fourth, kept)]
        {
            scope.spawn(move || {
                let mut hasty = Dealer::connect(ctx, &broker.front).unwrap();
                hasty.send(stamped(seconds(4), "late")).unwrap();
                broker.await_stats(|stats| stats.waiting_requests == 1);
                let mut worker = req(ctx, "worker", &broker.back, "READY");
                let late = next(&mut worker);
                std::thread::sleep(STAY * 3 / 2);
                let _old = broker.ask(ctx, "old");
                std::thread::sleep(STAY * 5 / 2);
                let _fresh = broker.ask(ctx, "fresh");

                worker.send(late).unwrap();
                assert_eq!([(); 2].map(|()| serve(&mut worker, "OK").text().into_owned()), order);
            });
        }
    });
}

#[test]
fn a_request_that_states_its_timeout_waits_no_longer() {
    let (ctx, _watchdog) = setup();
    for broker in brokers!(&ctx) {
        let mut client = Dealer::connect(&ctx, &broker.front).unwrap();
        client.send(stamped(NO_TIMEOUT, "patient")).unwrap();
        client.send(stamped(20, "hasty")).unwrap();
        broker.await_stats(|stats| stats.dropped_requests == 1);
        assert_eq!(broker.served(&ctx, 1), ["patient"]);
    }
}

#[test]
fn a_batch_with_time_to_spare_makes_way_for_a_client_that_has_timed_out() {
    let (ctx, _watchdog) = setup();
    for broker in brokers!(&ctx) {
        let [mut batch, mut hasty] =
            [(); 2].map(|()| Dealer::connect(&ctx, &broker.front).unwrap());
        numbers(0..100).iter().for_each(|body| batch.send(stamped(seconds(500), body)).unwrap());
        broker.await_stats(|stats| stats.waiting_requests == 100);
        hasty.send(stamped(seconds(2), "first attempt")).unwrap();
        broker.await_stats(|stats| stats.dropped_requests == 1);
        hasty.send(stamped(seconds(2), "retry")).unwrap();
        broker.await_stats(|stats| stats.waiting_requests == 101);

        let order = broker.served(&ctx, 101);
        assert_eq!((&*order[0], &order[1..]), ("retry", &numbers(0..100)[..]));
    }
}

#[test]
fn a_batch_with_time_to_spare_is_held_back_and_not_shed_when_another_client_times_out() {
    let (ctx, _watchdog) = setup();
    for broker in brokers!(&ctx, queue_limit(20_000)) {
        let [mut batch, mut hasty] =
            [(); 2].map(|()| Dealer::connect(&ctx, &broker.front).unwrap());
        hasty.send(stamped(seconds(1), "late")).unwrap();
        broker.await_stats(|stats| stats.requests == 1);
        let mut worker = req(&ctx, "slow", &broker.back, "READY");
        // On a starved machine it times out before it reaches the worker.
        if broker.await_stats(|stats| stats.waiting_requests == 0).dropped_requests == 0 {
            let late = next(&mut worker);
            std::thread::sleep(STAY);
            worker.send(late).unwrap();
        }
        numbers(0..100).iter().for_each(|body| batch.send(stamped(seconds(500), body)).unwrap());
        broker.await_stats(|stats| stats.waiting_bytes > 20_000);
        let served = (0..100).map(|_| serve(&mut worker, "OK").text().parse::<u32>().unwrap());
        assert_eq!(served.sum::<u32>(), (0..100).sum::<u32>());
    }
}

#[test]
fn overload_spares_the_order_of_a_pipelining_client_and_the_jobs_of_submitters() {
    let (ctx, _watchdog) = setup();
    let balancer = Balancer::bind(&ctx, ANY_PORT, ANY_PORT).unwrap();
    let (front, back) =
        (balancer.frontend_endpoint().to_owned(), balancer.backend_endpoint().into());
    let mut pipelining = Dealer::connect(&ctx, &front).unwrap();
    numbers(0..40).iter().for_each(|body| pipelining.send(("", body)).unwrap());
    // With the system's libzmq, one that left before its request was read seems to stay.
    let submitters = if libzmq::is_vendored() { 20 } else { 0 };
    for _ in 0..submitters {
        let mut submitter = Dealer::connect(&Context::new().unwrap(), &front).unwrap();
        submitter.send(["", "job"]).unwrap();
    }
    let handle = balancer.handle();
    let broker = Broker {
        front,
        back,
        read: Box::new(move || handle.stats()),
        actor: balancer.spawn().unwrap(),
    };
    broker.await_stats(|stats| stats.requests == 40 + submitters as u64);
    broker.desert(12);
    let (jobs, rest): (Vec<_>, Vec<_>) =
        broker.served(&ctx, 40 + submitters).into_iter().partition(|body| body == "job");
    assert_eq!((jobs.len(), rest), (submitters, numbers(0..40)));
}

#[test]
fn a_flood_is_held_back_loses_nothing_and_starves_no_other_client() {
    const LIMIT: u64 = 50_000;
    let (ctx, _watchdog) = setup();
    for broker in brokers!(&ctx, queue_limit(LIMIT as usize)) {
        let mut flood = Dealer::connect(&ctx, &broker.front).unwrap();
        (0..900).for_each(|_| flood.send(("", [b'x'; 1000])).unwrap());
        broker.await_stats(|stats| stats.waiting_bytes > LIMIT);
        let mut polite = Req::new(&ctx).unwrap();
        polite.connect_and_wait(&broker.front, PATIENCE).unwrap();
        polite.send("polite").unwrap();

        let (mut worker, mut turn_of_polite) = (req(&ctx, "worker", &broker.back, "READY"), None);
        for turn in 0..901 {
            if serve(&mut worker, "OK").text() == "polite" {
                turn_of_polite = Some(turn);
            }
            assert!((broker.read)().waiting_bytes < LIMIT + 5000);
        }
        // A busy libzmq socket looks for new input every 100 frames, which is 34 of these requests.
        assert!(turn_of_polite.is_some_and(|turn| turn <= 36), "{turn_of_polite:?}");
        (0..900).for_each(|_| assert_eq!(next(&mut flood), ["", "OK"]));
    }
}

#[test]
fn an_age_limit_drops_even_a_connected_clients_request() {
    let (ctx, _watchdog) = setup();
    for broker in brokers!(&ctx, max_age(BEAT)) {
        let _late = broker.ask(&ctx, "late");
        broker.await_stats(|stats| stats.dropped_requests == 1);
        let _worker = Worker::connect(&ctx, &broker.back, Ok).unwrap().spawn().unwrap();
        assert_eq!(broker.await_stats(|stats| stats.idle_workers == 1).waiting_bytes, 0);
    }
    let zero = Balancer::bind(&ctx, ANY_PORT, ANY_PORT).unwrap().max_age(Duration::ZERO);
    assert_eq!(zero.run().unwrap_err().kind(), ErrorKind::InvalidInput);
}

#[test]
fn requests_that_wait_when_a_broker_ends_are_counted() {
    let (ctx, _watchdog) = setup();
    for broker in brokers!(&ctx) {
        let _client = broker.ask(&ctx, "unlucky");
        broker.actor.stop().unwrap();
        let stats = (broker.read)();
        assert_eq!((stats.dropped_requests, stats.waiting_requests), (1, 0));
    }
}

/// The test of the vendored fix of this name.
#[test]
fn has_peer() {
    let (ctx, _watchdog) = setup();
    let mut router = zmqkit::Router::bind(&ctx, ANY_PORT).unwrap();
    if !libzmq::is_vendored() {
        return assert_eq!(router.has_peer("any").unwrap_err().kind(), ErrorKind::Unsupported);
    }
    let mut peer = Dealer::builder(&ctx).identity("here").connect(router.endpoint()).unwrap();
    (0..3).for_each(|_| peer.send("hello").unwrap());
    next(&mut router);
    assert_eq!(
        ["here", "other", ""].map(|name| router.has_peer(name).unwrap()),
        [true, false, false]
    );
    drop(peer);
    while router.has_peer("here").unwrap() {
        std::thread::park_timeout(BEAT);
    }
    assert_eq!(next(&mut router), ["here", "hello"], "it has left with input unread");
}
