//! The network between two ends: a relay that can be slowed, cut or left dead.

use crate::wire::{Listener, Wire};

/// What a link carries each way after each end's turn.
pub(crate) const SLOW_BYTES: usize = 4096;
const FAST_BYTES: usize = 1 << 20;

pub(crate) struct Link {
    pub(crate) listener: Listener,
    pub(crate) is_slow: bool,
    target: String,
    live: Vec<[Wire; 2]>,
    dead: Vec<[Wire; 2]>,
}

impl Link {
    pub(crate) fn start(endpoint: &str, target: String) -> Self {
        let listener = Listener::bind(endpoint);
        Self { listener, is_slow: false, target, live: Vec::new(), dead: Vec::new() }
    }

    pub(crate) fn carry(&mut self) {
        while let Some(near) = self.listener.accept() {
            self.live.extend(Wire::dial(&self.target).map(|far| [near, far]));
        }
        let at_most = if self.is_slow { SLOW_BYTES } else { FAST_BYTES };
        for [near, far] in &mut self.live {
            pass_on(near, far, at_most);
            pass_on(far, near, at_most);
        }
        self.live.retain_mut(|wires| !wires.iter_mut().all(|wire| wire.has_ended && wire.flush()));
    }

    /// Leaves the connections that exist open, and carries nothing more on them.
    pub(crate) fn go_dead(&mut self) {
        self.dead.append(&mut self.live);
    }

    pub(crate) fn cut(&mut self) {
        self.live.clear();
        self.dead.clear();
    }
}

fn pass_on(from: &mut Wire, to: &mut Wire, at_most: usize) {
    // If that end has gone, the other direction passes the news on.
    if to.flush() {
        to.write(&from.read(at_most));
    }
    if from.has_ended && to.flush() {
        to.end_output();
    }
}
