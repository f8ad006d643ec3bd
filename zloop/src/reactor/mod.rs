//! The reactor: what can be registered with it.

mod handle;
mod turn;

use std::fmt;
use std::time::{Duration, Instant};

pub use handle::ReactorHandle;
pub use turn::Exit;

use crate::key::Id;
use crate::registry::{Registry, source_access};
use crate::sys::Wanted;
use crate::timers::{Schedule, Timers};
use crate::{BoxError, Error, Host, Key, MessageSource, Source, SystemHost, Timer};

/// What a handler returns. An error ends [`Reactor::run`], which can be called again.
pub type HandlerResult = Result<(), BoxError>;

type Handler<S, H> = Box<dyn FnMut(&mut S, &mut Reactor<S, H>) -> HandlerResult>;
type OnceHandler<S, H> = Box<dyn FnOnce(&mut S, &mut Reactor<S, H>) -> HandlerResult>;

/// Takes one unit of input from a source and handles it. Returns false if there was none.
type Reader<S, H> = Box<dyn FnMut(&mut S, &mut Reactor<S, H>) -> Result<bool, BoxError>>;

/// Calls handlers when sources are ready and timers are due.
///
/// Every handler is lent the state `S` that was given to [`run`](Self::run), and the reactor
/// itself, called `cx` by convention. Through it a handler may add, remove, pause and cancel
/// anything, itself included, with immediate effect. Calls with the key of a removed source do
/// nothing.
#[doc(alias = "zloop_t")]
pub struct Reactor<S, H = SystemHost> {
    registry: Registry<Handlers<S, H>>,
    /// How many sources have a handler that could be called.
    listening: usize,
    timers: Timers<Handler<S, H>>,
    current_timer: Option<Timer>,
    on_interrupt: OnInterrupt<S, H>,
    handle: ReactorHandle,
    running: bool,
    host: H,
}

struct Handlers<S, H> {
    /// `None` while it is running; `reads` tells that from having none.
    reader: Option<Reader<S, H>>,
    reads: bool,
    paused: bool,
    writers: std::collections::VecDeque<OnceHandler<S, H>>,
}

impl<S, H> Handlers<S, H> {
    fn wanted(&self) -> Wanted {
        Wanted { read: self.reads && !self.paused, write: !self.writers.is_empty() }
    }

    fn listening(&self) -> usize {
        usize::from(self.wanted().any())
    }
}

enum OnInterrupt<S, H> {
    Exit,
    Call(OnceHandler<S, H>),
    Handled,
}

impl<S, H: Host + Default> Reactor<S, H> {
    /// A reactor with nothing to do yet.
    ///
    /// # Errors
    ///
    /// If the process is out of descriptors.
    #[doc(alias = "zloop_new")]
    pub fn new() -> Result<Self, H::Error> {
        Self::with_host(H::default())
    }
}

impl<S, H: Host> Reactor<S, H> {
    /// A reactor that takes its time and its interrupt from `host`.
    ///
    /// # Errors
    ///
    /// If the process is out of descriptors.
    pub fn with_host(host: H) -> Result<Self, H::Error> {
        let registry = Registry::new().map_err(Error::Io)?;
        Ok(Self {
            handle: ReactorHandle::new(registry.waker().map_err(Error::Io)?),
            registry,
            listening: 0,
            timers: Timers::new(),
            current_timer: None,
            on_interrupt: OnInterrupt::Exit,
            running: false,
            host,
        })
    }

    /// Takes a source. Handlers reach it as `cx[key]`.
    ///
    /// # Errors
    ///
    /// If the system refuses to watch its descriptor.
    pub fn add<T: Source>(&mut self, source: T) -> Result<Key<T>, H::Error> {
        let handlers = Handlers { reader: None, reads: false, paused: false, writers: [].into() };
        Ok(self.registry.add(source, handlers).map_err(Error::Io)?)
    }

    /// Drops a source's handlers and gives it back, unless it has already been removed.
    #[doc(alias("zloop_reader_end", "zloop_poller_end"))]
    pub fn remove<T: Source>(&mut self, key: Key<T>) -> Option<T> {
        let (source, handlers) = self.registry.remove(key)?;
        self.listening -= handlers.listening();
        Some(source)
    }

    /// Calls `handler` with each message from the source, in place of any earlier read handler.
    #[doc(alias = "zloop_reader")]
    pub fn on_message<T: MessageSource>(
        &mut self,
        key: Key<T>,
        mut handler: impl FnMut(&mut S, &mut Self, T::Message) -> HandlerResult + 'static,
    ) {
        self.set_reader(key.id, move |state, cx| {
            let source = cx.registry.entry(key.id).map(|entry| entry.source.as_any_mut());
            let Some(source) = source.and_then(|source| source.downcast_mut::<T>()) else {
                return Ok(false);
            };
            match source.next_message()? {
                Some(message) => handler(state, cx, message).map(|()| true),
                None => Ok(false),
            }
        });
    }

    /// Calls `handler` for as long as the source has input, in place of any earlier read handler.
    /// The handler must read, pause or remove the source, or the loop will spin.
    #[doc(alias = "zloop_poller")]
    pub fn on_readable<T: Source>(
        &mut self,
        key: Key<T>,
        mut handler: impl FnMut(&mut S, &mut Self) -> HandlerResult + 'static,
    ) {
        self.set_reader(key.id, move |state, cx| {
            let Some(entry) = cx.registry.entry(key.id) else { return Ok(false) };
            match entry.source.is_readable()? {
                true => handler(state, cx).map(|()| true),
                false => Ok(false),
            }
        });
    }

    /// Calls `handler` once, as soon as a write to the source is worth trying. If the write is
    /// refused again, call this again. Handlers waiting on one source run in order.
    pub fn when_writable<T: Source>(
        &mut self,
        key: Key<T>,
        handler: impl FnOnce(&mut S, &mut Self) -> HandlerResult + 'static,
    ) {
        self.change(key.id, |handlers| handlers.writers.push_back(Box::new(handler)));
    }

    /// Stops reading from the source. Its input queues, and in the end holds its senders back.
    #[inline]
    pub fn pause<T>(&mut self, key: Key<T>) {
        self.set_paused(key.id, true);
    }

    /// Reads from a paused source again. Costs nothing if it is not paused.
    #[inline]
    pub fn resume<T>(&mut self, key: Key<T>) {
        self.set_paused(key.id, false);
    }

    /// Calls `handler` once, after `delay`.
    #[doc(alias = "zloop_timer")]
    pub fn after(
        &mut self,
        delay: Duration,
        handler: impl FnMut(&mut S, &mut Self) -> HandlerResult + 'static,
    ) -> Timer {
        self.repeat(delay, 1, handler)
    }

    /// Calls `handler` every `period`, starting one period from now.
    ///
    /// Ticks keep to their grid, however long handlers take. After a stall the timer fires once
    /// and the missed ticks are skipped.
    pub fn every(
        &mut self,
        period: Duration,
        handler: impl FnMut(&mut S, &mut Self) -> HandlerResult + 'static,
    ) -> Timer {
        Timer(self.timers.add(self.now(), period, Schedule::Forever, Box::new(handler)))
    }

    /// Like [`every`](Self::every), but ends after `times` calls. Skipped ticks do not count.
    pub fn repeat(
        &mut self,
        period: Duration,
        times: u64,
        handler: impl FnMut(&mut S, &mut Self) -> HandlerResult + 'static,
    ) -> Timer {
        Timer(self.timers.add(self.now(), period, Schedule::Times(times), Box::new(handler)))
    }

    /// Like [`after`](Self::after), for timeouts that are many and are mostly
    /// [`reset`](Self::reset), such as one for each client.
    ///
    /// Making, resetting and cancelling a ticket is O(1) in the number of tickets, but linear in
    /// the number of different delays, so use only a few.
    #[doc(alias = "zloop_ticket")]
    pub fn ticket(
        &mut self,
        delay: Duration,
        handler: impl FnMut(&mut S, &mut Self) -> HandlerResult + 'static,
    ) -> Timer {
        Timer(self.timers.add(self.now(), delay, Schedule::Ticket, Box::new(handler)))
    }

    /// Starts the timer's delay again from now. Its own handler may do this to be called once
    /// more. Returns false if the timer has ended.
    #[doc(alias = "zloop_ticket_reset")]
    pub fn reset(&mut self, timer: Timer) -> bool {
        self.timers.reset(timer.0, self.now())
    }

    /// Ends the timer, even if it is already due. Returns false if it had ended.
    #[doc(alias("zloop_timer_end", "zloop_ticket_delete"))]
    pub fn cancel(&mut self, timer: Timer) -> bool {
        self.timers.cancel(timer.0)
    }

    /// The timer whose handler is running, so that it can reset or cancel itself.
    pub fn current_timer(&self) -> Option<Timer> {
        self.current_timer
    }

    /// Calls `handler` once on an interrupt, such as Ctrl-C, instead of ending with
    /// [`Exit::Interrupted`]. The reactor then runs on until it is stopped.
    #[doc(alias = "zloop_set_nonstop")]
    pub fn on_interrupt(
        &mut self,
        handler: impl FnOnce(&mut S, &mut Self) -> HandlerResult + 'static,
    ) {
        self.on_interrupt = OnInterrupt::Call(Box::new(handler));
    }

    /// Ends the run with [`Exit::Stopped`]. No handler runs after the current one. Outside a run,
    /// it ends the next.
    pub fn stop(&mut self) {
        self.handle.request_stop();
    }

    /// Whether a stop has been asked for. A handler that does many things in one call can end early.
    pub fn is_stopping(&self) -> bool {
        self.handle.stop_requested()
    }

    /// A handle with which other threads can stop or wake the reactor. While one exists, the
    /// reactor waits rather than ending with [`Exit::Idle`].
    pub fn handle(&self) -> ReactorHandle {
        self.handle.clone()
    }

    /// The time that the timers follow.
    pub fn now(&self) -> Instant {
        self.host.now()
    }

    fn set_reader(
        &mut self,
        id: Id,
        reader: impl FnMut(&mut S, &mut Self) -> Result<bool, BoxError> + 'static,
    ) {
        self.change(id, |handlers| {
            handlers.reader = Some(Box::new(reader));
            handlers.reads = true;
        });
    }

    #[inline]
    fn set_paused(&mut self, id: Id, paused: bool) {
        if self.registry.entry(id).is_some_and(|entry| entry.extra.paused != paused) {
            self.change(id, |handlers| handlers.paused = paused);
        }
    }

    fn change<R>(&mut self, id: Id, change: impl FnOnce(&mut Handlers<S, H>) -> R) -> Option<R> {
        let handlers = &mut self.registry.touch(id)?.extra;
        self.listening -= handlers.listening();
        let result = change(handlers);
        self.listening += handlers.listening();
        Some(result)
    }
}

source_access!([S, H] Reactor<S, H>);

impl<S, H> fmt::Debug for Reactor<S, H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reactor")
            .field("sources", &self.registry.len())
            .field("timers", &self.timers.len())
            .finish_non_exhaustive()
    }
}
