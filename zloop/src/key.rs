//! Handles to sources and timers.

use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::{fmt, ops};

use crossbeam_utils::atomic::AtomicCell;
use slab::Slab;

/// A slot and the serial number of its occupant. Serials are never reused, in any loop, so a
/// stale or foreign handle matches nothing.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Id {
    serial: u64,
    pub(crate) slot: usize,
}

/// A slab whose entries are found by [`Id`].
pub(crate) struct Slots<T>(Slab<(u64, T)>);

impl<T> Slots<T> {
    pub(crate) fn new() -> Self {
        Self(Slab::new())
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn insert(&mut self, value: T) -> Id {
        static SERIAL: AtomicCell<u64> = AtomicCell::new(0);
        let serial = SERIAL.fetch_add(1);
        Id { serial, slot: self.0.insert((serial, value)) }
    }

    pub(crate) fn remove(&mut self, id: Id) -> Option<T> {
        self.get(id)?;
        Some(self.0.remove(id.slot).1)
    }

    pub(crate) fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.0.iter_mut().map(|(_, entry)| &mut entry.1)
    }

    pub(crate) fn id_at(&self, slot: usize) -> Option<Id> {
        self.0.get(slot).map(|&(serial, _)| Id { serial, slot })
    }

    #[inline]
    pub(crate) fn get(&self, id: Id) -> Option<&T> {
        self.0.get(id.slot).filter(|entry| entry.0 == id.serial).map(|entry| &entry.1)
    }

    #[inline]
    pub(crate) fn get_mut(&mut self, id: Id) -> Option<&mut T> {
        self.0.get_mut(id.slot).filter(|entry| entry.0 == id.serial).map(|entry| &mut entry.1)
    }
}

/// For ids that the caller knows to be live.
impl<T> ops::Index<Id> for Slots<T> {
    type Output = T;

    fn index(&self, id: Id) -> &T {
        &self.0[id.slot].1
    }
}

impl<T> ops::IndexMut<Id> for Slots<T> {
    fn index_mut(&mut self, id: Id) -> &mut T {
        &mut self.0[id.slot].1
    }
}

/// Names a source of type `T` in a reactor or poller: `reactor[key]` is the source.
///
/// Once the source is removed the key matches nothing, whatever is added later.
pub struct Key<T> {
    pub(crate) id: Id,
    source: PhantomData<fn() -> T>,
}

impl<T> Key<T> {
    pub(crate) fn new(id: Id) -> Self {
        Self { id, source: PhantomData }
    }

    /// The key without its type, to compare with an [`Event`](crate::Event)'s or to use in a map.
    pub fn token(self) -> Token {
        Token(self.id)
    }
}

impl<T> Clone for Key<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Key<T> {}

impl<T> PartialEq for Key<T> {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl<T> Eq for Key<T> {}

impl<T> Hash for Key<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}

impl<T> fmt::Debug for Key<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Key").field(&self.id.serial).finish()
    }
}

/// A [`Key`] without its type.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Token(pub(crate) Id);

/// Names a timer or a ticket. Once that has ended or is cancelled, it matches nothing.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Timer(pub(crate) Id);
