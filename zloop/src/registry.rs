//! Owns the sources, and knows which of them are worth asking.

use std::any::Any;
use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{io, mem};

use crate::key::{Id, Slots};
use crate::spinner;
use crate::sys::{self, Wanted, Watch};
use crate::{BoxError, Interrupt, InterruptState, Key, RawDescriptor, Source, timers};

/// For descriptors that only end a wait. No slot has this number.
const WAKE_ONLY: mio::Token = mio::Token(usize::MAX);

const EVENTS_PER_WAIT: usize = 1024;

const SPINS_FOR_AN_EXCHANGE: u8 = 4;

/// A source that can be turned back into its own type.
pub(crate) trait AnySource: Source {
    fn as_any(&self) -> &dyn Any;
    fn as_any_mut(&mut self) -> &mut dyn Any;
    fn into_any(self: Box<Self>) -> Box<dyn Any>;
}

impl<T: Source> AnySource for T {
    fn as_any(&self) -> &dyn Any {
        self
    }

    fn as_any_mut(&mut self) -> &mut dyn Any {
        self
    }

    fn into_any(self: Box<Self>) -> Box<dyn Any> {
        self
    }
}

/// A source, and what its owner (a reactor or a poller) keeps beside it.
pub(crate) struct Entry<X> {
    pub(crate) source: Box<dyn AnySource>,
    pub(crate) extra: X,
    watch: Option<Watch>,
    /// Of the source that `watch` was started for.
    serial: Option<u64>,
    is_stream: bool,
    /// Was lent out, so it may have been swapped for another.
    lent: bool,
    /// May be ready, so it must be asked before the loop sleeps.
    dirty: bool,
    queued: bool,
}

impl<X> Entry<X> {
    /// Takes the watch, unless its number may by now belong to another source's descriptor.
    fn take_own_watch(&mut self) -> Option<Watch> {
        self.watch.take().filter(|watch| watch.descriptor() == self.source.descriptor())
    }
}

pub(crate) struct Registry<X> {
    poll: mio::Poll,
    events: mio::Events,
    entries: Slots<Entry<X>>,
    queue: VecDeque<Id>,
    /// When to ask a source again though it has had no edge.
    reminders: BTreeMap<Id, Instant>,
    /// How many of the coming waits may spin, and how many a source's exchange is good for.
    spins: u8,
    spins_for_an_exchange: u8,
    interrupt: Option<(Watch, Arc<Interrupt>)>,
}

impl<X> Registry<X> {
    pub(crate) fn new() -> io::Result<Self> {
        Ok(Self {
            poll: mio::Poll::new()?,
            events: mio::Events::with_capacity(EVENTS_PER_WAIT),
            entries: Slots::new(),
            queue: VecDeque::new(),
            reminders: BTreeMap::new(),
            spins: 0,
            spins_for_an_exchange: SPINS_FOR_AN_EXCHANGE,
            interrupt: None,
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(crate) fn set_spin(&mut self, spin: bool) {
        (self.spins, self.spins_for_an_exchange) =
            (0, if spin { SPINS_FOR_AN_EXCHANGE } else { 0 });
    }

    pub(crate) fn waker(&self) -> io::Result<mio::Waker> {
        mio::Waker::new(self.poll.registry(), WAKE_ONLY)
    }

    pub(crate) fn add<T: Source>(&mut self, source: T, extra: X) -> io::Result<Key<T>> {
        let id = self.entries.insert(Entry {
            source: Box::new(source),
            extra,
            watch: None,
            serial: None,
            is_stream: false,
            lent: false,
            dirty: false,
            queued: false,
        });
        if let Err(error) = self.register(id) {
            self.entries.remove(id);
            return Err(error);
        }
        self.touch(id);
        Ok(Key::new(id))
    }

    pub(crate) fn remove<T: Source>(&mut self, key: Key<T>) -> Option<(T, X)> {
        let mut entry = self.entries.remove(key.id)?;
        if let Some(watch) = entry.take_own_watch() {
            watch.stop(self.poll.registry());
        }
        self.reminders.remove(&key.id);
        Some((*entry.source.into_any().downcast().ok()?, entry.extra))
    }

    pub(crate) fn get<T: Source>(&self, key: Key<T>) -> Option<&T> {
        self.entries.get(key.id)?.source.as_any().downcast_ref()
    }

    /// Lends out a source. Whatever is done to it may swallow an edge, so it is asked again.
    #[inline]
    pub(crate) fn get_mut<T: Source>(&mut self, key: Key<T>) -> Option<&mut T> {
        let entry = self.touch(key.id)?;
        entry.lent = true;
        entry.source.as_any_mut().downcast_mut()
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

    /// Records that the source, of which only input is wanted, has just said it has none.
    pub(crate) fn settle(&mut self, id: Id) -> io::Result<()> {
        let Some(entry) = self.entries.get_mut(id) else { return Ok(()) };
        if mem::take(&mut entry.dirty) {
            self.sync(id, Wanted::INPUT)?;
        }
        Ok(())
    }

    /// Whether the source has room. If not, it is asked again when it says so.
    pub(crate) fn is_writable(&mut self, id: Id) -> Result<bool, BoxError> {
        let Some(entry) = self.entries.get_mut(id) else { return Ok(false) };
        let writable = entry.source.is_writable()?;
        match if writable { None } else { entry.source.ask_again_in() } {
            None => _ = self.reminders.remove(&id),
            Some(Duration::ZERO) => _ = self.touch(id),
            Some(delay) => _ = self.reminders.insert(id, timers::later(Instant::now(), delay)),
        }
        Ok(writable)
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
        mem::take(&mut entry.dirty).then_some(id)
    }

    /// Brings the registration in line with the source and with what is wanted of it.
    #[inline]
    pub(crate) fn sync(&mut self, id: Id, wanted: Wanted) -> io::Result<()> {
        let Some(entry) = self.entries.get_mut(id) else { return Ok(()) };
        if entry.lent && entry.source.expects_answer() {
            self.spins = self.spins_for_an_exchange;
        }
        if entry.lent || entry.watch.is_none() {
            self.follow_swap(id)?;
        }
        let Entry { watch, is_stream, .. } = &mut self.entries[id];
        watch.as_mut().map_or(Ok(()), |watch| watch.arm(self.poll.registry(), wanted, *is_stream))
    }

    fn follow_swap(&mut self, id: Id) -> io::Result<()> {
        let (entry, poll) = (&mut self.entries[id], self.poll.registry());
        let (descriptor, serial) = (entry.source.descriptor(), entry.source.serial());
        match &mut entry.watch {
            Some(watch) if (watch.descriptor(), entry.serial) == (descriptor, serial) => {
                if serial.is_none() {
                    watch.renew(poll, entry.is_stream)?;
                }
            }
            _ => {
                if let Some(watch) = entry.take_own_watch() {
                    watch.stop(poll);
                }
                self.register(id)?;
            }
        }
        self.entries[id].lent = false;
        Ok(())
    }

    fn register(&mut self, id: Id) -> io::Result<()> {
        let (descriptor, token) = (self.entries[id].source.descriptor(), mio::Token(id.slot));
        let watch = match Watch::start(self.poll.registry(), descriptor, token) {
            Err(error)
                if error.kind() == io::ErrorKind::AlreadyExists && self.reclaim(descriptor) =>
            {
                Watch::take_over(self.poll.registry(), descriptor, token)?
            }
            started => started?,
        };
        let entry = &mut self.entries[id];
        (entry.serial, entry.is_stream) = (entry.source.serial(), entry.source.is_stream());
        entry.watch = Some(watch);
        Ok(())
    }

    /// A source that was swapped out of its entry leaves its registration behind. Returns whether
    /// this is one, rather than that of a second source with the same descriptor.
    fn reclaim(&mut self, descriptor: RawDescriptor) -> bool {
        self.entries.values_mut().all(|entry| {
            let in_use = entry.source.descriptor() == descriptor;
            entry.watch.take_if(|watch| watch.descriptor() == descriptor && !in_use);
            !in_use || entry.watch.as_ref().is_none_or(|watch| watch.descriptor() != descriptor)
        })
    }

    /// Watches `interrupt` in place of the previous one, and returns its state.
    pub(crate) fn watch(
        &mut self,
        interrupt: Option<Arc<Interrupt>>,
    ) -> io::Result<InterruptState> {
        let watched = self.interrupt.as_ref().map(|(_, watched)| Arc::as_ptr(watched));
        if interrupt.as_ref().map(Arc::as_ptr) != watched {
            let poll = self.poll.registry();
            if let Some((watch, _old)) = self.interrupt.take() {
                watch.stop(poll);
            }
            if let Some(new) = interrupt {
                self.interrupt = Some((Watch::start(poll, sys::raw(&*new), WAKE_ONLY)?, new));
            }
        }
        let Some((watch, interrupt)) = &mut self.interrupt else {
            return Ok(InterruptState::Clear);
        };
        // It may have been raised and cleared since.
        watch.arm(self.poll.registry(), Wanted::INPUT, false)?;
        Ok(interrupt.state())
    }

    /// Collects edges, sleeping up to `timeout` if no source is waiting to be asked.
    /// A signal ends the sleep early.
    pub(crate) fn wait(&mut self, timeout: Option<Duration>) -> io::Result<()> {
        let reminder = self.reminders.values().min();
        let until_reminder = reminder.map(|at| at.saturating_duration_since(Instant::now()));
        let timeout = match self.queue.is_empty() {
            true => timeout.into_iter().chain(until_reminder).min(),
            false => Some(Duration::ZERO),
        };
        match self.collect_events(timeout.map(|t| t.min(LONGEST_SLEEP))) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => return Ok(()),
            result => result?,
        }
        let events = mem::replace(&mut self.events, mio::Events::with_capacity(0));
        for event in &events {
            if let Some(entry) = self.entries.id_at(event.token().0).and_then(|id| self.touch(id)) {
                entry.source.woken();
            }
        }
        self.events = events;
        if until_reminder.is_some() {
            self.touch_the_due();
        }
        Ok(())
    }

    fn collect_events(&mut self, mut timeout: Option<Duration>) -> io::Result<()> {
        let Self { poll, events, spins, .. } = self;
        let has_events = || poll.poll(events, Some(Duration::ZERO)).map(|()| !events.is_empty());
        if timeout != Some(Duration::ZERO) && *spins > 0 {
            *spins -= 1;
            if spinner::spin(&mut timeout, has_events)? {
                return Ok(());
            }
        }
        poll.poll(events, timeout)
    }

    #[cold]
    fn touch_the_due(&mut self) {
        let (mut reminders, now) = (mem::take(&mut self.reminders), Instant::now());
        reminders.retain(|&id, &mut at| {
            if at <= now {
                self.touch(id);
            }
            at > now
        });
        self.reminders = reminders;
    }
}

/// The system call takes milliseconds in an `int`.
const LONGEST_SLEEP: Duration = Duration::from_secs(86_400);

/// The accessors that a reactor and a poller share.
macro_rules! source_access {
    ([$($generics:tt)*] $owner:ty) => {
        impl<$($generics)*> $owner {
            /// Whether the loop looks for work for up to 200 µs before it sleeps, while a source
            /// [expects an answer](Source::expects_answer) and that pays. By default it does.
            pub fn set_spin(&mut self, spin: bool) {
                self.registry.set_spin(spin);
            }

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

#[cfg(test)]
mod tests {
    use super::*;

    struct Talker(Interrupt);

    impl Source for Talker {
        fn descriptor(&self) -> RawDescriptor {
            sys::raw(&self.0)
        }

        fn is_readable(&mut self) -> Result<bool, BoxError> {
            Ok(false)
        }

        fn expects_answer(&mut self) -> bool {
            true
        }
    }

    #[test]
    fn an_exchange_earns_spins_unless_they_are_off() {
        let mut registry = Registry::new().unwrap();
        let key = registry.add(Talker(Interrupt::new().unwrap()), ()).unwrap();
        for (is_on, earned) in [(true, SPINS_FOR_AN_EXCHANGE), (false, 0)] {
            registry.set_spin(is_on);
            registry.get_mut(key);
            registry.sync(key.id, Wanted::INPUT).unwrap();
            assert_eq!(registry.spins, earned);
        }
    }
}
