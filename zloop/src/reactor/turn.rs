//! One turn of the reactor: wait, fire the due timers, serve the sources.

use std::mem;
use std::time::{Duration, Instant};

use super::{HandlerResult, OnInterrupt, Reactor};
use crate::key::Id;
use crate::{BoxError, Error, Host, InterruptState, Timer};

/// The most messages a source delivers before the other ready sources have their go.
const SOURCE_BUDGET: usize = 64;

/// After this much work a turn makes no further pass, and the loop looks for new edges.
const TURN_BUDGET: usize = 256;

/// Why a reactor's run ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Exit {
    /// A handler or a [`ReactorHandle`](crate::ReactorHandle) stopped it.
    Stopped,
    /// It was interrupted. In `zmqkit`: by Ctrl-C, or by its actor being stopped.
    Interrupted,
    /// What its sources depend on was shut down. In `zmqkit`: their context.
    Terminated,
    /// Nothing could ever call a handler again: no timer, no source being watched, no handle.
    Idle,
}

impl<S, H: Host> Reactor<S, H> {
    /// Runs turns until there is a reason to end, and returns it.
    ///
    /// # Errors
    ///
    /// The first error from a handler or a source. The reactor stays whole and can run again.
    #[doc(alias = "zloop_start")]
    pub fn run(&mut self, state: &mut S) -> Result<Exit, H::Error> {
        loop {
            if let Some(exit) = self.step(state, None)? {
                return Ok(exit);
            }
        }
    }

    /// Runs one turn, waiting at most `timeout` for something to do. It may return sooner, with
    /// nothing done. Returns the reason, if [`run`](Self::run) would have ended here.
    ///
    /// # Errors
    ///
    /// As for [`run`](Self::run).
    pub fn step(
        &mut self,
        state: &mut S,
        timeout: Option<Duration>,
    ) -> Result<Option<Exit>, H::Error> {
        if mem::replace(&mut self.running, true) {
            return Err(Error::AlreadyRunning.into());
        }
        let result = self.turn(state, timeout);
        self.running = false;
        match result {
            Ok(_) if self.handle.take_stop() => Ok(Some(Exit::Stopped)),
            Ok(exit) => Ok(exit),
            Err(Error::Failed(error)) => match self.host.exit_for(&error) {
                // The interrupt reached a handler first; the next turn delivers it.
                Some(Exit::Interrupted) if matches!(self.on_interrupt, OnInterrupt::Call(_)) => {
                    Ok(None)
                }
                Some(exit) => Ok(Some(exit)),
                None => Err(Error::Failed(error).into()),
            },
            Err(error) => Err(error.into()),
        }
    }

    fn turn(&mut self, state: &mut S, timeout: Option<Duration>) -> Result<Option<Exit>, Error> {
        let interrupt = match self.on_interrupt {
            OnInterrupt::Handled => None,
            _ => self.host.interrupt(),
        };
        let interrupt = self.registry.watch(interrupt)?;
        let idle = self.is_idle();
        if self.handle.stop_requested() {
            return Ok(None);
        }
        let timeout = match interrupt {
            InterruptState::Raised => return self.interrupted(state),
            InterruptState::Draining => Some(Duration::ZERO),
            InterruptState::Clear if idle => return Ok(Some(Exit::Idle)),
            InterruptState::Clear => {
                let deadline = self.timers.next_deadline();
                let until_timer = deadline.map(|at| at.saturating_duration_since(self.now()));
                timeout.into_iter().chain(until_timer).min()
            }
        };
        self.registry.wait(timeout)?;
        self.fire_timers(state).map_err(Error::Failed)?;
        let handled = self.serve_sources(state).map_err(Error::Failed)?;
        if interrupt == InterruptState::Draining && handled == 0 && !self.handle.stop_requested() {
            return self.interrupted(state);
        }
        Ok(None)
    }

    fn is_idle(&self) -> bool {
        let awaits_interrupt = matches!(self.on_interrupt, OnInterrupt::Call(_));
        self.listening == 0
            && self.timers.len() == 0
            && !awaits_interrupt
            && !self.handle.is_shared()
    }

    fn interrupted(&mut self, state: &mut S) -> Result<Option<Exit>, Error> {
        match mem::replace(&mut self.on_interrupt, OnInterrupt::Handled) {
            OnInterrupt::Call(handler) => {
                handler(state, self).map(|()| None).map_err(Error::Failed)
            }
            other => {
                self.on_interrupt = other;
                Ok(Some(Exit::Interrupted))
            }
        }
    }

    fn fire_timers(&mut self, state: &mut S) -> HandlerResult {
        if self.timers.next_deadline().is_none() {
            return Ok(());
        }
        let now = self.now();
        // Bounded, so that timers which add timers cannot keep the sources waiting.
        for _ in 0..self.timers.len() {
            if self.handle.stop_requested() {
                break;
            }
            let Some((id, mut handler)) = self.timers.take_due(now) else { break };
            self.current_timer = Some(Timer(id));
            let result = handler(state, self);
            self.current_timer = None;
            self.timers.finish(id, handler);
            result?;
        }
        Ok(())
    }

    /// Passes over the sources that may be ready, until none is or the turn has done enough.
    /// Returns the number of handler calls.
    fn serve_sources(&mut self, state: &mut S) -> Result<usize, BoxError> {
        let (mut handled, mut visits) = (0, 0);
        loop {
            for _ in 0..self.registry.queued() {
                if self.handle.stop_requested() {
                    return Ok(handled);
                }
                if let Some(id) = self.registry.next_dirty() {
                    handled +=
                        self.serve(state, id).inspect_err(|_| _ = self.registry.touch(id))?;
                }
                visits += 1;
            }
            if self.registry.queued() == 0 || handled + visits >= TURN_BUDGET || self.must_yield() {
                return Ok(handled);
            }
        }
    }

    fn serve(&mut self, state: &mut S, id: Id) -> Result<usize, BoxError> {
        let Some(entry) = self.registry.entry(id) else { return Ok(0) };
        let (waiting_writers, wanted) = (entry.extra.writers.len(), entry.extra.wanted());
        self.registry.sync(id, wanted)?;
        let mut handled = self.read(state, id)?;
        // Asked once for all: one writer's refusal says nothing of the next one's peer.
        if waiting_writers == 0 || !self.registry.is_writable(id)? {
            return Ok(handled);
        }
        for _ in 0..waiting_writers {
            if self.handle.stop_requested() {
                self.registry.touch(id);
                break;
            }
            if let Some(writer) = self.change(id, |handlers| handlers.writers.pop_front()).flatten()
            {
                handled += 1;
                writer(state, self)?;
            }
        }
        Ok(handled)
    }

    fn read(&mut self, state: &mut S, id: Id) -> Result<usize, BoxError> {
        for handled in 0..SOURCE_BUDGET {
            let Some(entry) = self.registry.entry(id) else { return Ok(handled) };
            let Some(mut reader) = entry.extra.reader.take_if(|_| !entry.extra.paused) else {
                return entry.source.maintain().map(|()| handled);
            };
            let result = reader(state, self);
            let Some(entry) = self.registry.entry(id) else { return result.map(|_| handled + 1) };
            // Unless the handler has installed another in its place.
            entry.extra.reader.get_or_insert(reader);
            if !result? {
                let waiting_writers = !entry.extra.writers.is_empty();
                if entry.source.is_finished() {
                    self.change(id, |handlers| (handlers.reader, handlers.reads) = (None, false));
                } else if !waiting_writers {
                    self.registry.settle(id)?;
                }
                return Ok(handled);
            }
            if self.must_yield() {
                self.registry.touch(id);
                return Ok(handled + 1);
            }
        }
        self.registry.touch(id);
        Ok(SOURCE_BUDGET)
    }

    #[inline]
    fn must_yield(&self) -> bool {
        let is_due = |deadline: Instant| deadline <= self.now();
        self.handle.stop_requested() || self.timers.next_deadline().is_some_and(is_due)
    }
}
