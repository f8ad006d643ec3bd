//! The places of workers that left while idle. The stats count each until its turn would have come.

use std::collections::{BTreeMap, HashMap};

use super::Queue;
use super::name::Name;

/// So that workers which come and go do not pile up while no request passes over them.
const MOST_VACANCIES: usize = 4096;

/// A queue, and a ticket in it.
pub(super) type Place = (Queue, u64);

/// Each method that ends vacancies gives their number.
#[derive(Default)]
pub(super) struct Vacancies {
    places: BTreeMap<Place, Vacancy>,
    by_name: HashMap<Name, Place>,
    /// How many had heartbeats.
    beating: usize,
}

struct Vacancy {
    name: Name,
    had_heartbeat: bool,
}

impl Vacancies {
    #[inline]
    pub(super) fn need_heartbeat(&self) -> bool {
        self.beating > 0
    }

    pub(super) fn add(&mut self, place: Place, name: &[u8], had_heartbeat: bool) -> usize {
        let ended = match self.places.len() {
            MOST_VACANCIES.. => std::mem::take(self).places.len(),
            _ => 0,
        };
        self.beating += usize::from(had_heartbeat);
        // Only a fixed identity comes back. A generated one starts with a zero.
        if name.first() != Some(&0) {
            self.by_name.insert(Name::new(name), place);
        }
        self.places.insert(place, Vacancy { name: Name::new(name), had_heartbeat });
        ended
    }

    pub(super) fn on_return(&mut self, name: &[u8]) -> usize {
        self.by_name.get(name).copied().map(|place| self.end(place)).into_iter().count()
    }

    /// A request has passed over all places of that queue up to this one.
    #[inline]
    pub(super) fn on_turn(&mut self, (queue, ticket): Place) -> usize {
        let before @ 1.. = self.places.len() else { return 0 };
        while let Some((&place, _)) = self.places.range((queue, 0)..=(queue, ticket)).next() {
            self.end(place);
        }
        before - self.places.len()
    }

    pub(super) fn on_heartbeat(&mut self) -> usize {
        let due = self.places.iter().filter(|(_, vacancy)| vacancy.had_heartbeat);
        let due: Vec<_> = due.map(|(&place, _)| place).collect();
        due.iter().for_each(|&place| self.end(place));
        due.len()
    }

    fn end(&mut self, place: Place) {
        let Some(Vacancy { name, had_heartbeat }) = self.places.remove(&place) else { return };
        self.by_name.remove(&name);
        self.beating -= usize::from(had_heartbeat);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_vacancy_ends_once_by_its_turn_its_heartbeat_or_its_workers_return() {
        let mut vacancies = Vacancies::default();
        for (ticket, name) in (1..).zip(["first", "beating", "returning", "last"]) {
            vacancies.add((0, ticket), name.as_bytes(), name == "beating");
        }
        assert_eq!([(1, u64::MAX), (0, 1), (0, 1)].map(|turn| vacancies.on_turn(turn)), [0, 1, 0]);
        assert!(vacancies.need_heartbeat());
        assert_eq!((vacancies.on_heartbeat(), vacancies.need_heartbeat()), (1, false));
        assert_eq!([(); 2].map(|()| vacancies.on_return(b"returning")), [1, 0]);
        assert_eq!((vacancies.on_turn((0, u64::MAX)), vacancies.by_name.len()), (1, 0));
    }

    #[test]
    fn vacancies_do_not_pile_up() {
        let mut vacancies = Vacancies::default();
        let ended: usize =
            (0..10_000).map(|n| vacancies.add((0, n), &n.to_le_bytes(), false)).sum();
        assert_eq!(ended + vacancies.places.len(), 10_000);
        assert!(vacancies.places.len().max(vacancies.by_name.len()) <= MOST_VACANCIES);
    }
}
