//! Plays one seed: starts the two ends, disturbs them, and lets them settle after each time.

use std::collections::BTreeMap;
use std::path::Path;
use std::{env, thread};

use rustix::process::Signal;
use tempfile::TempDir;

use super::ledger::{Ledger, Phase, State, Totals};
use super::link::{Link, SLOW_BYTES};
use super::plan::{BINDER, CONNECTOR, Disturbance, Plan, Stray};
use crate::end::clock::TICK;
use crate::fault::{Fault, Kind, Result};
use crate::options::{CHAT, FLOOD, HEARTBEAT_TIMEOUT, IDLE, Identity, LISTEN, PATIENCE, Work};
use crate::remote::Remote;
use crate::wire::{Listener, Wire};

/// The ticks of a disturbance that has no heartbeat to outlast.
const BRIEFLY: u64 = 5;

/// Where and on what a seed is played.
#[derive(Clone, Copy)]
pub(crate) struct Stage<'a> {
    /// The binder's and the connector's.
    pub(crate) programs: [&'a Path; 2],
    /// A loopback address that no other seed uses meanwhile, so a freed port stays free.
    pub(crate) host: &'a str,
}

pub(crate) struct Scene<'a> {
    seed: u64,
    plan: &'a Plan,
    stage: Stage<'a>,
    ledger: Ledger,
    /// The processes, by life.
    remotes: BTreeMap<usize, Remote>,
    frozen: Option<usize>,
    /// Each side's life and identity.
    current: [usize; 2],
    identities: [String; 2],
    /// What each side binds or connects to.
    endpoints: [String; 2],
    link: Option<Link>,
    /// The faults of this phase that leave the seed playable.
    faults: Vec<Fault>,
    /// The first of the worst kind so far.
    worst: Option<Fault>,
    is_traced: bool,
    _folder: Option<TempDir>,
}

impl<'a> Scene<'a> {
    pub(crate) fn play(seed: u64, plan: &'a Plan, stage: Stage<'a>) -> Result<Totals> {
        let folder = plan.ipc.then(|| TempDir::new().unwrap());
        let endpoints = ["bound", "link"].map(|name| match &folder {
            Some(folder) => crate::common::ipc(folder, name),
            None => format!("tcp://{}:0", stage.host),
        });
        let mut scene = Self {
            seed,
            plan,
            stage,
            ledger: Ledger::new(),
            remotes: BTreeMap::new(),
            frozen: None,
            current: [0; 2],
            identities: ["binder".into(), "connector".into()],
            endpoints,
            link: None,
            faults: Vec::new(),
            worst: None,
            is_traced: env::var_os("TRACE").is_some(),
            _folder: folder,
        };
        scene.phase("the start", Phase::Opens, Self::start)?;
        let is_break = |disturbance| match disturbance {
            Disturbance::Pause { .. }
            | Disturbance::SlowLink { .. }
            | Disturbance::StrayClient(_) => false,
            Disturbance::Freeze { .. } => plan.has_heartbeats(),
            _ => true,
        };
        // A close owes every message, so it needs a sound connection and a peer that stays.
        let can_overlap = |it| is_break(it) && !matches!(it, Disturbance::Close { .. });
        // An unbind or disconnect rightly lingers on a dead link, for longer than a seed waits.
        let reattaches =
            plan.disturbances.iter().any(|it| matches!(it, Disturbance::Reattach { .. }));
        let follows_at_once = |&last: &_, &next: &_| {
            let is_dead = matches!(last, Disturbance::DeadLink | Disturbance::Vanish { .. });
            plan.is_hasty && can_overlap(last) && can_overlap(next) && !(is_dead && reattaches)
        };
        for group in plan.disturbances.chunk_by(follows_at_once) {
            let phase = if is_break(group[0]) { Phase::Breaks } else { Phase::Spares };
            let disturb = |scene: &mut Self| group.iter().try_for_each(|&it| scene.disturb(it));
            scene.phase(&format!("{group:?}"), phase, disturb)?;
        }
        scene.phase("the calm at the end", Phase::Spares, |scene| scene.tick([FLOOD; 2]))?;
        scene.worst.map_or(Ok(scene.ledger.totals()), Err)
    }

    fn phase(&mut self, name: &str, phase: Phase, act: impl FnOnce(&mut Self) -> Result) -> Result {
        if self.is_traced {
            println!("-- {name}");
        }
        self.ledger.begin(phase);
        let played = act(self).and_then(|()| self.settle());
        for fault in self.faults.drain(..) {
            if self.worst.as_ref().is_none_or(|worst| worst.kind < fault.kind) {
                self.worst = Some(fault.during(name));
            }
        }
        played.map_err(|fault| fault.during(name))
    }

    fn start(&mut self) -> Result {
        self.open(BINDER)?;
        let bound = self.endpoints[BINDER].clone();
        self.link =
            self.plan.relayed.then(|| Link::start(&self.endpoints[CONNECTOR], bound.clone()));
        self.endpoints[CONNECTOR] =
            self.link.as_ref().map_or(bound, |it| it.listener.endpoint.clone());
        self.open(CONNECTOR)
    }

    fn disturb(&mut self, disturbance: Disturbance) -> Result {
        let long = if self.plan.has_heartbeats() { 2 * HEARTBEAT_TIMEOUT } else { BRIEFLY };
        let against =
            |end, work, others| if end == BINDER { [work, others] } else { [others, work] };
        match disturbance {
            Disturbance::Restart { end, down_ticks } => {
                self.tick(against(end, Work { reads: 1, ..FLOOD }, Work { reads: 1, ..FLOOD }))?;
                self.kill(self.current[end]);
                self.run(down_ticks, [CHAT; 2])?;
                self.reopen(end)
            }
            Disturbance::Close { end } => {
                let (life, slow) = (self.current[end], Work { reads: 2, ..CHAT });
                (0..3)
                    .try_for_each(|_| self.tick(against(end, Work { sends: 16, ..FLOOD }, slow)))?;
                self.ask(life, if self.seed % 2 == 0 { "close" } else { "drop" })?;
                self.ledger.lives[life].state = State::Closing;
                self.run(BRIEFLY, [slow; 2])?;
                self.run_until("the close did not end", [CHAT; 2], |scene| {
                    !scene.remotes.contains_key(&life)
                })?;
                self.reopen(end)
            }
            Disturbance::Reattach { end } => {
                self.tick([Work { reads: 1, ..FLOOD }; 2])?;
                let (detach, attach) = (["unbind", "disconnect"][end], ["bind", "connect"][end]);
                let orders = format!("{detach} 0 {0}\t{attach} 0 {0}", self.endpoints[end]);
                self.ask(self.current[end], &orders).map(drop)
            }
            Disturbance::Vanish { end } => {
                self.tick([CHAT; 2])?;
                self.link().go_dead();
                self.kill(self.current[end]);
                self.reopen(end)
            }
            Disturbance::Pause { end } => {
                (0..4).try_for_each(|_| self.tick(against(end, IDLE, FLOOD)))?;
                self.run(long, against(end, IDLE, CHAT))
            }
            Disturbance::Freeze { end } => {
                let life = self.current[end];
                self.remote(life).signal(Signal::STOP);
                self.frozen = Some(life);
                self.run(long, [CHAT; 2])?;
                self.frozen = None;
                self.remote(life).signal(Signal::CONT);
                Ok(())
            }
            Disturbance::Twin { stays } => {
                let first = self.current[CONNECTOR];
                self.open(CONNECTOR)?;
                let twin = self.current[CONNECTOR];
                self.run(2 * BRIEFLY, [CHAT; 2])?;
                self.kill(if stays { first } else { twin });
                self.current[CONNECTOR] = if stays { twin } else { first };
                Ok(())
            }
            Disturbance::StrayServer(stray) => {
                self.kill(self.current[BINDER]);
                self.serve_as(stray)?;
                self.reopen(BINDER)
            }
            Disturbance::StrayClient(stray) => {
                let _open = stray.talk(Wire::dial(&self.endpoints[BINDER]).unwrap());
                self.run(BRIEFLY, [CHAT; 2])
            }
            Disturbance::SlowLink { end } => {
                let size = SLOW_BYTES * 2 * long as usize;
                self.link().is_slow = true;
                self.tick(against(end, Work { sends: 1, size, ..LISTEN }, LISTEN))?;
                self.run(long, [LISTEN; 2])?;
                self.link().is_slow = false;
                Ok(())
            }
            Disturbance::CutLink => self.tick([FLOOD; 2]).map(|()| self.link().cut()),
            Disturbance::DeadLink => self.tick([CHAT; 2]).map(|()| self.link().go_dead()),
        }
    }

    fn serve_as(&mut self, stray: Stray) -> Result {
        let (listener, mut callers) = (Listener::bind(&self.endpoints[BINDER]), Vec::new());
        let mut serve = || {
            callers.extend(listener.accept().map(|wire| stray.talk(wire)));
            !callers.is_empty()
        };
        self.run_until("the connector did not try again", [CHAT; 2], |_| serve())?;
        (0..BRIEFLY).try_for_each(|_| self.tick([CHAT; 2]).map(|()| _ = serve()))
    }

    /// Waits until each end has one connection, traffic flows on it, and nothing is owed.
    fn settle(&mut self) -> Result {
        let healed = self.ledger.tick + 1;
        let mut since = healed;
        loop {
            let connections = self.current.map(|life| self.ledger.lives[life].connections);
            if connections != [1, 1] || self.ledger.last_end() >= Some(since) {
                since = self.ledger.tick + 1;
            }
            let flows = self.flows(since);
            if flows && self.ledger.owed().is_empty() {
                return Ok(());
            } else if self.ledger.tick > healed + PATIENCE {
                return self.explain(flows, healed);
            }
            self.tick([if flows { LISTEN } else { CHAT }; 2])?;
        }
    }

    /// Finds out why the ends have not settled, and lets the seed go on if traffic flows.
    fn explain(&mut self, flows: bool, healed: u64) -> Result {
        let connections = self.current.map(|life| self.ledger.lives[life].connections);
        let fault = if flows {
            let owed = self.ledger.owed();
            let ((life, number), count) = (owed[0], owed.len());
            Kind::Lost.with(format!("{count} went missing, from life {life}'s {number} on"))
        } else if connections != [1, 1] && self.flows((healed + self.ledger.tick) / 2) {
            self.current.iter().for_each(|&life| self.ledger.lives[life].connections = 1);
            Kind::Unreported.with(format!("the monitors count {connections:?} connections"))
        } else {
            return Err(Kind::Stuck.with("traffic did not resume"));
        };
        self.faults.push(fault);
        Ok(())
    }

    fn flows(&self, since: u64) -> bool {
        let ([binder, connector], topics) = (self.current, self.plan.ends[BINDER].topics);
        self.ledger.flows(binder, connector, since, topics)
            && self.ledger.flows(connector, binder, since, topics)
    }

    fn run(&mut self, ticks: u64, work: [Work; 2]) -> Result {
        (0..ticks).try_for_each(|_| self.tick(work))
    }

    fn run_until(
        &mut self,
        or: &str,
        work: [Work; 2],
        mut done: impl FnMut(&Self) -> bool,
    ) -> Result {
        for _ in 0..PATIENCE {
            if done(self) {
                return Ok(());
            }
            self.tick(work)?;
        }
        Err(Kind::Stuck.with(or))
    }

    /// Gives each process a turn, with its side's work.
    fn tick(&mut self, work: [Work; 2]) -> Result {
        self.ledger.tick += 1;
        let awake = self.remotes.keys().copied().filter(|&life| Some(life) != self.frozen);
        for life in awake.collect::<Vec<_>>() {
            let side = self.ledger.lives[life].side;
            let news = self.ask(life, &work[side].order(&self.identities[1 - side]))?;
            let words = news.split_whitespace();
            self.faults.extend(words.filter_map(|word| self.ledger.note(life, word).err()));
            self.link.iter_mut().for_each(Link::carry);
        }
        self.remotes.retain(|&life, _| self.ledger.lives[life].state != State::Closed);
        thread::sleep(TICK);
        Ok(())
    }

    fn open(&mut self, side: usize) -> Result {
        let life = self.ledger.lives.len();
        self.remotes.insert(life, Remote::start(self.stage.programs[side]));
        self.ledger.add_life(side, self.plan.ends[side]);
        self.current[side] = life;
        let (identity, endpoint) = (&self.identities[side], &self.endpoints[side]);
        let (seed, attach) = (self.seed, ["bind", "connect"][side]);
        let scenario = self.plan.stock_end.map_or("pair".into(), |end| format!("mixed{end}"));
        let orders = format!("open {scenario} {seed} {side} {identity}\t{attach} 0 {endpoint}");
        let bound = self.ask(life, &orders)?;
        if side == BINDER {
            self.endpoints[side] = bound;
        }
        Ok(())
    }

    fn ask(&mut self, life: usize, orders: &str) -> Result<String> {
        let tick = self.ledger.tick;
        let news = self.remote(life).ask(tick, life, orders);
        if self.is_traced {
            println!("tick {tick}, life {life}: {orders} -> {news:?}");
        }
        news
    }

    fn reopen(&mut self, side: usize) -> Result {
        if self.plan.ends[side].identity == Identity::NewAfterRestart {
            self.identities[side].push('+');
        }
        self.open(side)
    }

    fn kill(&mut self, life: usize) {
        self.remotes.remove(&life);
        self.ledger.lives[life].state = State::Killed;
    }

    fn remote(&mut self, life: usize) -> &mut Remote {
        self.remotes.get_mut(&life).unwrap()
    }

    fn link(&mut self) -> &mut Link {
        self.link.as_mut().unwrap()
    }
}
