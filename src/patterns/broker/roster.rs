//! Records that are found by name once, and by number from then on.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::ops::{Index, IndexMut};

use super::name::Name;

/// A record's number, which another gets once it is removed.
pub(crate) type Id = u32;

#[derive(Default)]
pub(crate) struct Roster<T> {
    slots: Vec<Slot<T>>,
    free: Vec<Id>,
    ids: HashMap<Name, Id>,
}

#[derive(Default)]
struct Slot<T> {
    /// `None` once it cannot be found by name.
    name: Option<Name>,
    record: T,
}

impl<T: Default> Roster<T> {
    #[inline]
    pub(crate) fn find(&self, name: &[u8]) -> Option<Id> {
        self.ids.get(name).copied()
    }

    /// Finds the record, or makes it.
    #[inline]
    pub(crate) fn enter(&mut self, name: &[u8]) -> Id {
        let place = match self.ids.entry(Name::new(name)) {
            Entry::Occupied(known) => return *known.get(),
            Entry::Vacant(place) => place,
        };
        let id = self.free.pop().unwrap_or_else(|| {
            self.slots.push(Slot::default());
            self.slots.len() as Id - 1
        });
        self.slots[id as usize].name = Some(place.key().clone());
        *place.insert(id)
    }

    /// Empty once the name has been released.
    #[inline]
    pub(crate) fn name(&self, id: Id) -> &[u8] {
        self.slots[id as usize].name.as_deref().unwrap_or_default()
    }

    /// Frees the name for a new record, and keeps this one under its number.
    #[inline]
    pub(crate) fn release_name(&mut self, id: Id) {
        if let Some(name) = self.slots[id as usize].name.take() {
            self.ids.remove(&name);
        }
    }

    #[inline]
    pub(crate) fn remove(&mut self, id: Id) -> T {
        self.release_name(id);
        self.free.push(id);
        std::mem::take(&mut self[id])
    }

    /// The records that have a name, in the same order in every run.
    pub(crate) fn ids(&self) -> Vec<Id> {
        (0..).zip(&self.slots).filter(|(_, slot)| slot.name.is_some()).map(|(id, _)| id).collect()
    }
}

impl<T> Index<Id> for Roster<T> {
    type Output = T;

    #[inline]
    fn index(&self, id: Id) -> &T {
        &self.slots[id as usize].record
    }
}

impl<T> IndexMut<Id> for Roster<T> {
    #[inline]
    fn index_mut(&mut self, id: Id) -> &mut T {
        &mut self.slots[id as usize].record
    }
}
