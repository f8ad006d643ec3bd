//! The queue of a balancer and of a peering broker, when workers fall behind.

use std::net::TcpStream;
use std::time::Duration;

use zmqkit::patterns::{Balancer, BalancerStats, Peering, Worker};
use zmqkit::{Actor, Context, Dealer, ErrorKind, Exit, Req, libzmq};

use crate::common::raw_peer::{greeting, message};
use crate::common::{ANY_PORT, PATIENCE, RawPeer, setup};
use crate::support::{BEAT, await_that, next, req, serve};

struct Broker {
    front: String,
    back: String,
    read: Box<dyn Fn() -> BalancerStats>,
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

    /// Overloads the broker with clients that wait a while, and give up.
    fn overload(&self) {
        while (self.read)().dropped_requests == 0 {
            let _waiting = [(); 12].map(|()| self.impatient_client());
            std::thread::sleep(30 * BEAT);
        }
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
        let mut patient = broker.ask(&ctx, "patient");
        for _ in 0..1100 {
            RawPeer::open(
                TcpStream::connect(("127.0.0.1", broker.port())).unwrap(),
                &greeting(1, "NULL"),
            );
        }
        broker.overload();
        while (broker.read)().dropped_requests < 1000 {
            broker.impatient_client();
        }

        let _fresh = broker.ask(&ctx, "fresh");
        assert_eq!(broker.served(&ctx, 2), ["fresh", "patient"]);
        assert_eq!(next(&mut patient), "OK");
    }
}

#[test]
fn a_long_queue_is_served_newest_first_with_a_share_for_the_oldest_until_it_is_empty() {
    let (ctx, _watchdog) = setup();
    let brokers = brokers!(&ctx);
    let mut clients =
        brokers.each_ref().map(|broker| Dealer::connect(&ctx, &broker.front).unwrap());
    let send = |client: &mut Dealer, count| {
        numbers(0..count).iter().for_each(|body| client.send(("hop", "", body)).unwrap());
    };
    for (broker, client) in brokers.iter().zip(&mut clients) {
        send(client, 40);
        broker.await_stats(|stats| stats.waiting_requests == 40);
    }
    // Only age makes a queue long.
    assert!(clients[0].recv_timeout(Duration::from_secs(3)).is_err());

    for (broker, client) in brokers.iter().zip(&mut clients) {
        let mut worker = req(&ctx, "worker", &broker.back, "READY");
        let mut take = || serve(&mut worker, "OK").text().into_owned();
        let order = [(); 40].map(|()| take());
        assert_eq!(order[..3], ["39", "38", "37"]);
        assert!(order[..16].contains(&"0".to_owned()), "{order:?}");

        assert_eq!(broker.await_stats(|stats| stats.idle_workers == 1).dropped_requests, 0);
        send(client, 5);
        broker.await_stats(|stats| stats.waiting_requests == 4);
        assert_eq!([(); 5].map(|()| take()).to_vec(), numbers(0..5));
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
    // With the system's libzmq a client seems to stay until the next takes its descriptor.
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
    broker.overload();
    let (jobs, rest): (Vec<_>, Vec<_>) =
        broker.served(&ctx, 40 + submitters).into_iter().partition(|body| body == "job");
    assert_eq!((jobs.len(), rest), (submitters, numbers(0..40)));
}

#[test]
fn order_is_kept_under_overload_on_request() {
    let (ctx, _watchdog) = setup();
    for broker in brokers!(&ctx, keep_order(true)) {
        let _clients: Vec<_> = numbers(0..5).iter().map(|name| broker.ask(&ctx, name)).collect();
        broker.overload();
        assert_eq!(broker.served(&ctx, 5), numbers(0..5));
    }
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
