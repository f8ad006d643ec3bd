//! A crowd while it is played: its processes, its ticks, and the way back to calm.

use std::collections::BTreeMap;
use std::path::Path;
use std::{env, thread};

use fastrand::Rng;
use tempfile::TempDir;
use zmqkit::SocketType;

use super::ledger::{HUB, Ledger, Route, Slots};
use super::measure::Measure;
use super::plain::{Door, Plain};
use super::plan::{Make, Plan};
use crate::end::clock::TICK;
use crate::fault::{Fault, Kind, Result};
use crate::options::{CHAT, LISTEN, PATIENCE, Role, Work};
use crate::remote::Remote;
use crate::wire::Listener;

/// The slot of an endpoint that no peer has.
pub(super) const SPARE: usize = 7;

#[derive(Clone, Copy)]
pub(super) struct Stage<'a> {
    /// The program of the hub, and of the peers that are like it.
    pub(super) hub: &'a Path,
    pub(super) stock: &'a Path,
    /// A loopback address that no other scenario uses meanwhile, so a freed port stays free.
    pub(super) host: &'a str,
}

/// What a user would have noticed.
#[derive(Default)]
pub(super) struct Report {
    /// By the index of the act, which is the start, an episode or the ending.
    pub(super) figures: BTreeMap<(usize, Measure), u64>,
    pub(super) acts: Vec<String>,
    /// What stopped the play in its last act.
    pub(super) fault: Option<Fault>,
    pub(super) messages: usize,
}

pub(super) enum Body {
    Process(Remote),
    Plain(Plain),
    /// In the hub's process.
    Inproc,
    Gone,
}

pub(super) struct Member {
    pub(super) life: usize,
    pub(super) body: Body,
    pub(super) endpoint: String,
    pub(super) is_frozen: bool,
}

/// What everybody does in a tick.
#[derive(Clone, Copy)]
pub(super) struct Cue {
    /// Its `sends` are for each peer.
    hub: Work,
    peers: Work,
    exception: Option<(usize, Work)>,
}

pub(super) fn cue(hub: Work, peers: Work) -> Cue {
    Cue { hub, peers, exception: None }
}

impl Cue {
    pub(super) fn but(self, slot: usize, work: Work) -> Self {
        Self { exception: Some((slot, work)), ..self }
    }
}

pub(super) struct Scene<'a> {
    pub(super) plan: &'a Plan,
    pub(super) ledger: Ledger,
    /// By slot.
    pub(super) members: Vec<Member>,
    /// `None` once its program has ended.
    pub(super) hub: Option<Remote>,
    /// Orders that the hub carries out just before its next step, with no pause between.
    pub(super) calls: Vec<String>,
    /// Chooses the calls that come at any moment, unless an episode must do without.
    pub(super) meddler: Option<Rng>,
    /// Whether any connection has been broken so far.
    pub(super) has_had_break: bool,
    seed: u64,
    stage: Stage<'a>,
    report: Report,
    /// The threads and the heap before the first socket.
    baseline: [u64; 2],
    is_traced: bool,
    folder: TempDir,
}

impl<'a> Scene<'a> {
    pub(super) fn play(seed: u64, plan: &'a Plan, stage: Stage<'a>) -> Report {
        let mut scene = Self {
            plan,
            ledger: Ledger::default(),
            members: Vec::new(),
            hub: Some(Remote::start(stage.hub)),
            calls: Vec::new(),
            meddler: None,
            has_had_break: false,
            seed,
            stage,
            report: Report::default(),
            baseline: [0; 2],
            is_traced: env::var_os("TRACE").is_some(),
            folder: TempDir::new().unwrap(),
        };
        let fault = scene.play_acts().err();
        Report { fault, messages: scene.ledger.total_sent(), ..scene.report }
    }

    fn play_acts(&mut self) -> Result {
        self.begin("the start".into());
        self.start()?;
        self.calm_down()?;
        self.has_had_break = false;
        for &episode in &self.plan.episodes {
            self.begin(format!("{episode:?}"));
            self.go_through(episode)?;
            self.calm_down()?;
        }
        self.begin(format!("the close, as the plain peer {:?}", self.plan.ending));
        self.close()
    }

    fn begin(&mut self, act: String) {
        if self.is_traced {
            println!("-- {act}, on {}", self.stage.hub.display());
        }
        self.report.acts.push(act);
        let seed = self.seed << 8 | self.report.acts.len() as u64;
        self.meddler = self.plan.meddles.then(|| Rng::with_seed(seed));
        self.excuse_conflation();
    }

    fn excuse_conflation(&mut self) {
        if self.plan.hub.conflates {
            (self.ledger.excused_in, self.ledger.excused_out) = (Slots::MAX, Slots::MAX);
        }
    }

    fn start(&mut self) -> Result {
        self.baseline = [self.count("threads")?, self.count("heap")?];
        self.ledger.add_life(0);
        // Nobody has subscribed yet, or has said who they are.
        self.ledger.excused_out = if self.plan.hub.publishes() { Slots::MAX } else { 0 };
        self.ledger.excused_in = if self.plan.hub.kind == SocketType::Sub { Slots::MAX } else { 0 };
        self.excuse_conflation();
        self.ask(HUB, &format!("open crowd {} {HUB} hub", self.seed))?;
        for (slot, peer) in self.plan.peers.iter().enumerate() {
            let mut endpoint = match peer.make {
                Make::Inproc => format!("inproc://{slot}"),
                _ if peer.ipc => self.ipc(&slot.to_string()),
                _ => format!("tcp://{}:0", self.stage.host),
            };
            if peer.hub_binds {
                endpoint = self.ask(HUB, &format!("bind {slot} {endpoint}"))?;
            }
            self.members.push(Member { life: 0, body: Body::Gone, endpoint, is_frozen: false });
            self.open(slot)?;
            if !peer.hub_binds {
                self.ask(HUB, &format!("connect {slot} {}", self.members[slot].endpoint))?;
            }
        }
        Ok(())
    }

    /// Starts a new life in that slot, at its endpoint.
    pub(super) fn open(&mut self, slot: usize) -> Result {
        let (peer, life) = (self.plan.peers[slot], self.ledger.add_life(slot));
        let (member, identity) = (&mut self.members[slot], format!("peer{slot}"));
        (member.life, member.body) = (life, Body::Gone);
        member.body = match peer.make {
            Make::Stock => Body::Process(Remote::start(self.stage.stock)),
            Make::Alike => Body::Process(Remote::start(self.stage.hub)),
            Make::Inproc => Body::Inproc,
            Make::Plain => {
                let door = if peer.hub_binds {
                    Door::Dials(member.endpoint.clone())
                } else {
                    let listener = Listener::bind(&member.endpoint);
                    member.endpoint.clone_from(&listener.endpoint);
                    Door::Listens(listener)
                };
                member.body =
                    Body::Plain(Plain::new(self.plan.options(life), life, identity, door));
                return Ok(());
            }
        };
        let attach = if peer.hub_binds { "connect" } else { "bind" };
        let open = format!("open crowd {} {life} {identity}", self.seed);
        let orders = format!("{open}\t{attach} {slot} {}", member.endpoint);
        let bound = self.ask(life, &orders)?;
        if !peer.hub_binds {
            self.members[slot].endpoint = bound;
        }
        Ok(())
    }

    /// Waits until traffic flows to and from every peer, and then sees that no more is lost.
    pub(super) fn calm_down(&mut self) -> Result {
        let (healed, slots) = (self.ledger.tick, self.members.len());
        let had_break = self.ledger.broken != 0;
        self.has_had_break |= had_break;
        while let Some(slot) = (0..slots).find(|&slot| !self.flows(slot, healed)) {
            if self.ledger.tick > healed + PATIENCE {
                return Err(Kind::Stuck.with(format!("traffic did not resume in slot {slot}")));
            }
            // A hub that conflates hears only one peer at a time.
            let others = if self.plan.hub.conflates { LISTEN } else { CHAT };
            self.tick(cue(CHAT, others).but(self.ledger.tick as usize % slots, CHAT))?;
        }
        self.drain(cue(LISTEN, LISTEN))?;
        self.ledger.mend();
        // Even a hub that conflates owes the newest message.
        let (one, speaker) = (Work { sends: 1, ..CHAT }, self.report.acts.len() % slots);
        self.tick(match self.plan.hub.conflates {
            true => cue(one, LISTEN).but(speaker, one),
            false => cue(CHAT, CHAT),
        })?;
        self.drain(cue(LISTEN, LISTEN))?;
        self.audit(had_break)?;
        self.count_threads()?;
        let heap = self.count("heap")?.saturating_sub(self.baseline[1]);
        self.record(Measure::HeapKib, heap);
        Ok(())
    }

    fn audit(&mut self, had_break: bool) -> Result {
        let traffic = self.ask(HUB, "traffic")?;
        if let Some((sent, received)) = traffic.split_once(' ') {
            // These two receive subscriptions or pieces of a stream, which the ledger does not list.
            let is_listed = !matches!(self.plan.hub.kind, SocketType::XPub | SocketType::Stream);
            let received = is_listed.then(|| received.parse().unwrap());
            let is_right = self.ledger.audit(sent.parse().unwrap(), received, had_break);
            self.record(Measure::Miscounted, (!is_right).into());
        }
        Ok(())
    }

    fn flows(&self, slot: usize, after: u64) -> bool {
        let (member, role) = (&self.members[slot], self.plan.hub.role);
        (matches!(member.body, Body::Inproc) || self.ledger.connections(member.life) == 1)
            && (role == Role::Receives || self.ledger.flows(HUB, slot, after))
            && (role == Role::Sends || self.ledger.flows(member.life, slot, after))
    }

    /// Waits for the messages that are owed.
    pub(super) fn drain(&mut self, cue: Cue) -> Result {
        self.ticks_until(cue, |scene| scene.ledger.owed() == 0)?;
        let lost = self.ledger.write_off();
        self.record(Measure::Lost, lost as u64);
        Ok(())
    }

    /// Gives up at [`PATIENCE`].
    pub(super) fn ticks_until(
        &mut self,
        cue: Cue,
        mut done: impl FnMut(&mut Self) -> bool,
    ) -> Result<u64> {
        let mut ticks = 0;
        while ticks < PATIENCE && !done(self) {
            self.tick(cue)?;
            ticks += 1;
        }
        Ok(ticks)
    }

    pub(super) fn run(&mut self, ticks: u64, cue: Cue) -> Result {
        (0..ticks).try_for_each(|_| self.tick(cue))
    }

    /// Gives the hub a turn, and then each peer.
    pub(super) fn tick(&mut self, cue: Cue) -> Result {
        self.ledger.tick += 1;
        if self.hub.is_some() {
            self.meddle();
            self.step_hub(cue.hub)?;
        }
        for slot in 0..self.members.len() {
            let work = cue.exception.filter(|it| it.0 == slot).map_or(cue.peers, |it| it.1);
            let Member { life, ref mut body, is_frozen: false, .. } = self.members[slot] else {
                continue;
            };
            let news = match body {
                Body::Gone => continue,
                Body::Plain(plain) => {
                    let news = plain.step(work);
                    self.trace(life, "plain", &news);
                    news
                }
                _ => self.ask(life, &work.order("hub"))?,
            };
            self.note(life, &news, &[Route::Each(1 << slot)]);
        }
        thread::sleep(TICK);
        Ok(())
    }

    fn step_hub(&mut self, mut work: Work) -> Result {
        let (hub, members) = (&self.plan.hub, self.members.iter().enumerate());
        let everyone = (1 << self.members.len()) - 1;
        let (names, routes): (Vec<_>, Vec<_>) = match hub.kind {
            SocketType::Router => {
                members.map(|(slot, _)| (format!("peer{slot}"), Route::Each(1 << slot))).unzip()
            }
            SocketType::Stream => {
                members.map(|(slot, it)| (it.life.to_string(), Route::Each(1 << slot))).unzip()
            }
            _ if hub.publishes() => (vec![], vec![Route::Each(everyone)]),
            _ => {
                work.sends *= self.members.len();
                (vec![], vec![Route::Any(everyone)])
            }
        };
        self.calls.push(work.order(&names.join(",")));
        let orders = std::mem::take(&mut self.calls).join("\t");
        let news = self.ask(HUB, &orders)?;
        self.note(HUB, &news, &routes);
        Ok(())
    }

    fn meddle(&mut self) {
        let spare = self.ipc("spare");
        let Some(rng) = &mut self.meddler else { return };
        self.calls.push(match rng.u8(..20) {
            0 => "monitor".into(),
            1 => format!("marks {} {}", rng.u32(1..=20), rng.u32(1..=20)),
            2 => format!("bind {SPARE} {spare}\tunbind {SPARE} {spare}"),
            3 => format!("connect {SPARE} {spare}-\tdisconnect {SPARE} {spare}-"),
            _ => return,
        });
    }

    fn note(&mut self, life: usize, news: &str, routes: &[Route]) {
        for measure in self.ledger.note(life, news, routes) {
            self.record(measure, 1);
        }
    }

    /// Adds to the figure of the present act.
    pub(super) fn record(&mut self, measure: Measure, value: u64) {
        let figure = self.report.figures.entry((self.report.acts.len() - 1, measure)).or_default();
        *figure = match measure {
            Measure::Threads | Measure::HeapKib => value.max(*figure),
            _ => value + *figure,
        };
    }

    pub(super) fn count_threads(&mut self) -> Result {
        let threads = self.count("threads")? - self.baseline[0];
        self.record(Measure::Threads, threads);
        Ok(())
    }

    pub(super) fn count(&mut self, what: &str) -> Result<u64> {
        self.ask(HUB, what).map(|answer| answer.parse().unwrap())
    }

    pub(super) fn ask(&mut self, life: usize, orders: &str) -> Result<String> {
        let remote = match self.members.iter_mut().find(|it| life != HUB && it.life == life) {
            Some(Member { body: Body::Process(remote), .. }) => remote,
            _ => self.hub.as_mut().unwrap(),
        };
        let news = remote.ask(self.ledger.tick, life, orders);
        let news = news.map_err(|fault| fault.during(&format!("life {life}")))?;
        self.trace(life, orders, &news);
        Ok(news)
    }

    fn trace(&self, life: usize, orders: &str, news: &str) {
        if self.is_traced {
            println!("tick {}, life {life}: {orders} -> {news}", self.ledger.tick);
        }
    }

    pub(super) fn ipc(&self, name: &str) -> String {
        crate::common::ipc(&self.folder, name)
    }

    pub(super) fn plain(&mut self, slot: usize) -> &mut Plain {
        let Body::Plain(plain) = &mut self.members[slot].body else { unreachable!() };
        plain
    }
}
