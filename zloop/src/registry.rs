//! Owns the sources, and knows which of them are worth asking.

use std::any::Any;
use std::collections::VecDeque;
use std::io;
use std::os::fd::{AsFd, AsRawFd, RawFd};
use std::sync::Arc;
use std::time::Duration;

use mio::Interest;
use mio::unix::SourceFd;

use crate::key::{Id, Slots};
use crate::{Interrupt, InterruptState, Key, Source};

/// For descriptors that only end a wait. No slot has this number.
const WAKE_ONLY: mio::Token = mio::Token(usize::MAX);

const EVENTS_PER_WAIT: usize = 1024;

/// A source, and what its owner (a reactor or a poller) keeps beside it.
pub(crate) struct Entry<X> {
    pub(crate) source: Box<dyn Source>,
    pub(crate) extra: X,
    /// Remembered, because a user can swap the source for another through its key.
    descriptor: RawFd,
    watches_writes: bool,
    /// May be ready, so it must be asked before the loop sleeps.
    dirty: bool,
    queued: bool,
}

pub(crate) struct Registry<X> {
    poll: mio::Poll,
    events: mio::Events,
    entries: Slots<Entry<X>>,
    queue: VecDeque<Id>,
    interrupt: Option<Arc<Interrupt>>,
}

impl<X> Registry<X> {
    pub(crate) fn new() -> io::Result<Self> {
        Ok(Self {
            poll: mio::Poll::new()?,
            events: mio::Events::with_capacity(EVENTS_PER_WAIT),
            entries: Slots::new(),
            queue: VecDeque::new(),
            interrupt: None,
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(crate) fn waker(&self) -> io::Result<mio::Waker> {
        mio::Waker::new(self.poll.registry(), WAKE_ONLY)
    }

    pub(crate) fn add<T: Source>(&mut self, source: T, extra: X) -> io::Result<Key<T>> {
        let (descriptor, source) = (source.descriptor(), Box::new(source));
        let entry =
            Entry { source, extra, descriptor, watches_writes: false, dirty: false, queued: false };
        let id = self.entries.insert(entry);
        if let Err(error) = self.register(id) {
            self.entries.remove(id);
            return Err(error);
        }
        self.touch(id);
        Ok(Key::new(id))
    }

    pub(crate) fn remove<T: Source>(&mut self, key: Key<T>) -> Option<(T, X)> {
        let entry = self.entries.remove(key.id)?;
        // Fails only for a descriptor that was never watched.
        let _ = self.poll.registry().deregister(&mut SourceFd(&entry.descriptor));
        let source = (entry.source as Box<dyn Any>).downcast().ok()?;
        Some((*source, entry.extra))
    }

    pub(crate) fn get<T: Source>(&self, key: Key<T>) -> Option<&T> {
        (&*self.entries.get(key.id)?.source as &dyn Any).downcast_ref()
    }

    /// Lends out a source. Whatever is done to it may swallow an edge, so it is asked again.
    #[inline]
    pub(crate) fn get_mut<T: Source>(&mut self, key: Key<T>) -> Option<&mut T> {
        (&mut *self.touch(key.id)?.source as &mut dyn Any).downcast_mut()
    }

    #[inline]
    pub(crate) fn entry(&mut self, id: Id) -> Option<&mut Entry<X>> {
        self.entries.get_mut(id)
    }

    /// Has the source asked before the loop next sleeps.
    #[inline]
    pub(crate) fn touch(&mut self, id: Id) -> Option<&mut Entry<X>> {
        let entry = self.entries.get_mut(id)?;
        entry.dirty = true;
        if !entry.queued {
            entry.queued = true;
            self.queue.push_back(id);
        }
        Some(entry)
    }

    /// Records that the source has just said it has no input.
    pub(crate) fn settle(&mut self, id: Id) {
        if let Some(entry) = self.entries.get_mut(id) {
            entry.dirty = false;
        }
    }

    /// How many calls of [`next_dirty`](Self::next_dirty) visit every touched source once.
    pub(crate) fn queued(&self) -> usize {
        self.queue.len()
    }

    /// Takes one place off the queue, and returns its source if that still needs asking.
    pub(crate) fn next_dirty(&mut self) -> Option<Id> {
        let id = self.queue.pop_front()?;
        let entry = self.entries.get_mut(id)?;
        entry.queued = false;
        std::mem::take(&mut entry.dirty).then_some(id)
    }

    /// Brings the registration in line with the source and with the interest in writing.
    ///
    /// A `ZMQ_FD` is always writable, so while writes are watched epoll reports every edge, even
    /// one whose signal a receive has already consumed. That is what lets a stalled writer sleep.
    pub(crate) fn sync(&mut self, id: Id, watch_writes: bool) -> io::Result<()> {
        let Some(entry) = self.entries.get_mut(id) else { return Ok(()) };
        let descriptor = entry.source.descriptor();
        if (descriptor, watch_writes) == (entry.descriptor, entry.watches_writes) {
            return Ok(());
        }
        if descriptor == entry.descriptor {
            let _ = self.poll.registry().deregister(&mut SourceFd(&descriptor));
        }
        (entry.descriptor, entry.watches_writes) = (descriptor, watch_writes);
        self.register(id)
    }

    fn register(&mut self, id: Id) -> io::Result<()> {
        let Entry { descriptor, watches_writes, .. } = self.entries[id];
        let interest = match watches_writes {
            true => Interest::READABLE | Interest::WRITABLE,
            false => Interest::READABLE,
        };
        let (source, token) = (&mut SourceFd(&descriptor), mio::Token(id.slot));
        match self.poll.registry().register(source, token, interest) {
            // epoll refuses regular files, which are always ready and need no edges.
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => Ok(()),
            Err(error)
                if error.kind() == io::ErrorKind::AlreadyExists && self.reclaim(descriptor) =>
            {
                self.poll.registry().reregister(source, token, interest)
            }
            result => result,
        }
    }

    /// A source that was swapped out of its entry leaves its registration behind. Returns whether
    /// this is one, rather than that of a second source with the same descriptor.
    fn reclaim(&mut self, descriptor: RawFd) -> bool {
        let mut holders = 0;
        for entry in self.entries.values_mut().filter(|entry| entry.descriptor == descriptor) {
            if entry.source.descriptor() == descriptor {
                holders += 1;
            } else {
                entry.descriptor = -1;
            }
        }
        holders == 1
    }

    /// Watches `interrupt` in place of the previous one, and returns its state.
    pub(crate) fn watch(
        &mut self,
        interrupt: Option<Arc<Interrupt>>,
    ) -> io::Result<InterruptState> {
        if interrupt.as_ref().map(Arc::as_ptr) != self.interrupt.as_ref().map(Arc::as_ptr) {
            let registry = self.poll.registry();
            if let Some(old) = self.interrupt.take() {
                registry.deregister(&mut SourceFd(&old.as_fd().as_raw_fd()))?;
            }
            if let Some(new) = &interrupt {
                let descriptor = new.as_fd().as_raw_fd();
                registry.register(&mut SourceFd(&descriptor), WAKE_ONLY, Interest::READABLE)?;
            }
            self.interrupt = interrupt;
        }
        Ok(self.interrupt.as_ref().map_or(InterruptState::Clear, |interrupt| interrupt.state()))
    }

    /// Collects edges, sleeping up to `timeout` if no source is waiting to be asked.
    /// A signal ends the sleep early.
    pub(crate) fn wait(&mut self, timeout: Option<Duration>) -> io::Result<()> {
        let timeout = if self.queue.is_empty() { timeout } else { Some(Duration::ZERO) };
        match self.poll.poll(&mut self.events, timeout.map(|t| t.min(LONGEST_SLEEP))) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => return Ok(()),
            result => result?,
        }
        let events = std::mem::replace(&mut self.events, mio::Events::with_capacity(0));
        for event in &events {
            if let Some(entry) = self.entries.id_at(event.token().0).and_then(|id| self.touch(id)) {
                entry.source.woken();
            }
        }
        self.events = events;
        Ok(())
    }
}

/// The system call takes milliseconds in an `int`.
const LONGEST_SLEEP: Duration = Duration::from_secs(86_400);

/// The accessors that a reactor and a poller share.
macro_rules! source_access {
    ([$($generics:tt)*] $owner:ty) => {
        impl<$($generics)*> $owner {
            /// The source, unless it has been removed.
            pub fn get<T: Source>(&self, key: Key<T>) -> Option<&T> {
                self.registry.get(key)
            }

            /// The source, unless it has been removed.
            #[inline]
            pub fn get_mut<T: Source>(&mut self, key: Key<T>) -> Option<&mut T> {
                self.registry.get_mut(key)
            }
        }

        /// Panics, like a slice, if the source has been removed; `get` does not.
        impl<$($generics)*, T: Source> std::ops::Index<Key<T>> for $owner {
            type Output = T;

            #[track_caller]
            fn index(&self, key: Key<T>) -> &T {
                self.get(key).expect("the key's source was removed, or is in another loop")
            }
        }

        /// Panics, like a slice, if the source has been removed; `get_mut` does not.
        impl<$($generics)*, T: Source> std::ops::IndexMut<Key<T>> for $owner {
            #[inline]
            #[track_caller]
            fn index_mut(&mut self, key: Key<T>) -> &mut T {
                self.get_mut(key).expect("the key's source was removed, or is in another loop")
            }
        }
    };
}

pub(crate) use source_access;
