//! A Binary Star server, beside a peer played by plain sockets.

use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use zmqkit::patterns::StarState::{self, Active, Backup, Passive, Primary};
use zmqkit::patterns::{BinaryStar, BinaryStarStats, Conflict, Role, ServiceHandle, StateFormat};
use zmqkit::{Actor, Context, Dealer, Exit, Msg, Reactor, Sub, XPub};

use crate::common::setup;
use crate::support::{BEAT, NEVER, await_stats, next};

const FRONT: &str = "inproc://front";
const STATE: &str = "inproc://state";
const PEER: &str = "inproc://peer";

/// An echoing server, its peer's publisher, and a client.
fn bind(ctx: &Context, role: Role) -> (BinaryStar, XPub, Dealer) {
    let mut peer = XPub::bind(ctx, PEER).unwrap();
    let server = BinaryStar::bind(ctx, role, FRONT, STATE, PEER, Ok).unwrap();
    next(&mut peer);
    (server, peer, Dealer::connect(ctx, FRONT).unwrap())
}

struct Running {
    peer: XPub,
    client: Dealer,
    handle: ServiceHandle<BinaryStarStats>,
    callbacks: Receiver<StarState>,
    actor: Actor<Exit>,
}

impl Running {
    fn start(role: Role, heartbeat: Duration) -> Self {
        let (server, peer, client) = bind(&Context::new().unwrap(), role);
        let (active, callbacks) = mpsc::channel();
        let passive = active.clone();
        let server = server
            .heartbeat(heartbeat)
            .on_active(move || Ok(active.send(Active)?))
            .on_passive(move || Ok(passive.send(Passive)?));
        Self { peer, client, handle: server.handle(), callbacks, actor: server.spawn().unwrap() }
    }

    fn in_state(state: StarState, heartbeat: Duration) -> Self {
        let mut server =
            Self::start(if state == Backup { Role::Backup } else { Role::Primary }, heartbeat);
        if let Active | Passive = state {
            assert_eq!(server.hear(if state == Active { "2" } else { "3" }), state);
            assert_eq!(server.callbacks.try_recv(), Ok(state));
        }
        server
    }

    fn hear(&mut self, state: &str) -> StarState {
        let before = self.handle.stats().heartbeats;
        self.peer.send(state).unwrap();
        await_stats(&self.handle, |stats| stats.heartbeats > before);
        self.handle.stats().state
    }

    /// Whether a request is served.
    fn ask(&mut self) -> bool {
        let before = self.handle.stats();
        self.client.send(["", "vote"]).unwrap();
        let seen = |stats: &BinaryStarStats| stats.requests + stats.refused;
        let served =
            await_stats(&self.handle, |now| seen(now) > seen(&before)).refused == before.refused;
        assert!(!served || next(&mut self.client) == ["", "vote"]);
        served
    }
}

#[test]
fn every_state_meets_every_peer_state_in_both_formats() {
    let _watchdog = setup();
    let rules = [
        (Primary, [Ok(Primary), Ok(Active), Ok(Passive), Ok(Primary)]),
        (Backup, [Ok(Backup), Ok(Backup), Ok(Passive), Ok(Backup)]),
        (Active, [Ok(Active), Ok(Active), Ok(Active), Ok(Active)]),
        (Passive, [Ok(Active), Ok(Active), Ok(Passive), Err(Conflict::BothPassive)]),
    ];
    for frames in [["1", "2", "3", "4"], ["PRIMARY", "BACKUP", "ACTIVE", "PASSIVE"]] {
        for (own, outcomes) in rules {
            for (frame, outcome) in frames.into_iter().zip(outcomes) {
                let mut server = Running::in_state(own, NEVER);
                match outcome {
                    Ok(state) => {
                        assert_eq!(server.hear(frame), state, "{own} hears {frame}");
                        assert_eq!(
                            server.callbacks.try_recv().ok(),
                            (state != own).then_some(state)
                        );
                        assert_eq!(server.ask(), state == Active, "{own} heard {frame}");
                    }
                    Err(conflict) => {
                        server.peer.send(frame).unwrap();
                        assert_eq!(
                            server.actor.join().unwrap_err().downcast_ref(),
                            Some(&conflict)
                        );
                    }
                }
            }
        }
    }
}

#[test]
fn a_vote_counts_after_two_silent_heartbeats_however_busy_clients_and_noise_are() {
    let _watchdog = setup();
    for state in [Primary, Passive] {
        let started = Instant::now();
        let mut server = Running::in_state(state, 5 * BEAT);
        while !server.ask() {
            server.peer.send("noise").unwrap();
        }
        assert!(started.elapsed() >= 10 * BEAT);
        assert_eq!(server.callbacks.try_recv(), Ok(Active));
    }
}

#[test]
fn silence_alone_changes_nothing_and_a_new_backup_never_takes_over() {
    let _watchdog = setup();
    for state in [Primary, Backup, Passive] {
        let mut server = Running::in_state(state, BEAT);
        let ctx = server.client.context();
        let mut beats = Sub::builder(ctx).subscribe("").connect(STATE).unwrap();
        (0..4).for_each(|_| assert_eq!(next(&mut beats), (state as u8).to_string()));

        let malformed: [Msg; 3] = ["5".into(), "".into(), ["2", "2"].into()];
        malformed.into_iter().for_each(|msg| server.peer.send(msg).unwrap());
        server.client.send("").unwrap();
        assert_eq!(await_stats(&server.handle, |stats| stats.malformed == 4).state, state);
        assert_eq!(server.ask(), state != Backup);
    }
}

#[test]
fn a_server_that_stalled_reads_its_peers_heartbeats_before_a_vote() {
    let (ctx, _watchdog) = setup();
    let (server, mut peer, mut client) = bind(&ctx, Role::Primary);
    let (handle, mut reactor) = (server.handle(), Reactor::new().unwrap());
    server.heartbeat(5 * BEAT).add_to(&mut reactor).unwrap();
    client.send(["", "vote"]).unwrap();
    peer.send("3").unwrap();
    // The stall: the reactor has yet to run.
    assert!(client.recv_timeout(11 * BEAT).is_err());

    while handle.stats().refused == 0 {
        assert_eq!(reactor.step(&mut (), None).unwrap(), None);
    }
    assert_eq!(handle.stats().state, Passive);
}

#[test]
fn of_two_active_servers_the_backup_steps_down_but_only_if_the_other_stays() {
    let _watchdog = setup();
    let mut backup = Running::start(Role::Backup, 25 * BEAT);
    assert_eq!([backup.hear("3"), backup.hear("1")], [Passive, Active]);
    // All that a peer which follows the guide says, before it exits.
    assert_eq!(backup.hear("3"), Active);
    assert!(backup.ask());
    assert_eq!(backup.handle.stats().conflicts, 1);

    while backup.hear("3") == Active {}
    assert_eq!(Vec::from_iter(backup.callbacks.try_iter()), [Passive, Active, Passive]);
    assert_eq!(backup.hear("4"), Passive, "the primary is the one to come back");
}

#[test]
fn a_server_that_was_replaced_while_frozen_neither_serves_nor_claims_to() {
    let (ctx, _watchdog) = setup();
    let mut states = Sub::builder(&ctx).subscribe("").connect(STATE).unwrap();
    let (server, mut peer, mut client) = bind(&ctx, Role::Primary);
    let (handle, mut reactor) = (server.handle(), Reactor::new().unwrap());
    server.heartbeat(5 * BEAT).add_to(&mut reactor).unwrap();
    peer.send("2").unwrap();
    while handle.stats().state != Active {
        reactor.step(&mut (), None).unwrap();
    }
    while states.try_recv().unwrap().is_some() {}

    client.send(["", "stale"]).unwrap();
    ["4", "4", "3"].into_iter().for_each(|state| peer.send(state).unwrap());
    assert!(client.recv_timeout(11 * BEAT).is_err());
    while handle.stats().refused + handle.stats().requests == 0 {
        peer.send("3").unwrap();
        reactor.step(&mut (), Some(BEAT)).unwrap();
    }
    assert_eq!((handle.stats().requests, next(&mut states)), (0, "4".into()));
}

#[test]
fn a_backup_is_promoted_only_while_its_peer_is_silent() {
    let _watchdog = setup();
    let mut alone = Running::start(Role::Backup, BEAT);
    alone.handle.promote();
    assert_eq!(alone.callbacks.recv(), Ok(Active));
    assert!(alone.ask());

    let mut paired = Running::start(Role::Backup, 10 * BEAT);
    paired.handle.promote();
    assert_eq!(paired.hear("3"), Passive);
    assert_eq!(paired.callbacks.recv(), Ok(Passive));
    assert!(paired.callbacks.recv_timeout(35 * BEAT).is_err(), "the order stood");
}

#[test]
fn names_are_written_on_request_and_a_change_is_published_at_once() {
    let (ctx, _watchdog) = setup();
    let mut states = Sub::builder(&ctx).subscribe("").connect(STATE).unwrap();
    let (server, mut peer, _client) = bind(&ctx, Role::Backup);
    let _server = server.heartbeat(NEVER).state_format(StateFormat::Names).spawn().unwrap();
    for (heard, written) in [("3", "PASSIVE"), ("1", "ACTIVE")] {
        peer.send(heard).unwrap();
        assert_eq!(next(&mut states), written);
    }
}
