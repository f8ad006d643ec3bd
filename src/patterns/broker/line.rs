//! Waiting requests, in the order of their turns.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use super::{Id, Queue};

/// A request has a place of its own, or is in its caller's lane. A lane has one place, and goes to
/// the end of the line after each request, so that a caller that sends many holds up no other.
pub(super) struct Line<T> {
    places: BTreeMap<Place, Turn<T>>,
    /// Those behind the one that has the lane's place.
    lanes: BTreeMap<(Queue, Id), VecDeque<T>>,
    tickets: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place {
    queue: Queue,
    pub(super) since: Duration,
    ticket: u64,
}

pub(super) struct Turn<T> {
    pub(super) item: T,
    pub(super) lane: Option<Id>,
}

impl<T> Line<T> {
    pub(super) fn new() -> Self {
        Self { places: BTreeMap::new(), lanes: BTreeMap::new(), tickets: 0 }
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.places.is_empty()
    }

    #[inline]
    pub(super) fn push(&mut self, queue: Queue, since: Duration, turn: Turn<T>) {
        match turn.lane.map(|caller| self.lanes.entry((queue, caller))) {
            Some(Entry::Occupied(lane)) => return lane.into_mut().push_back(turn.item),
            Some(Entry::Vacant(lane)) => _ = lane.insert(VecDeque::new()),
            None => {}
        }
        self.give_place(queue, since, turn);
    }

    /// The first of those that came at `since` or later.
    #[inline]
    pub(super) fn first(&self, queue: Queue, since: Duration) -> Option<Place> {
        let from = Place { queue, since, ticket: 0 };
        // With one queue that is served in order, it is the very first, which needs no search.
        let very_first = self.places.first_key_value().filter(|(place, _)| **place >= from);
        let (&place, _) = very_first.or_else(|| self.places.range(from..).next())?;
        (place.queue == queue).then_some(place)
    }

    /// Those that came at `since` or later.
    pub(super) fn turns(
        &self,
        queue: Queue,
        since: Duration,
    ) -> impl Iterator<Item = (Place, &Turn<T>)> {
        let all = self.places.range(Place { queue, since, ticket: 0 }..);
        all.map(|(&place, turn)| (place, turn)).take_while(move |(place, _)| place.queue == queue)
    }

    pub(super) fn last(&self, queue: Queue) -> Option<Place> {
        let end = Place { queue, since: Duration::MAX, ticket: u64::MAX };
        self.places.range(..end).next_back().map(|(&place, _)| place).filter(|it| it.queue == queue)
    }

    /// Follow it with [`put_back`](Self::put_back), or for a lane with [`advance`](Self::advance).
    #[inline]
    pub(super) fn take(&mut self, place: Place) -> Option<Turn<T>> {
        match self.places.first_entry().filter(|first| *first.key() == place) {
            Some(first) => Some(first.remove()),
            None => self.places.remove(&place),
        }
    }

    pub(super) fn put_back(&mut self, place: Place, turn: Turn<T>) {
        self.places.insert(place, turn);
    }

    /// Gives the lane's next request a place.
    #[inline]
    pub(super) fn advance(&mut self, queue: Queue, caller: Id, now: impl FnOnce() -> Duration) {
        let Entry::Occupied(mut lane) = self.lanes.entry((queue, caller)) else { return };
        let behind = lane.get_mut();
        trim(behind);
        match behind.pop_front() {
            Some(item) => self.give_place(queue, now(), Turn { item, lane: Some(caller) }),
            None => drop(lane.remove()),
        }
    }

    /// Takes out those that `should_go`, which sees each lane's oldest first.
    pub(super) fn extract(
        &mut self,
        now: Duration,
        mut should_go: impl FnMut(&T) -> bool,
    ) -> Vec<T> {
        let places = self.places.iter().filter(|(_, turn)| should_go(&turn.item));
        let places: Vec<_> = places.map(|(&place, _)| place).collect();
        let mut gone = Vec::new();
        for lane in self.lanes.values_mut() {
            while lane.front().is_some_and(&mut should_go) {
                gone.extend(lane.pop_front());
            }
            trim(lane);
        }
        for place in places {
            let Some(Turn { item, lane }) = self.take(place) else { continue };
            lane.into_iter().for_each(|caller| self.advance(place.queue, caller, || now));
            gone.push(item);
        }
        gone
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &T> {
        self.places.values().map(|turn| &turn.item).chain(self.lanes.values().flatten())
    }

    #[inline]
    fn give_place(&mut self, queue: Queue, since: Duration, turn: Turn<T>) {
        self.tickets += 1;
        self.places.insert(Place { queue, since, ticket: self.tickets }, turn);
    }
}

/// Keeps a lane's memory in proportion to its requests, for which it is charged.
#[inline]
fn trim<T>(lane: &mut VecDeque<T>) {
    if lane.capacity() > 4 * (lane.len() + 1) {
        lane.shrink_to(2 * lane.len());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NOW: Duration = Duration::ZERO;

    /// A request's first letter is its lane. One in capitals has a place of its own.
    fn line(requests: &'static str) -> Line<&'static str> {
        let mut line = Line::new();
        for item in requests.split(' ') {
            let lane = item.bytes().next().filter(u8::is_ascii_lowercase).map(Id::from);
            line.push(0, NOW, Turn { item, lane });
        }
        line
    }

    fn drain(mut line: Line<&str>) -> String {
        let mut order = Vec::new();
        while let Some(turn) = line.first(0, NOW).and_then(|place| line.take(place)) {
            turn.lane.into_iter().for_each(|caller| line.advance(0, caller, || NOW));
            order.push(turn.item);
        }
        assert!(line.lanes.is_empty());
        order.join(" ")
    }

    #[test]
    fn lanes_take_turns_and_the_rest_go_in_order() {
        assert_eq!(drain(line("a1 a2 a3 B1 B2 c1 c2")), "a1 B1 B2 c1 a2 c2 a3");
    }

    #[test]
    fn a_request_that_is_put_back_keeps_its_place() {
        let mut line = line("a1 a2 b1");
        let place = line.first(0, NOW).unwrap();
        let turn = line.take(place).unwrap();
        line.put_back(place, turn);
        assert_eq!(drain(line), "a1 b1 a2");
    }

    #[test]
    fn a_lane_outlives_its_first_request_and_no_more() {
        let mut line = line("a1 b1 b1 b2 c2");
        assert_eq!(line.extract(NOW, |request| request.ends_with('1')).len(), 3);
        assert_eq!(drain(line), "c2 b2");
    }
}
