//! A replica's handlers.

use std::mem;
use std::sync::Arc;
use std::time::Duration;

use super::{Change, Counters, Replica, ReplicaStats, Settings};
use crate::patterns::clone::codec::{EMPTY_SUBTREE, Record, SERVER_IDENTITY, snapshot_request};
use crate::patterns::clone::follower::{Follower, Step};
use crate::service::{Control, Cx, Link, LinkKeys, Service, nonzero, offer};
use crate::{Dealer, HandlerResult, Key, Msg, Result, SocketEventKind, kind};

pub(crate) struct Running {
    settings: Settings,
    subscription: Option<LinkKeys<kind::Sub>>,
    /// `None` until the subscription is up: a snapshot taken sooner could miss updates.
    snapshots: Option<Key<Dealer>>,
    follower: Follower,
    can_check: bool,
    counters: Arc<Counters>,
}

impl Service for Replica {
    const NAME: &'static str = "replica";
    type Stats = ReplicaStats;
    type Running = Running;

    fn control(&self) -> &Control<ReplicaStats> {
        &self.control
    }

    fn start<S: 'static>(self, cx: &mut Cx<Running, S>) -> Result<Running> {
        let settings = self.settings;
        nonzero("timeout", settings.timeout)?;
        cx.every(nonzero("check_interval", settings.check_interval)?, Running::on_heartbeat);
        cx.after(Duration::ZERO, Running::subscribe);
        Ok(Running {
            follower: settings.follower(),
            settings,
            subscription: None,
            snapshots: None,
            can_check: false,
            counters: self.control.counters,
        })
    }
}

impl Settings {
    fn follower(&self) -> Follower {
        let patience = self.timeout.as_nanos().div_ceil(self.check_interval.as_nanos());
        Follower::new(
            self.subtree.as_deref().unwrap_or_default(),
            patience.try_into().unwrap_or(u32::MAX),
        )
    }
}

impl Running {
    /// Starts afresh. The old sockets go, with whatever an earlier server left in them.
    fn subscribe<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        self.subscription.take().into_iter().for_each(|link| link.close(cx));
        self.snapshots.take().into_iter().for_each(|snapshots| cx.close(snapshots));
        self.follower = self.settings.follower();

        let link = Link::connect(&self.settings.publish)?;
        let link = self.subscription.insert(link.watch(cx, Self::on_update, Self::on_event)?);
        if link.monitor.is_none() { self.ask_for_snapshot(cx) } else { Ok(()) }
    }

    /// Uses a new socket, so that no part of an earlier answer can mix with this one.
    fn ask_for_snapshot<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        self.snapshots.take().into_iter().for_each(|snapshots| cx.close(snapshots));
        let mut socket = self.settings.snapshot.connect()?;
        offer(&mut socket, snapshot_request(self.settings.subtree.as_deref()))?;
        self.snapshots = Some(cx.listen(socket, Self::on_answer)?);
        Ok(())
    }

    fn on_event<S: 'static>(
        &mut self,
        cx: &mut Cx<Self, S>,
        event: SocketEventKind,
    ) -> HandlerResult {
        match event {
            SocketEventKind::HandshakeSucceeded => self.ask_for_snapshot(cx),
            SocketEventKind::Disconnected if self.snapshots.is_some() => {
                self.take(cx, Some(Step::Reconnect))
            }
            _ => Ok(()),
        }
    }

    fn on_update<S: 'static>(&mut self, cx: &mut Cx<Self, S>, msg: Msg) -> HandlerResult {
        let step = self.decode(msg).and_then(|update| self.follower.on_update(update));
        self.take(cx, step)
    }

    fn on_answer<S: 'static>(&mut self, cx: &mut Cx<Self, S>, msg: Msg) -> HandlerResult {
        // inproc has no handshake to tell by, but there the server is this program's own.
        self.can_check =
            self.settings.snapshot.is_inproc() || msg.property("Identity") == Some(SERVER_IDENTITY);
        let step = self.decode(msg).and_then(|record| self.follower.on_answer(record));
        self.take(cx, step)
    }

    fn on_heartbeat<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        let step = self.snapshots.and_then(|_| self.follower.on_heartbeat(self.can_check));
        self.take(cx, step)
    }

    fn decode(&self, msg: Msg) -> Option<Record> {
        let record = Record::decode(msg);
        if record.is_none() {
            self.counters.malformed.lose("a message that is not a key, a sequence and a value");
        }
        record
    }

    fn take<S: 'static>(&mut self, cx: &mut Cx<Self, S>, step: Option<Step>) -> HandlerResult {
        let Settings { view, callbacks, subtree, empty_deletes, .. } = &mut self.settings;
        let subtree = subtree.as_deref().unwrap_or_default();
        match step {
            None => Ok(()),
            Some(Step::Apply(Record { key, sequence, value })) if key.starts_with(subtree) => {
                self.counters.updates.increment();
                view.change(sequence, |map| match *empty_deletes && value.is_empty() {
                    true => _ = map.remove(&key[..]),
                    false => _ = map.insert(key.to_vec(), value.to_vec()),
                });
                (callbacks.change)(Change::Update { key: &key, value: &value, sequence })
            }
            Some(Step::Apply(elsewhere)) => {
                view.change(elsewhere.sequence, |_| {});
                Ok(())
            }
            Some(Step::Install { mut map, sequence }) => {
                self.counters.snapshots.increment();
                if *empty_deletes {
                    map.retain(|_, value| !value.is_empty());
                }
                // Swapped, so that readers do not wait while the old map is freed.
                view.change(sequence, |current| mem::swap(current, &mut map));
                (callbacks.change)(Change::Snapshot { sequence })
            }
            Some(Step::Check) => {
                if let Some(snapshots) = self.snapshots {
                    offer(&mut cx[snapshots], snapshot_request(Some(EMPTY_SUBTREE)))?;
                }
                Ok(())
            }
            Some(Step::Reload) => {
                log::info!("a replica missed updates, and asks for a new snapshot");
                self.counters.gaps.increment();
                self.ask_for_snapshot(cx)
            }
            Some(Step::Reconnect) => {
                self.counters.reconnects.increment();
                if view.disconnect() {
                    log::warn!("a replica lost its server, and connects again");
                    (callbacks.server_lost)()?;
                }
                self.subscribe(cx)
            }
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.settings.view.disconnect();
    }
}
