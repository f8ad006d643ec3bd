//! What happens between a hub and its peers. Each episode begins in calm.

use std::mem;

use rustix::process::Signal;

use super::ledger::{HUB, Slots};
use super::measure::Measure;
use super::plan::{Ending, Episode, PLAIN};
use super::scene::{Body, SPARE, Scene, cue};
use crate::fault::{Kind, Result};
use crate::options::{CHAT, FLOOD, HEARTBEAT_TIMEOUT, IDLE, LISTEN, PATIENCE, Work};

/// Talks, and reads nothing.
const DEAF: Work = Work { reads: 0, ..CHAT };

/// For a plain peer, in KiB.
const SLOW: Work = Work { reads: 32, ..CHAT };

/// The most that the kernel takes for a plain tcp peer that does not read.
const PLAIN_BUFFER: usize = 256 << 10;

impl Scene<'_> {
    pub(super) fn go_through(&mut self, episode: Episode) -> Result {
        match episode {
            Episode::Pause { slot } => {
                let work =
                    if matches!(self.members[slot].body, Body::Plain(_)) { DEAF } else { IDLE };
                self.run(5, cue(FLOOD, CHAT).but(slot, work))?;
                self.run(2 * HEARTBEAT_TIMEOUT, cue(CHAT, CHAT).but(slot, work))
            }
            Episode::HubPause => {
                self.run(5, cue(IDLE, FLOOD))?;
                self.run(2 * HEARTBEAT_TIMEOUT, cue(IDLE, CHAT))
            }
            Episode::Freeze { slot, is_flooded } => self.freeze(slot, is_flooded),
            Episode::Restart { slot } => {
                self.ledger.break_slots(1 << slot);
                self.tick(cue(Work { reads: 1, ..FLOOD }, FLOOD))?;
                if matches!(self.members[slot].body, Body::Inproc) {
                    self.ask(self.members[slot].life, "drop")?;
                }
                self.members[slot].body = Body::Gone;
                self.run(3, cue(CHAT, CHAT))?;
                self.open(slot)
            }
            Episode::Detach { slot } => self.detach(slot),
            Episode::Flutter { slot } => self.flutter(slot),
            Episode::Churn => self.churn(),
            Episode::Displace => self.displace(),
            Episode::Failover { slot } => self.fail_over(slot),
            Episode::Dismiss => self.dismiss(),
            Episode::Errand(errand) => self.run_errand(errand),
        }
    }

    fn freeze(&mut self, slot: usize, is_flooded: bool) -> Result {
        let signal = |scene: &mut Self, signal| {
            scene.members[slot].is_frozen = signal == Signal::STOP;
            if let Body::Process(remote) = &scene.members[slot].body {
                remote.signal(signal);
            }
        };
        // A new monitor could miss the event.
        self.meddler = None;
        self.ledger.dropped = 0;
        if self.plan.hub.heartbeats {
            self.ledger.break_slots(1 << slot);
        }
        signal(self, Signal::STOP);
        self.run(5, cue(if is_flooded { FLOOD } else { CHAT }, CHAT))?;
        if self.plan.hub.heartbeats {
            let is_dropped = |scene: &mut Self| scene.ledger.dropped & 1 << slot != 0;
            let ticks = self.ticks_until(cue(CHAT, CHAT), is_dropped)?;
            self.record(Measure::TicksToDrop, 5 + ticks);
        }
        signal(self, Signal::CONT);
        Ok(())
    }

    /// The orders for the hub to leave that slot's endpoint, and to come back.
    fn detach_and_attach(&self, slot: usize) -> [String; 2] {
        let verbs = match self.plan.peers[slot].hub_binds {
            true => ["unbind", "bind"],
            false => ["disconnect", "connect"],
        };
        verbs.map(|verb| format!("{verb} {slot} {}", self.members[slot].endpoint))
    }

    /// What the hub has accepted must arrive, be it before the call or just after.
    fn detach(&mut self, slot: usize) -> Result {
        let [detach, attach] = self.detach_and_attach(slot);
        self.ledger.broken |= 1 << slot;
        self.ledger.excused_in |= 1 << slot;
        self.run(2, cue(FLOOD, CHAT))?;
        if self.plan.hub.publishes() {
            self.ledger.excused_out |= 1 << slot;
        }
        self.calls.push(detach);
        self.tick(cue(Work { sends: 60, reads: 0, ..CHAT }, CHAT))?;
        self.drain(cue(LISTEN, LISTEN).but(slot, CHAT))?;
        self.ask(HUB, &attach).map(drop)
    }

    fn flutter(&mut self, slot: usize) -> Result {
        self.ledger.break_slots(1 << slot);
        for ticks in [0, 1, 2, 3, 4, 1] {
            self.calls.extend(self.detach_and_attach(slot));
            self.run(ticks, cue(CHAT, CHAT))?;
        }
        Ok(())
    }

    fn churn(&mut self) -> Result {
        // The first fill what a socket may keep for departed peers.
        let (first_rounds, rounds) = (12, 18);
        self.ledger.break_slots(1 << PLAIN);
        // A mark that rose would let the heap grow.
        self.meddler = None;
        let flood = cue(DEAF, LISTEN).but(PLAIN, Work { sends: 100, size: 4000, ..LISTEN });
        let mut heaps = Vec::new();
        while heaps.len() < rounds {
            let (life, start) = (self.members[PLAIN].life, self.ledger.tick);
            let has_sent = |scene: &mut Self| scene.ledger.sent_by(life) > 0;
            self.ticks_until(flood, |scene| has_sent(scene) || scene.ledger.tick > start + 30)?;
            // The hub may put off connecting until it is read.
            if !has_sent(self) {
                break;
            }
            self.run(2, flood)?;
            self.open(PLAIN)?;
            heaps.push(self.count("heap")?);
        }
        let later = heaps.get(first_rounds - 1..).filter(|later| !later.is_empty());
        let growth = later.map_or(0, |later| later[later.len() - 1].saturating_sub(later[0]));
        let hub_binds = self.plan.peers[PLAIN].hub_binds;
        self.record(if hub_binds { Measure::DepartedKib } else { Measure::GrowthKib }, growth);
        Ok(())
    }

    fn displace(&mut self) -> Result {
        self.ledger.break_slots(1 << PLAIN);
        self.ledger.orders_lives = true;
        let unheard = cue(IDLE, LISTEN).but(PLAIN, CHAT);
        self.tick(unheard)?;
        let Body::Plain(mut first) = mem::replace(&mut self.members[PLAIN].body, Body::Gone) else {
            unreachable!()
        };
        self.open(PLAIN)?;
        let twin = self.members[PLAIN].life;
        self.ticks_until(unheard, |scene| scene.ledger.sent_by(twin) > 0)?;
        self.run(2, unheard)?;
        self.members[PLAIN].body = Body::Gone;
        self.run(10, cue(LISTEN, LISTEN))?;
        self.ledger.orders_lives = false;

        let before = self.ledger.sent_by(HUB);
        self.tick(cue(CHAT, LISTEN))?;
        self.drain(cue(LISTEN, LISTEN))?;
        let ticks = self.ticks_until(cue(LISTEN, LISTEN), |_| first.is_cut_off())?;
        let ghosts = self.ledger.missing_from(before) as u64 + u64::from(ticks == PATIENCE);
        self.record(Measure::Ghosts, ghosts);
        self.open(PLAIN)
    }

    fn fail_over(&mut self, slot: usize) -> Result {
        let (primary, standby) = (self.members[slot].endpoint.clone(), self.ipc("standby"));
        self.ask(HUB, &format!("connect {SPARE} {standby}"))?;
        for endpoint in [&standby, &primary] {
            self.ledger.break_slots(1 << slot);
            self.members[slot].body = Body::Gone;
            self.members[slot].endpoint.clone_from(endpoint);
            self.run(2, cue(LISTEN, LISTEN))?;
            self.open(slot)?;
            // Sent earlier, a message could wait for ever at the other endpoint.
            let life = self.members[slot].life;
            let is_heard = |scene: &mut Self| scene.ledger.flows(life, slot, 0);
            if self.ticks_until(cue(LISTEN, CHAT), is_heard)? == PATIENCE {
                return Err(Kind::Stuck.with("the peer was not heard at its new endpoint"));
            }
            self.calm_down()?;
        }
        self.ask(HUB, &format!("disconnect {SPARE} {standby}")).map(drop)
    }

    fn dismiss(&mut self) -> Result {
        self.meddler = None;
        self.ledger.broken |= 1 << PLAIN;
        self.ledger.excused_in |= 1 << PLAIN;
        self.calls.push("marks 1000 1000".into());
        self.tick(cue(Work { sends: 11, size: 64 << 10, ..LISTEN }, LISTEN).but(PLAIN, IDLE))?;
        self.calls.push(format!("dismiss {}", self.members[PLAIN].life));
        self.drain(cue(LISTEN, LISTEN).but(PLAIN, Work { sends: 0, ..SLOW }))?;
        self.open(PLAIN)
    }

    pub(super) fn close(&mut self) -> Result {
        let (plan, first) = (self.plan, self.ledger.sent_by(HUB));
        let is_read = matches!(plan.ending, Ending::ReadsSlowly | Ending::KeepsTalking);
        self.ledger.broken = Slots::MAX;
        self.ledger.excused_in = Slots::MAX;
        self.ledger.excused_out |= Slots::from(!is_read) << PLAIN;
        self.plain(PLAIN).hangs_up = plan.ending != Ending::KeepsTalking;
        let work = if is_read { SLOW } else { DEAF };
        if plan.hub.lingers {
            let ticks = if plan.ending == Ending::HasLeft { 10 } else { 3 };
            self.run(ticks, cue(FLOOD, CHAT).but(PLAIN, work))?;
        }
        if plan.ending == Ending::HasLeft {
            self.members[PLAIN].body = Body::Gone;
            self.run(10, cue(LISTEN, CHAT))?;
        }
        self.meddler = None;
        self.ask(HUB, if plan.asks_for_result { "close" } else { "drop" })?;
        if plan.ending == Ending::Floods {
            self.flood_closing_hub()?;
        }

        let closing = cue(IDLE, CHAT).but(PLAIN, work);
        let has_closed = |scene: &mut Self| {
            // Its program ends, and would cut off whatever it still had to do.
            scene.hub.take_if(|_| scene.ledger.closed.is_some() && !plan.has_inproc());
            scene.ledger.closed.is_some()
        };
        self.ticks_until(closing, |scene| has_closed(scene) || scene.ledger.owed() == 0)?;
        let ticks = self.ticks_until(closing, has_closed)?;
        self.record(Measure::TicksToClose, ticks);
        self.drain(closing)?;

        let missing = self.ledger.missing_from(first);
        let is_wrong = match &self.ledger.closed {
            _ if !plan.asks_for_result || plan.hub.conflates || !plan.hub.lingers => false,
            Some(Ok(())) => missing * FLOOD.size > if is_read { 0 } else { PLAIN_BUFFER },
            Some(Err(_)) => missing == 0 && !self.has_had_break,
            None => false,
        };
        self.record(Measure::WrongCloseResults, is_wrong.into());
        Ok(())
    }

    fn flood_closing_hub(&mut self) -> Result {
        let life = self.members[PLAIN].life;
        let before = self.ledger.sent_by(life);
        self.run(40, cue(IDLE, CHAT).but(PLAIN, Work { reads: 0, ..FLOOD }))?;
        let swallowed = (self.ledger.sent_by(life) - before) * FLOOD.size;
        self.record(Measure::SwallowedKib, swallowed as u64 >> 10);
        self.members[PLAIN].body = Body::Gone;
        Ok(())
    }
}
