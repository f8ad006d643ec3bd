//! A Clone server's handlers.

use std::collections::HashMap;
use std::mem;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{CloneServer, CloneServerStats, Counters};
use crate::patterns::clone::codec::{EMPTY_SUBTREE, Record, key_fault, parse_snapshot_request};
use crate::patterns::clone::store::{Snapshot, Store};
use crate::service::{Control, Cx, Service, nonzero, offer};
use crate::{ErrorKind, Frame, HandlerResult, Key, Msg, Pub, Result, Router};

/// After this many entries to one client, the server attends to its other work for a moment.
const BATCH: usize = 1024;
const BETWEEN_BATCHES: Duration = Duration::from_millis(1);

pub(crate) struct Running {
    snapshots: Key<Router>,
    publisher: Key<Pub>,
    store: Store,
    /// The snapshots that are partly sent, by client.
    transfers: HashMap<Frame, Transfer>,
    stall_timeout: Duration,
    awaits_room: bool,
    awaits_turn: bool,
    counters: Arc<Counters>,
}

struct Transfer {
    snapshot: Snapshot,
    /// The message that the client had no room for, and whether it is the last.
    refused: Option<(Msg, bool)>,
    progressed: Instant,
    /// It only asks for the sequence number, and is not counted.
    is_check: bool,
}

impl Service for CloneServer {
    const NAME: &'static str = "Clone server";
    type Stats = CloneServerStats;
    type Running = Running;

    fn control(&self) -> &Control<CloneServerStats> {
        &self.control
    }

    fn start<S: 'static>(self, cx: &mut Cx<Running, S>) -> Result<Running> {
        let stall_timeout = nonzero("stall_timeout", self.stall_timeout)?;
        let store = Store::new(self.saved, self.sequence, self.empty_deletes)?;
        self.control.counters.keys.set(store.len());
        self.control.counters.sequence.set(self.sequence);
        cx.every(stall_timeout, Running::continue_transfers);
        cx.listen(self.collector, Running::on_update)?;
        Ok(Running {
            snapshots: cx.listen(self.snapshots, Running::on_request)?,
            publisher: cx.add(self.publisher)?,
            store,
            transfers: HashMap::new(),
            stall_timeout,
            awaits_room: false,
            awaits_turn: false,
            counters: self.control.counters,
        })
    }
}

impl Running {
    fn on_update<S: 'static>(&mut self, cx: &mut Cx<Self, S>, msg: Msg) -> HandlerResult {
        let Some(record) = Record::decode(msg) else {
            self.counters.malformed.lose("an update that is not a key, a sequence and a value");
            return Ok(());
        };
        if let Some(fault) = key_fault(&record.key) {
            self.counters.malformed.lose(format_args!("an update: {fault}"));
            return Ok(());
        }
        let snapshots = self.transfers.values_mut().map(|transfer| &mut transfer.snapshot);
        let update = self.store.set(record, snapshots);
        self.counters.keys.set(self.store.len());
        self.counters.sequence.set(update.sequence);
        Ok(cx[self.publisher].try_send(update.encode())?)
    }

    fn on_request<S: 'static>(&mut self, cx: &mut Cx<Self, S>, msg: Msg) -> HandlerResult {
        let Some((client, subtree)) = parse_snapshot_request(&msg) else {
            self.counters.malformed.lose("a request that is not ICANHAZ? and at most a subtree");
            return Ok(());
        };
        // One at a time for each client, so that asking again and again costs no memory.
        if let Some(replaced) = self.transfers.remove(client) {
            self.abandon(&replaced, "its client asked again");
        }
        let (snapshot, is_check) = (self.store.snapshot(subtree), subtree == EMPTY_SUBTREE);
        if !is_check {
            self.counters.snapshots.increment();
        }
        let transfer = Transfer { snapshot, refused: None, progressed: cx.now(), is_check };
        Ok(self.send_batch(cx, client.clone(), transfer)?)
    }

    fn continue_transfers<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        for (client, transfer) in mem::take(&mut self.transfers) {
            self.send_batch(cx, client, transfer)?;
        }
        Ok(())
    }

    /// Sends what the client has room for, and keeps the transfer if there is more.
    fn send_batch<S: 'static>(
        &mut self,
        cx: &mut Cx<Self, S>,
        client: Frame,
        mut transfer: Transfer,
    ) -> Result<()> {
        let now = cx.now();
        for _ in 0..BATCH {
            let (msg, is_last) = transfer.next_message(&client, &mut self.store);
            match offer(&mut cx[self.snapshots], msg)? {
                None if is_last => return Ok(()),
                None => transfer.progressed = now,
                Some(refusal) if refusal.kind() != ErrorKind::WouldBlock => {
                    self.abandon(&transfer, "its client left");
                    return Ok(());
                }
                Some(_) if now - transfer.progressed >= self.stall_timeout => {
                    self.abandon(&transfer, "its client stopped reading");
                    return Ok(());
                }
                Some(refusal) => {
                    transfer.refused = Some((refusal.into_msg(), is_last));
                    break;
                }
            }
        }
        match transfer.refused {
            Some(_) if !mem::replace(&mut self.awaits_room, true) => {
                cx.when_writable(self.snapshots, |server, cx| {
                    server.awaits_room = false;
                    server.continue_transfers(cx)
                });
            }
            // Not `when_writable`, which may be waiting on another client's account.
            None if !mem::replace(&mut self.awaits_turn, true) => {
                cx.after(BETWEEN_BATCHES, |server, cx| {
                    server.awaits_turn = false;
                    server.continue_transfers(cx)
                });
            }
            _ => {}
        }
        self.transfers.insert(client, transfer);
        Ok(())
    }

    fn abandon(&self, transfer: &Transfer, why: &str) {
        if !transfer.is_check {
            log::info!("abandoned a snapshot: {why}");
            self.counters.abandoned_snapshots.increment();
        }
    }
}

impl Transfer {
    fn next_message(&mut self, client: &Frame, store: &mut Store) -> (Msg, bool) {
        self.refused.take().unwrap_or_else(|| {
            let entry = self.snapshot.next(store);
            let is_last = entry.is_none();
            let mut msg = entry.unwrap_or_else(|| self.snapshot.end()).encode();
            msg.push(client);
            (msg, is_last)
        })
    }
}
