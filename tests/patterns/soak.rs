//! Every service at once, through random pauses, freezes, overload and panics. After each round
//! all of them must be as good as new.
//!
//! `ZMQKIT_SOAK_SEEDS=N` runs more seeds.

use std::sync::{Arc, RwLock};
use std::thread;
use std::time::Duration;

use fastrand::Rng;
use zmqkit::crossbeam_channel::{Sender, unbounded};
use zmqkit::patterns::*;
use zmqkit::{
    Actor, BoxError, Channel, Context, Dealer, Exit, Msg, Proxy, ProxyHandle, Reactor, Result,
    Router,
};

use crate::common::{ANY_PORT, PATIENCE, setup};
use crate::support::{BEAT, await_stats, await_that, reserve};

const ROUNDS: u32 = 4;

/// Longer than any heartbeat's patience.
const LONGEST_FREEZE: u64 = 8 * BEAT.as_millis() as u64;

/// A service on a thread that can be frozen.
struct Host {
    freezer: Sender<Duration>,
    actor: Actor<Exit>,
}

/// How to reach one of the servers.
#[derive(Debug)]
struct Door {
    endpoints: Vec<String>,
    header: &'static [&'static str],
}

struct Site {
    ctx: Context,
    hosts: Vec<Host>,
    doors: Vec<Door>,
    /// Handlers wait while it is locked for writing.
    pause: Arc<RwLock<()>>,
    /// Each broker's stats, and how many workers it should have.
    brokers: Vec<(Box<dyn Fn() -> BalancerStats>, u64)>,
    stars: Vec<ServiceHandle<BinaryStarStats>>,
    proxy: Option<ProxyHandle>,
}

fn echo(pause: &RwLock<()>, request: Msg) -> Result<Msg, BoxError> {
    drop(pause.read());
    if request == "poison" {
        // Unlike `panic!`, this prints nothing.
        std::panic::resume_unwind(Box::new("poisoned"));
    }
    Ok(request)
}

impl Site {
    fn host(&mut self, add: impl FnOnce(&mut Reactor) -> Result<()> + Send + 'static) {
        let (freezer, freezes) = unbounded();
        let actor = Actor::spawn(&self.ctx, |start| {
            let mut reactor = Reactor::new()?;
            add(&mut reactor)?;
            let freezes = reactor.add(Channel::new(freezes)?)?;
            reactor.on_message(freezes, |_, _, time| {
                thread::sleep(time);
                Ok(())
            });
            let _pipe = start.ready();
            reactor.run(&mut ())
        });
        self.hosts.push(Host { freezer, actor: actor.unwrap() });
    }

    fn worker(&mut self, broker: &str, settings: fn(Worker) -> Worker) {
        let pause = self.pause.clone();
        let worker = Worker::connect(&self.ctx, broker, move |request| echo(&pause, request));
        self.host(move |reactor| settings(worker?).add_to(reactor));
    }

    fn door(&mut self, endpoint: &str, header: &'static [&'static str]) {
        self.doors.push(Door { endpoints: vec![endpoint.into()], header });
    }

    fn add_balancer_behind_a_proxy(&mut self, runtime: &tokio::runtime::Runtime) -> Result<()> {
        let balancer = Balancer::bind(&self.ctx, ANY_PORT, ANY_PORT)?.worker_heartbeat(BEAT);
        let (back, handle) = (balancer.backend_endpoint(), balancer.handle());
        self.worker(back, |worker| worker);
        self.worker(back, |worker| worker.heartbeat(BEAT));
        let pause = self.pause.clone();
        let worker = AsyncWorker::connect(&self.ctx, back, move |request| {
            let pause = pause.clone();
            async move { echo(&pause, request) }
        })?;
        runtime.spawn(worker.concurrency(2).heartbeat(BEAT).run());

        let front = Router::bind(&self.ctx, ANY_PORT)?;
        self.door(front.endpoint(), &[]);
        self.door(balancer.frontend_endpoint(), &[]);
        let proxy = Proxy::new(front, Dealer::connect(&self.ctx, balancer.frontend_endpoint())?);
        self.proxy = Some(proxy.handle());
        self.brokers.push((Box::new(move || handle.stats()), 4));
        self.host(|reactor| proxy.add_to(reactor));
        self.host(|reactor| balancer.add_to(reactor));
        Ok(())
    }

    fn add_peers(&mut self) -> Result<()> {
        let bind = |name| Peering::bind(&self.ctx, name, ANY_PORT, ANY_PORT, ANY_PORT, ANY_PORT);
        let (borrower, lender) = (bind("borrower")?, bind("lender")?);
        let borrower = borrower.peer("lender", lender.cloud_endpoint(), lender.state_endpoint())?;
        self.worker(lender.backend_endpoint(), |worker| worker);
        self.worker(lender.backend_endpoint(), |worker| worker.heartbeat(BEAT));
        for (broker, workers) in [(borrower, 0), (lender, 2)] {
            let handle = broker.handle();
            self.door(broker.frontend_endpoint(), &[]);
            self.brokers.push((Box::new(move || handle.stats().balancer), workers));
            let broker = broker.heartbeat(BEAT).peer_timeout(5 * BEAT).worker_heartbeat(BEAT);
            self.host(|reactor| broker.add_to(reactor));
        }
        Ok(())
    }

    fn add_majordomo(&mut self) -> Result<()> {
        let broker = Majordomo::bind(&self.ctx, ANY_PORT)?.worker_heartbeat(BEAT);
        for _ in 0..2 {
            self.worker(broker.endpoint(), |worker| worker.service("echo").heartbeat(BEAT));
        }
        let handle = broker.handle();
        self.door(broker.endpoint(), &["MDPC01", "echo"]);
        self.brokers.push((Box::new(move || handle.stats().balancer), 2));
        self.host(|reactor| broker.add_to(reactor));
        Ok(())
    }

    fn add_binary_star(&mut self, states: [&str; 2]) -> Result<()> {
        let mut endpoints = Vec::new();
        for (role, own, peer) in
            [(Role::Primary, states[0], states[1]), (Role::Backup, states[1], states[0])]
        {
            let pause = self.pause.clone();
            let respond = move |request| echo(&pause, request);
            let server = BinaryStar::bind(&self.ctx, role, ANY_PORT, own, peer, respond)?;
            endpoints.push(server.frontend_endpoint().to_owned());
            self.stars.push(server.handle());
            self.host(|reactor| server.heartbeat(BEAT).add_to(reactor));
        }
        self.doors.push(Door { endpoints, header: &[] });
        Ok(())
    }

    fn add_clone(&mut self) -> Result<(CloneWriter, ReplicaView)> {
        let server =
            CloneServer::bind(&self.ctx, ANY_PORT, ANY_PORT, ANY_PORT)?.empty_deletes(true);
        let writer = CloneWriter::connect(&self.ctx, server.collect_endpoint())?;
        let replica =
            Replica::connect(&self.ctx, server.snapshot_endpoint(), server.publish_endpoint())?;
        let replica = replica.empty_deletes(true).check_interval(BEAT).timeout(5 * BEAT);
        let view = replica.view();
        self.host(|reactor| server.add_to(reactor));
        self.host(|reactor| replica.add_to(reactor));
        Ok((writer, view))
    }

    /// Sends every door a burst, each request from a client that leaves or from one that stays.
    fn burst(&self, random: &mut Rng, body: &str, count: u32) -> Vec<Dealer> {
        let mut clients = Vec::new();
        for door in &self.doors {
            for endpoint in &door.endpoints {
                let stays = random.bool();
                let mut client = Dealer::connect(&self.ctx, endpoint).unwrap();
                for number in 0..count {
                    let mut request = door.message(body);
                    request.push("");
                    client.send(request).unwrap();
                    if !stays && number < 12 {
                        client = Dealer::connect(&self.ctx, endpoint).unwrap();
                    }
                }
                clients.extend(stays.then_some(client));
            }
        }
        clients
    }

    fn disturb(&self, random: &mut Rng) {
        let time = Duration::from_millis(random.u64(1..=LONGEST_FREEZE));
        for _ in 0..random.u32(..8) {
            let host = &self.hosts[random.usize(..self.hosts.len())];
            host.freezer.send(Duration::from_millis(random.u64(1..=LONGEST_FREEZE))).unwrap();
        }
        let _paused = random.bool().then(|| self.pause.write().unwrap());
        let proxy = self.proxy.as_ref().filter(|_| random.bool()).inspect(|proxy| proxy.pause());
        let (poison, load) = (random.u32(..3), random.u32(1..60));
        let _clients = (self.burst(random, "poison", poison), self.burst(random, "load", load));
        thread::sleep(time);
        let _voters = self.burst(random, "vote", 1);
        proxy.inspect(|proxy| proxy.resume());
    }

    fn assert_recovered(&self) {
        for door in &self.doors {
            let client = match &door.endpoints[..] {
                [primary, backup] => Client::failover(&self.ctx, primary, backup),
                only => Client::connect(&self.ctx, &only[0]),
            };
            let mut client =
                client.unwrap().timeout(5 * BEAT).retry_delay(Duration::ZERO).attempts(200);
            for request in ["one", "two", "three"].map(|body| door.message(body)) {
                assert_eq!(client.request(&request).unwrap(), request, "{door:?}");
            }
        }
        for (stats, workers) in &self.brokers {
            await_that(stats, |stats| stats.waiting_bytes == 0 && stats.idle_workers == *workers);
        }
        await_that(
            || Vec::from_iter(self.stars.iter().map(|star| star.stats().state)),
            |pair| pair.contains(&StarState::Active) && pair.contains(&StarState::Passive),
        );
        assert!(!self.hosts.iter().any(|host| host.actor.has_ended()));
    }
}

impl Door {
    fn message(&self, body: &str) -> Msg {
        self.header.iter().copied().chain([body]).collect()
    }
}

fn soak(seed: u64) -> Result<()> {
    let ((ctx, _watchdog), mut random) = (setup(), Rng::with_seed(seed));
    let (runtime, states) = (tokio::runtime::Runtime::new()?, [reserve(), reserve()]);
    let (hosts, doors, pause, brokers, stars, proxy) = Default::default();
    let mut site = Site { ctx, hosts, doors, pause, brokers, stars, proxy };
    site.add_balancer_behind_a_proxy(&runtime)?;
    site.add_peers()?;
    site.add_majordomo()?;
    site.add_binary_star(states.each_ref().map(|state| &*state.endpoint))?;
    let ((mut writer, view), mut map) = (site.add_clone()?, std::collections::BTreeMap::new());
    await_stats(&site.stars[1], |stats| stats.state == StarState::Passive);

    for round in 0..ROUNDS {
        println!("seed {seed}, round {round}");
        site.disturb(&mut random);
        for _ in 0..random.u32(1..2500) {
            let (key, value) = (vec![random.u8(..)], vec![random.u8(..); random.usize(..3)]);
            writer.set(&key, &value)?;
            _ = if value.is_empty() { map.remove(&key) } else { map.insert(key, value) };
        }
        site.assert_recovered();
        view.wait_until(PATIENCE, |copy| *copy == map)?;
    }
    Ok(())
}

#[test]
fn every_service_recovers_from_pauses_freezes_overload_and_panics() {
    let seeds = std::env::var("ZMQKIT_SOAK_SEEDS").map_or(2, |seeds| seeds.parse().unwrap());
    (0..seeds).try_for_each(soak).unwrap();
}
