//! Plays one seed: starts the two ends, disturbs them, and lets them settle after each time.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::mpsc;
use std::time::{Duration, Instant};
use std::{env, thread};

use rustix::process::Signal;
use tempfile::TempDir;

use crate::fault::{Fault, Kind};
use crate::ledger::{Ledger, Phase, State, Totals};
use crate::link::{self, Link, Listener, SLOW_BYTES, SLOW_STEP};
use crate::plan::{BINDER, CONNECTOR, Disturbance, Identity, Pace, Plan, Stray};
use crate::remote::Remote;

type Result<T = ()> = std::result::Result<T, Fault>;

const TICK: Duration = Duration::from_millis(4);

/// For a disturbance that has no heartbeat to outlast.
const BRIEFLY: Duration = Duration::from_millis(30);

/// What one end does in a tick.
#[derive(Clone, Copy)]
struct Work {
    sends: usize,
    size: usize,
    reads: usize,
}

const IDLE: Work = Work { sends: 0, size: 0, reads: 0 };
const LISTEN: Work = Work { reads: 200, ..IDLE };
const CHAT: Work = Work { sends: 3, size: 40, ..LISTEN };
const FLOOD: Work = Work { sends: 8, size: 12_000, ..LISTEN };

/// Spares the processor while a seed is stuck.
fn pause_after(start: Instant) -> Duration {
    (start.elapsed() / 16).min(10 * TICK)
}

/// Where and on what a seed is played.
#[derive(Clone, Copy)]
pub(crate) struct Stage<'a> {
    /// The binder's and the connector's.
    pub(crate) programs: [&'a Path; 2],
    /// A loopback address that no other seed uses meanwhile, so a freed port stays free.
    pub(crate) host: &'a str,
    /// How long the ends have to settle.
    pub(crate) patience: Duration,
}

pub(crate) struct Scene<'a> {
    seed: u64,
    plan: &'a Plan,
    pace: Pace,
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
    pub(crate) fn play(seed: u64, plan: &'a Plan, pace: Pace, stage: Stage<'a>) -> Result<Totals> {
        let folder = plan.ipc.then(|| TempDir::new().unwrap());
        let endpoints = ["bound", "link"].map(|name| match &folder {
            Some(folder) => crate::common::ipc(folder, name),
            None => format!("tcp://{}:0", stage.host),
        });
        let mut scene = Self {
            seed,
            plan,
            pace,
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
        let named = |fault: Fault| fault.kind.with(format!("in {name}, {}", fault.detail));
        for fault in self.faults.drain(..) {
            if self.worst.as_ref().is_none_or(|worst| worst.kind < fault.kind) {
                self.worst = Some(named(fault));
            }
        }
        played.map_err(named)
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
        let long = if self.plan.has_heartbeats() {
            self.pace.heartbeat_timeout() * 5 / 2
        } else {
            BRIEFLY
        };
        let against =
            |end, work, others| if end == BINDER { [work, others] } else { [others, work] };
        match disturbance {
            Disturbance::Restart { end, down_ms } => {
                self.tick(against(end, Work { reads: 1, ..FLOOD }, Work { reads: 1, ..FLOOD }))?;
                self.kill(self.current[end]);
                self.run(Duration::from_millis(down_ms), [CHAT; 2])?;
                self.reopen(end)
            }
            Disturbance::Close { end } => {
                let (life, slow) = (self.current[end], Work { reads: 2, ..CHAT });
                (0..3)
                    .try_for_each(|_| self.tick(against(end, Work { sends: 16, ..FLOOD }, slow)))?;
                self.remote(life).ask("close")?;
                self.ledger.lives[life].state = State::Closing;
                self.run(BRIEFLY, [slow; 2])?;
                self.run_until("the close did not end", [CHAT; 2], |scene| {
                    !scene.remotes.contains_key(&life)
                })?;
                self.reopen(end)
            }
            Disturbance::Reattach { end } => {
                self.tick([Work { reads: 1, ..FLOOD }; 2])?;
                self.remote(self.current[end]).ask("reattach").map(drop)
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
                let _open = stray.talk(link::dial(&self.endpoints[BINDER]).unwrap());
                self.run(BRIEFLY, [CHAT; 2])
            }
            Disturbance::SlowLink { end } => {
                let size = SLOW_BYTES * long.div_duration_f32(SLOW_STEP) as usize;
                self.link().set_slow(true);
                self.tick(against(end, Work { sends: 1, size, ..LISTEN }, LISTEN))?;
                self.run(long, [LISTEN; 2])?;
                self.link().set_slow(false);
                Ok(())
            }
            Disturbance::CutLink => self.tick([FLOOD; 2]).map(|()| self.link().cut()),
            Disturbance::DeadLink => self.tick([CHAT; 2]).map(|()| self.link().go_dead()),
        }
    }

    fn serve_as(&mut self, stray: Stray) -> Result {
        let (keep, kept) = mpsc::channel();
        let _listener = Listener::start(&self.endpoints[BINDER], move |stream| {
            _ = keep.send(stray.talk(stream))
        });
        let mut callers = Vec::new();
        self.run_until("the connector did not try again", [CHAT; 2], |_| {
            callers.extend(kept.try_iter());
            !callers.is_empty()
        })?;
        self.run(BRIEFLY, [CHAT; 2])
    }

    /// Waits until each end has one connection, traffic flows on it, and nothing is owed.
    fn settle(&mut self) -> Result {
        let (start, healed) = (Instant::now(), self.ledger.tick + 1);
        let mut since = healed;
        loop {
            let connections = self.current.map(|life| self.ledger.lives[life].connections);
            if connections != [1, 1] || self.ledger.last_end() >= Some(since) {
                since = self.ledger.tick + 1;
            }
            let flows = self.flows(since);
            if flows && self.ledger.owed().is_empty() {
                return Ok(());
            } else if start.elapsed() > self.stage.patience {
                return self.explain(flows, healed);
            }
            self.tick([if flows { LISTEN } else { CHAT }; 2])?;
            thread::sleep(pause_after(start));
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
        let [binder, connector] = self.current;
        self.ledger.flows(binder, connector, since, self.plan.topics)
            && self.ledger.flows(connector, binder, since, self.plan.topics)
    }

    fn run(&mut self, time: Duration, work: [Work; 2]) -> Result {
        let start = Instant::now();
        while start.elapsed() < time {
            self.tick(work)?;
            thread::sleep(time / 16);
        }
        Ok(())
    }

    fn run_until(
        &mut self,
        or: &str,
        work: [Work; 2],
        mut done: impl FnMut(&Self) -> bool,
    ) -> Result {
        let start = Instant::now();
        while !done(self) {
            if start.elapsed() > self.stage.patience {
                return Err(Kind::Stuck.with(or));
            }
            self.tick(work)?;
            thread::sleep(pause_after(start));
        }
        Ok(())
    }

    /// Gives each process a turn, with its side's work.
    fn tick(&mut self, work: [Work; 2]) -> Result {
        self.ledger.tick += 1;
        for (&life, remote) in self.remotes.iter_mut().filter(|it| Some(*it.0) != self.frozen) {
            let side = self.ledger.lives[life].side;
            let (Work { sends, size, reads }, peer) = (work[side], &self.identities[1 - side]);
            let news = remote.ask(&format!("step {sends} {size} {reads} {peer}"))?;
            if self.is_traced {
                println!("tick {}, life {life}: {news}", self.ledger.tick);
            }
            let words = news.split_whitespace();
            self.faults.extend(words.filter_map(|word| self.ledger.note(life, word).err()));
        }
        self.remotes.retain(|&life, _| self.ledger.lives[life].state != State::Closed);
        thread::sleep(TICK);
        Ok(())
    }

    fn open(&mut self, side: usize) -> Result {
        let (life, mut remote) =
            (self.ledger.lives.len(), Remote::start(self.stage.programs[side]));
        let (identity, endpoint) = (&self.identities[side], &self.endpoints[side]);
        let order =
            format!("open {} {} {side} {life} {identity} {endpoint}", self.seed, self.pace.0);
        self.endpoints[side] = remote.ask(&order)?;
        self.ledger.add_life(side, self.plan.ends[side]);
        self.remotes.insert(life, remote);
        self.current[side] = life;
        Ok(())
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

    fn link(&self) -> &Link {
        self.link.as_ref().unwrap()
    }
}
