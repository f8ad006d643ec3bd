//! What a broker knows of its peers' free workers.

use std::time::Duration;

use crate::{Frame, Msg};

pub(super) fn announcement(name: &Frame, idle_workers: usize) -> Msg {
    (name, idle_workers.to_string()).into()
}

/// Peers are numbered in the order they were added.
pub(super) struct Directory {
    peers: Vec<Peer>,
    timeout: Duration,
}

struct Peer {
    name: Frame,
    /// Its last figure, less the requests sent to it since.
    room: u64,
    heard: Option<Duration>,
}

impl Directory {
    pub(super) fn new(names: impl IntoIterator<Item = Frame>, timeout: Duration) -> Self {
        let peers = names.into_iter().map(|name| Peer { name, room: 0, heard: None }).collect();
        Self { peers, timeout }
    }

    pub(super) fn name(&self, peer: usize) -> &Frame {
        &self.peers[peer].name
    }

    /// Takes an [`announcement`]. `None` if it is malformed, or has another broker's name.
    pub(super) fn hear(&mut self, peer: usize, msg: &Msg, now: Duration) -> Option<()> {
        let ([name, figure], peer) = (&msg[..], &mut self.peers[peer]) else { return None };
        let room = figure.to_str().ok()?.parse().ok().filter(|_| *name == peer.name)?;
        (peer.room, peer.heard) = (room, Some(now));
        Some(())
    }

    /// Takes one place at the live peer that has most.
    pub(super) fn reserve(&mut self, now: Duration) -> Option<usize> {
        let (index, _) =
            self.live(now).filter(|&(_, room)| room > 0).max_by_key(|&(_, room)| room)?;
        self.peers[index].room -= 1;
        Some(index)
    }

    /// Sends that peer nothing more until its next announcement.
    pub(super) fn refused(&mut self, peer: usize) {
        self.peers[peer].room = 0;
    }

    /// The number and the room of each peer that has been heard lately.
    pub(super) fn live(&self, now: Duration) -> impl Iterator<Item = (usize, u64)> {
        let is_recent = move |heard| now.saturating_sub(heard) < self.timeout;
        let peers = self.peers.iter().enumerate();
        peers
            .filter(move |(_, peer)| peer.heard.is_some_and(is_recent))
            .map(|(i, peer)| (i, peer.room))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TIMEOUT: Duration = Duration::from_secs(3);

    fn directory(now: Duration) -> Directory {
        let mut directory = Directory::new(["A".into(), "B".into()], TIMEOUT);
        directory.hear(0, &["A", "3"].into(), now).unwrap();
        directory.hear(1, &["B", "1"].into(), now + TIMEOUT / 2).unwrap();
        directory
    }

    #[test]
    fn each_peer_gets_what_it_announced_and_the_roomiest_goes_first() {
        let now = TIMEOUT;
        let mut directory = directory(now);
        let chosen: Vec<_> = std::iter::from_fn(|| directory.reserve(now)).collect();
        assert_eq!(chosen, [0, 0, 1, 0]);
    }

    #[test]
    fn a_silent_peer_is_forgotten_and_bad_announcements_do_not_keep_it() {
        let now = TIMEOUT;
        let mut directory = directory(now);
        let bad: [Msg; 5] = [
            "A".into(),
            ["A", "-1"].into(),
            ["A", ""].into(),
            ["B", "9"].into(),
            ["A", "1", ""].into(),
        ];
        assert!(bad.iter().all(|msg| directory.hear(0, msg, now + TIMEOUT).is_none()));
        assert_eq!(directory.live(now + TIMEOUT - Duration::from_nanos(1)).count(), 2);
        assert_eq!(directory.reserve(now + TIMEOUT), Some(1));
        assert_eq!(directory.reserve(now + TIMEOUT), None);
    }
}
