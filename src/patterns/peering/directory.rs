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
    /// Its last announcement, and the replies that it has sent since.
    figure: u64,
    replies: u64,
    /// How many more requests it is to get.
    room: u64,
    heard: Option<Duration>,
}

impl Directory {
    pub(super) fn new(names: impl IntoIterator<Item = Frame>, timeout: Duration) -> Self {
        let peers = names
            .into_iter()
            .map(|name| Peer { name, figure: 0, replies: 0, room: 0, heard: None })
            .collect();
        Self { peers, timeout }
    }

    pub(super) fn name(&self, peer: usize) -> &Frame {
        &self.peers[peer].name
    }

    /// Takes an [`announcement`]. `None` if it is malformed, or has another broker's name.
    ///
    /// A new figure may have crossed requests on the way, and offer their workers a second time. So
    /// it adds only the room that is seen to have come free. A repeated one is taken at its word.
    pub(super) fn hear(&mut self, peer: usize, msg: &Msg, now: Duration) -> Option<()> {
        let ([name, figure], peer) = (&msg[..], &mut self.peers[peer]) else { return None };
        let figure: u64 = figure.to_str().ok()?.parse().ok().filter(|_| *name == peer.name)?;
        let freed = match figure == peer.figure {
            true => figure,
            false => figure.saturating_sub(peer.figure).max(peer.replies),
        };
        peer.room = figure.min(peer.room.saturating_add(freed));
        (peer.figure, peer.replies, peer.heard) = (figure, 0, Some(now));
        Some(())
    }

    pub(super) fn on_reply(&mut self, peer: usize) {
        self.peers[peer].replies += 1;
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
    fn figures_that_crossed_requests_offer_no_worker_twice() {
        let mut directory = Directory::new(["A".into()], TIMEOUT);
        let mut places_after = |replies: u32, figure: &str| {
            (0..replies).for_each(|_| directory.on_reply(0));
            directory.hear(0, &["A", figure].into(), TIMEOUT).unwrap();
            std::iter::from_fn(|| directory.reserve(TIMEOUT)).count()
        };
        assert_eq!(["1", "2", "1", "0"].map(|figure| places_after(0, figure)), [1, 1, 0, 0]);
        assert_eq!(places_after(2, "2"), 2);
        assert_eq!(places_after(1, "1"), 1, "it took two requests, and has answered one");
        assert_eq!(places_after(0, "1"), 1, "it says so again");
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
