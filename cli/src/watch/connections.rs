//! What a socket's events add up to, and which of it is worth saying. No socket or clock is here.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use zmqkit::{SocketEvent, SocketEventKind};

use super::trouble::{Trouble, Weight};
use crate::values::counted;

/// Two programs that start together miss each other at first, and a port scan passes.
const SETTLING: Duration = Duration::from_millis(500);

/// The most notes that are remembered, so as not to repeat them.
const NOTES_KEPT: usize = 64;

pub(super) enum Remark {
    Note(String),
    Detail(String),
}

#[derive(Default)]
pub(super) struct Connections {
    pub(super) bound: Vec<String>,
    pub(super) peers: u64,
    targets: Vec<String>,
    /// The peers, and those still in their handshake.
    open: u64,
    has_had_peer: bool,
    /// By endpoint, with the time when the first of them came.
    troubles: BTreeMap<String, (Trouble, Instant)>,
    said: Vec<String>,
}

impl Connections {
    pub(super) fn new(targets: &[String]) -> Self {
        Self { targets: targets.to_vec(), ..Self::default() }
    }

    pub(super) fn hear(&mut self, event: &SocketEvent, now: Instant) -> Option<Remark> {
        let endpoint = &event.endpoint;
        match event.kind {
            SocketEventKind::Connected | SocketEventKind::Accepted => self.open += 1,
            SocketEventKind::HandshakeSucceeded => return Some(self.admit(endpoint)),
            SocketEventKind::Disconnected => {
                // An event does not say whether its connection got through the handshake.
                self.open = self.open.saturating_sub(1);
                if self.peers > self.open {
                    self.peers = self.open;
                    if Trouble::is_plain_departure(event) {
                        return Some(Remark::Detail(format!("{endpoint}: a peer has left")));
                    }
                }
            }
            _ => {}
        }
        let trouble = Trouble::of(event)?;
        let (known, since) =
            self.troubles.entry(endpoint.clone()).or_insert_with(|| (trouble.clone(), now));
        // Which end finds a fault first varies, and the other sees only a hang-up.
        if trouble.weight != Weight::Vague || known.weight == Weight::Passing {
            *known = trouble;
        }
        let is_due = match known.weight {
            Weight::Passing | Weight::Vague => now - *since >= SETTLING,
            Weight::Certain | Weight::Final => true,
        };
        let text = known.to_string();
        // A dead end is said once, as the command's failure.
        (is_due && self.dead_end().is_none() && self.is_new(&text)).then_some(Remark::Note(text))
    }

    fn admit(&mut self, endpoint: &str) -> Remark {
        (self.peers, self.has_had_peer) = (self.peers + 1, true);
        let trouble = self.troubles.remove(endpoint);
        if !self.targets.iter().any(|target| target == endpoint) {
            return Remark::Detail(format!("{endpoint}: a peer has connected"));
        }
        let text = format!("{endpoint}: connected");
        match trouble.filter(|(trouble, _)| self.said.contains(&trouble.to_string())) {
            Some(_) => {
                self.said.retain(|said| !said.starts_with(endpoint));
                Remark::Note(text)
            }
            None => Remark::Detail(text),
        }
    }

    /// Why no peer can ever come, if that is so.
    pub(super) fn dead_end(&self) -> Option<String> {
        let last = self.troubles.values().filter(|(trouble, _)| trouble.weight == Weight::Final);
        let is_stuck = !self.targets.is_empty() && last.count() >= self.targets.len();
        (is_stuck && self.bound.is_empty() && self.peers == 0).then(|| self.explain(""))
    }

    /// Why a wait has not ended. `advice` is for a socket that has peers.
    pub(super) fn explain(&self, advice: &str) -> String {
        let mut lines: Vec<_> =
            self.troubles.values().map(|(trouble, _)| trouble.to_string()).collect();
        if self.peers > 0 {
            lines.push(format!("Connected to {}. {advice}", counted(self.peers, "peer")));
        } else if lines.is_empty() && self.has_had_peer {
            lines.push("The last peer has left. Start it again.".into());
        } else if lines.is_empty() {
            lines.extend(self.bound.iter().map(|endpoint| {
                format!("{endpoint}: no peer is connected\nHave the other program connect there.")
            }));
            lines.extend(self.targets.iter().map(|endpoint| {
                format!("{endpoint}: no answer\n`zmqkit probe {endpoint}` may tell why.")
            }));
        }
        lines.join("\n")
    }

    /// The same for a wait that goes on, unless it has all been said.
    pub(super) fn news(&mut self, missing: &str, advice: &str) -> Option<String> {
        let why = self.explain(advice);
        if self.said.contains(&why) {
            return None;
        }
        let text = format!("still waiting: {missing}\n{why}");
        self.is_new(&text).then_some(text)
    }

    fn is_new(&mut self, text: &str) -> bool {
        if self.said.iter().any(|said| said == text) {
            return false;
        }
        if self.said.len() == NOTES_KEPT {
            self.said.remove(0);
        }
        self.said.push(text.into());
        true
    }
}
