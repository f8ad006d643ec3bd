//! Waiting requests, and whose turn it is.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, VecDeque};

use super::Name;

/// A queue for each client, so that one that sends many requests holds up no other.
pub(super) struct Line<T> {
    /// None is empty, and each has one turn in `newcomers` or `regulars`.
    queues: HashMap<Name, Queue<T>>,
    /// Clients that have not been served since they began to wait, in the order they came.
    newcomers: VecDeque<Turn>,
    /// Clients that have, and have more to ask.
    regulars: VecDeque<Turn>,
    tickets: u64,
}

/// Most clients wait with one request, which then needs no allocation.
struct Queue<T> {
    oldest: T,
    rest: VecDeque<T>,
}

struct Turn {
    ticket: u64,
    client: Name,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Pick {
    /// The oldest request of the client that has waited longest for its turn.
    Oldest,
    /// The newest request of the last newcomer, or else of the next regular.
    Newest,
}

impl<T> Line<T> {
    pub(super) fn new() -> Self {
        Self {
            queues: HashMap::new(),
            newcomers: VecDeque::new(),
            regulars: VecDeque::new(),
            tickets: 0,
        }
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.queues.is_empty()
    }

    /// Adds what `make` returns. It is told whether this is the client's only request.
    #[inline]
    pub(super) fn push(&mut self, client: Name, make: impl FnOnce(bool) -> T) {
        match self.queues.entry(client) {
            Entry::Occupied(queue) => queue.into_mut().rest.push_back(make(false)),
            Entry::Vacant(place) => {
                self.tickets += 1;
                self.newcomers
                    .push_back(Turn { ticket: self.tickets, client: place.key().clone() });
                place.insert(Queue { oldest: make(true), rest: VecDeque::new() });
            }
        }
    }

    /// A client whose oldest request `is_ordered` gets that one, whatever the pick.
    #[inline]
    pub(super) fn take(
        &mut self,
        pick: Pick,
        is_ordered: impl Fn(&T) -> bool,
    ) -> Option<(Name, T)> {
        let Turn { client, .. } = match (pick, self.newcomers.front(), self.regulars.front()) {
            (_, None, _) => self.regulars.pop_front(),
            (Pick::Newest, ..) => self.newcomers.pop_back(),
            (_, Some(new), Some(old)) if old.ticket < new.ticket => self.regulars.pop_front(),
            _ => self.newcomers.pop_front(),
        }?;
        let Entry::Occupied(mut place) = self.queues.entry(client.clone()) else { return None };
        let Queue { oldest, rest } = place.get_mut();
        let request = match pick == Pick::Oldest || is_ordered(oldest) {
            true => rest.pop_front().map(|next| std::mem::replace(oldest, next)),
            false => rest.pop_back(),
        };
        let Some(request) = request else { return Some((client, place.remove().oldest)) };
        self.tickets += 1;
        self.regulars.push_back(Turn { ticket: self.tickets, client: client.clone() });
        Some((client, request))
    }

    /// Undoes a [`take`](Self::take), for a request that no worker was there for after all.
    pub(super) fn put_back(&mut self, client: Name, request: T, pick: Pick) {
        match (self.queues.get_mut(&client), pick) {
            (_, Pick::Newest) => self.push(client, |_| request),
            (Some(Queue { oldest, rest }), _) => {
                rest.push_front(std::mem::replace(oldest, request))
            }
            (None, _) => {
                self.newcomers.push_front(Turn { ticket: 0, client: client.clone() });
                self.queues.insert(client, Queue { oldest: request, rest: VecDeque::new() });
            }
        }
    }

    /// Each client with its requests, oldest first.
    pub(super) fn clients(&self) -> impl Iterator<Item = (&Name, impl Iterator<Item = &T>)> {
        let queues = self.queues.iter();
        queues.map(|(client, queue)| (client, std::iter::once(&queue.oldest).chain(&queue.rest)))
    }

    /// Removes each client's oldest requests, for as long as `should_go` says so.
    pub(super) fn trim(&mut self, mut should_go: impl FnMut(&Name, &T) -> bool) {
        let before = self.queues.len();
        self.queues.retain(|client, queue| {
            while should_go(client, &queue.oldest) {
                let Some(next) = queue.rest.pop_front() else { return false };
                queue.oldest = next;
            }
            true
        });
        if self.queues.len() < before {
            self.newcomers.retain(|turn| self.queues.contains_key(&turn.client));
            self.regulars.retain(|turn| self.queues.contains_key(&turn.client));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A request's first letter is its client.
    fn line(requests: &'static str) -> Line<&'static str> {
        let mut line = Line::new();
        for request in requests.split(' ') {
            line.push(Name::new(&request.as_bytes()[..1]), |_| request);
        }
        line
    }

    fn drain(mut line: Line<&str>, pick: Pick) -> String {
        Vec::from_iter(std::iter::from_fn(|| Some(line.take(pick, |_| false)?.1))).join(" ")
    }

    #[test]
    fn clients_take_turns_in_either_order() {
        let requests = "a1 a2 a3 b1 c1 c2";
        assert_eq!(drain(line(requests), Pick::Oldest), "a1 b1 c1 a2 c2 a3");
        assert_eq!(drain(line(requests), Pick::Newest), "c2 b1 a3 c1 a2 a1");
    }

    #[test]
    fn a_request_that_is_put_back_keeps_its_place() {
        for (requests, pick) in
            [("a1 b1", Pick::Oldest), ("a1 a2", Pick::Oldest), ("a1 b1", Pick::Newest)]
        {
            let mut tried = line(requests);
            let (client, request) = tried.take(pick, |_| false).unwrap();
            tried.put_back(client, request, pick);
            assert_eq!(drain(tried, pick), drain(line(requests), pick));
        }
    }

    #[test]
    fn a_trimmed_client_loses_its_turn() {
        let mut line = line("a1 b1 b2 c2");
        line.trim(|_, request| request.ends_with('1'));
        assert_eq!(drain(line, Pick::Oldest), "b2 c2");
    }
}
