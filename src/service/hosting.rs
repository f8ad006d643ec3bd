//! A service inside a reactor whose state belongs to someone else.

use std::cell::{Cell, RefCell};
use std::collections::{HashMap, HashSet};
use std::ops::{Index, IndexMut};
use std::rc::Rc;
use std::time::{Duration, Instant};

use super::{Control, Measure, Order};
use crate::zloop::{MessageSource, Source};
use crate::{Channel, HandlerResult, Key, Reactor, Result, Timer, Token};

pub(crate) trait Service {
    /// What the log calls it.
    const NAME: &'static str;

    type Stats: Measure;

    /// The state that its handlers are lent.
    type Running: 'static;

    fn control(&self) -> &Control<Self::Stats>;

    /// Adds the service's sockets, handlers and timers.
    fn start<S: 'static>(self, cx: &mut Cx<Self::Running, S>) -> Result<Self::Running>;

    /// A handle has changed an order other than [`Order::Stop`].
    fn on_order<S: 'static>(_: &mut Self::Running, _: &mut Cx<Self::Running, S>) -> HandlerResult {
        Ok(())
    }

    /// Last words, before the sockets close.
    fn on_stop<S: 'static>(_: &mut Self::Running, _: &mut Cx<Self::Running, S>) {}
}

/// Starts `service`. It closes when it is ordered to stop, when a handler fails, or when the
/// returned function is called.
pub(super) fn install<V: Service, S: 'static>(
    service: V,
    reactor: &mut Reactor<S>,
    after_stop: fn(&mut Reactor<S>),
) -> Result<impl Fn(&mut Reactor<S>) + use<V, S>> {
    let hosted = Rc::new(Hosted {
        state: RefCell::new(None),
        sources: RefCell::default(),
        timers: RefCell::default(),
    });
    let orders = service.control().remote.orders.clone();
    let mut cx = Cx { reactor, hosted: &hosted };
    let nudges = cx.add(Channel::new(service.control().nudges.clone())?)?;
    let state = service.start(&mut cx).inspect_err(|_| hosted.close(reactor))?;
    hosted.state.replace(Some(state));

    let (on_order, on_stop): (Handler<V::Running, S>, LastWords<V::Running, S>) =
        (V::on_order, V::on_stop);
    let ordered = hosted.clone();
    reactor.on_message(nudges, move |_, reactor, ()| {
        if !orders.has(Order::Stop) {
            return ordered.call(reactor, on_order);
        }
        ordered.stop(reactor, on_stop);
        after_stop(reactor);
        Ok(())
    });
    Ok(move |reactor: &mut Reactor<S>| hosted.stop(reactor, on_stop))
}

type LastWords<T, S> = fn(&mut T, &mut Cx<T, S>);

type Removal<S> = Box<dyn FnOnce(&mut Reactor<S>)>;

/// A service's state, and what it has put in the reactor.
struct Hosted<T, S> {
    /// `None` once closed.
    state: RefCell<Option<T>>,
    sources: RefCell<HashMap<Token, Removal<S>>>,
    timers: RefCell<HashSet<Timer>>,
}

impl<T, S> Hosted<T, S> {
    #[inline]
    fn call(
        self: &Rc<Self>,
        reactor: &mut Reactor<S>,
        handler: impl FnOnce(&mut T, &mut Cx<T, S>) -> HandlerResult,
    ) -> HandlerResult {
        let result = match &mut *self.state.borrow_mut() {
            Some(state) => handler(state, &mut Cx { reactor, hosted: self }),
            None => Ok(()),
        };
        result.inspect_err(|_| self.close(reactor))
    }

    fn stop(self: &Rc<Self>, reactor: &mut Reactor<S>, last_words: LastWords<T, S>) {
        if let Some(state) = &mut *self.state.borrow_mut() {
            last_words(state, &mut Cx { reactor, hosted: self });
        }
        self.close(reactor);
    }

    fn close(&self, reactor: &mut Reactor<S>) {
        self.sources.take().into_values().for_each(|remove| remove(reactor));
        self.timers.take().into_iter().for_each(|timer| _ = reactor.cancel(timer));
        self.state.take();
    }
}

/// The reactor as a service sees it: its handlers are lent the service's state `T`.
pub(crate) struct Cx<'a, T, S> {
    reactor: &'a mut Reactor<S>,
    hosted: &'a Rc<Hosted<T, S>>,
}

impl<T: 'static, S: 'static> Cx<'_, T, S> {
    pub(crate) fn add<R: Source>(&mut self, source: R) -> Result<Key<R>> {
        let key = self.reactor.add(source)?;
        let removal = Box::new(move |reactor: &mut Reactor<S>| drop(reactor.remove(key)));
        self.hosted.sources.borrow_mut().insert(key.token(), removal);
        Ok(key)
    }

    /// Adds a source, and calls `handler` with each of its messages.
    pub(crate) fn listen<R: MessageSource>(
        &mut self,
        source: R,
        handler: impl Fn(&mut T, &mut Cx<T, S>, R::Message) -> HandlerResult + 'static,
    ) -> Result<Key<R>> {
        let (key, hosted) = (self.add(source)?, self.hosted.clone());
        self.reactor.on_message(key, move |_, reactor, message| {
            hosted.call(reactor, |state, cx| handler(state, cx, message))
        });
        Ok(key)
    }

    /// Calls `handler` for as long as the source has input.
    pub(crate) fn on_readable<R: Source>(&mut self, key: Key<R>, handler: Handler<T, S>) {
        self.reactor.on_readable(key, self.hosting(handler));
    }

    pub(crate) fn close<R: Source>(&mut self, key: Key<R>) {
        self.hosted.sources.borrow_mut().remove(&key.token());
        self.reactor.remove(key);
    }

    pub(crate) fn when_writable<R: Source>(&mut self, key: Key<R>, handler: Handler<T, S>) {
        self.reactor.when_writable(key, self.hosting(handler));
    }

    pub(crate) fn every(&mut self, period: Duration, handler: Handler<T, S>) {
        let timer = self.reactor.every(period, self.hosting(handler));
        self.hosted.timers.borrow_mut().insert(timer);
    }

    pub(crate) fn after(
        &mut self,
        delay: Duration,
        handler: impl Fn(&mut T, &mut Cx<T, S>) -> HandlerResult + 'static,
    ) {
        let timer = self.reactor.after(
            delay,
            self.hosting(move |state, cx| {
                if let Some(timer) = cx.reactor.current_timer() {
                    cx.hosted.timers.borrow_mut().remove(&timer);
                }
                handler(state, cx)
            }),
        );
        self.hosted.timers.borrow_mut().insert(timer);
    }

    pub(crate) fn get_mut<R: Source>(&mut self, key: Key<R>) -> Option<&mut R> {
        self.reactor.get_mut(key)
    }

    #[inline]
    pub(crate) fn pause<R>(&mut self, key: Key<R>) {
        self.reactor.pause(key);
    }

    #[inline]
    pub(crate) fn resume<R>(&mut self, key: Key<R>) {
        self.reactor.resume(key);
    }

    #[inline]
    pub(crate) fn now(&self) -> Instant {
        self.reactor.now()
    }

    fn hosting<H: Fn(&mut T, &mut Cx<T, S>) -> HandlerResult>(
        &self,
        handler: H,
    ) -> impl FnMut(&mut S, &mut Reactor<S>) -> HandlerResult + use<T, S, H> {
        let hosted = self.hosted.clone();
        move |_, reactor| hosted.call(reactor, &handler)
    }
}

type Handler<T, S> = fn(&mut T, &mut Cx<T, S>) -> HandlerResult;

/// A timer that runs only while there is something to attend to, so that an idle service sleeps.
pub(crate) struct Alarm {
    delay: Duration,
    is_set: Rc<Cell<bool>>,
}

impl Alarm {
    pub(crate) fn new(delay: Duration) -> Self {
        Self { delay, is_set: Rc::default() }
    }

    /// Calls `handler` after the delay, unless the alarm is already set.
    #[inline]
    pub(crate) fn set<T: 'static, S: 'static>(&self, cx: &mut Cx<T, S>, handler: Handler<T, S>) {
        if !self.is_set.replace(true) {
            let is_set = self.is_set.clone();
            cx.after(self.delay, move |state, cx| {
                is_set.set(false);
                handler(state, cx)
            });
        }
    }
}

impl<T, S, R: Source> Index<Key<R>> for Cx<'_, T, S> {
    type Output = R;

    fn index(&self, key: Key<R>) -> &R {
        &self.reactor[key]
    }
}

impl<T, S, R: Source> IndexMut<Key<R>> for Cx<'_, T, S> {
    #[inline]
    fn index_mut(&mut self, key: Key<R>) -> &mut R {
        &mut self.reactor[key]
    }
}
