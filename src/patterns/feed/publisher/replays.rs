//! Serves replays, each as fast as its reader takes it.

use std::collections::{HashMap, VecDeque};
use std::mem;
use std::sync::Arc;
use std::time::Duration;

use super::SharedHistory;
use super::history::Replay;
use crate::patterns::feed::frames::parse_request;
use crate::service::{Alarm, Control, Cx, Service, offer, stats};
use crate::{ErrorKind, Frame, HandlerResult, Key, Msg, Result, Router};

/// After this many messages to one reader, the others get their turn.
const BATCH: usize = 1024;

/// The requests that one reader may have waiting behind the one being answered.
const MAX_WAITING: usize = 1000;

pub(super) struct Replays {
    pub(super) socket: Router,
    pub(super) history: SharedHistory,
    pub(super) control: Control<ReplayStats>,
}

stats! {
    #[allow(unreachable_pub)]
    ReplayStats from Counters {
        requests: u64,
        malformed: u64,
    }
}

pub(super) struct Running {
    socket: Key<Router>,
    history: SharedHistory,
    unfinished: HashMap<Frame, Transfer>,
    awaits_room: bool,
    next_turn: Alarm,
    counters: Arc<Counters>,
}

/// What one reader is still owed.
#[derive(Default)]
struct Transfer {
    /// The message that it had no room for.
    refused: Option<Msg>,
    replays: VecDeque<Replay>,
}

impl Service for Replays {
    const NAME: &'static str = "feed's replay service";
    type Stats = ReplayStats;
    type Running = Running;

    fn control(&self) -> &Control<ReplayStats> {
        &self.control
    }

    fn start<S: 'static>(self, cx: &mut Cx<Running, S>) -> Result<Running> {
        Ok(Running {
            socket: cx.listen(self.socket, Running::on_request)?,
            history: self.history,
            unfinished: HashMap::new(),
            awaits_room: false,
            next_turn: Alarm::new(Duration::ZERO),
            counters: self.control.counters,
        })
    }
}

impl Running {
    fn on_request<S: 'static>(&mut self, cx: &mut Cx<Self, S>, msg: Msg) -> HandlerResult {
        let Some((reader, first)) = parse_request(&msg) else {
            self.counters.malformed.lose("a request that is not an empty frame and 8 bytes");
            return Ok(());
        };
        let mut transfer = self.unfinished.remove(reader).unwrap_or_default();
        if transfer.replays.len() > MAX_WAITING {
            self.counters.malformed.lose("a request from a reader that takes no replies");
        } else {
            self.counters.requests.increment();
            transfer.replays.push_back(Replay::new(reader, first, &self.history.lock()));
        }
        Ok(self.send_batch(cx, reader.clone(), transfer)?)
    }

    fn go_on<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        for (reader, transfer) in mem::take(&mut self.unfinished) {
            self.send_batch(cx, reader, transfer)?;
        }
        Ok(())
    }

    /// Sends what the reader has room for, and keeps the transfer if there is more.
    fn send_batch<S: 'static>(
        &mut self,
        cx: &mut Cx<Self, S>,
        reader: Frame,
        mut transfer: Transfer,
    ) -> Result<()> {
        for _ in 0..BATCH {
            let Some(msg) = transfer.next(&reader, &self.history) else { return Ok(()) };
            match offer(&mut cx[self.socket], msg)? {
                None => {}
                Some(full) if full.kind() == ErrorKind::WouldBlock => {
                    transfer.refused = Some(full.into_msg());
                    break;
                }
                Some(_reader_has_left) => return Ok(()),
            }
        }
        if transfer.refused.is_none() {
            self.next_turn.set(cx, Self::go_on);
        } else if !mem::replace(&mut self.awaits_room, true) {
            cx.when_writable(self.socket, |replays, cx| {
                replays.awaits_room = false;
                replays.go_on(cx)
            });
        }
        self.unfinished.insert(reader, transfer);
        Ok(())
    }
}

impl Transfer {
    fn next(&mut self, reader: &Frame, history: &SharedHistory) -> Option<Msg> {
        if self.refused.is_some() {
            return self.refused.take();
        }
        loop {
            let reply = self.replays.front_mut()?.next(&mut history.lock());
            if let Some(mut reply) = reply {
                reply.push_front(reader);
                return Some(reply);
            }
            self.replays.pop_front();
        }
    }
}
