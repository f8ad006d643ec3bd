//! A reader as part of a reactor.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Instant;

use super::sockets::{Held, Pair};
use super::wire::Step;
use super::{Core, FeedReader, FeedReaderStats, TURN};
use crate::patterns::ServiceHandle;
use crate::patterns::feed::FeedEvent;
use crate::service::Order;
use crate::zloop::Source;
use crate::{BoxError, Channel, Dealer, HandlerResult, Key, Msg, Reactor, Result, Sub, Timer};

type Keys = Pair<Key<Sub>, Key<Dealer>>;
type Handler<S> = Box<dyn FnMut(&mut S, &mut Reactor<S>, FeedEvent) -> HandlerResult>;

struct Hosted<S> {
    core: Core,
    keys: Keys,
    orders: Key<Channel<()>>,
    alarm: Option<(Instant, Timer)>,
    handler: Handler<S>,
}

impl FeedReader {
    /// Has `reactor` call `handler` with each event, until the handle stops that. An error is
    /// returned by the reactor's `run`, which can be called again to go on reading.
    ///
    /// # Errors
    ///
    /// If a setting is out of range, or the process is out of threads or descriptors.
    pub fn add_to<S: 'static>(
        mut self,
        reactor: &mut Reactor<S>,
        handler: impl FnMut(&mut S, &mut Reactor<S>, FeedEvent) -> HandlerResult + 'static,
    ) -> Result<ServiceHandle<FeedReaderStats>> {
        self.begin()?;
        let (handle, Self { core, sockets, .. }) = (self.core.control.handle(), self);
        let orders = reactor.add(Channel::new(core.control.nudges.clone())?)?;
        let mut keys = Pair { live: reactor.add(sockets.live)?, replay: None };
        keys.set_replay(reactor, sockets.replay)?;
        let hosted = Hosted { core, keys, orders, alarm: None, handler: Box::new(handler) };
        let hosted = Rc::new(RefCell::new(hosted));
        hosted.borrow_mut().wake_at(&hosted, reactor, Instant::now());
        reactor.on_message(orders, move |state, reactor, ()| serve(&hosted, state, reactor));
        Ok(handle)
    }
}

fn serve<S: 'static>(
    shared: &Rc<RefCell<Hosted<S>>>,
    state: &mut S,
    reactor: &mut Reactor<S>,
) -> HandlerResult {
    let hosted = &mut *shared.borrow_mut();
    let outcome = hosted.give_events(state, reactor);
    if hosted.is_stopped() {
        hosted.close(reactor);
        return outcome.map(drop);
    }
    let (live, replies, until) = match outcome {
        Ok(Step::Wait { live, replies, until }) => (live, replies, until),
        _ => (false, false, Some(reactor.now())),
    };
    watch(shared, reactor, hosted.keys.live, live);
    hosted.keys.replay.into_iter().for_each(|key| watch(shared, reactor, key, replies));
    until.into_iter().for_each(|until| hosted.wake_at(shared, reactor, until));
    outcome.map(drop)
}

fn watch<S: 'static, T: Source>(
    shared: &Rc<RefCell<Hosted<S>>>,
    reactor: &mut Reactor<S>,
    key: Key<T>,
    is_wanted: bool,
) {
    if !is_wanted {
        return reactor.pause(key);
    }
    let shared = shared.clone();
    reactor.on_readable(key, move |state, reactor| serve(&shared, state, reactor));
    reactor.resume(key);
}

impl<S: 'static> Hosted<S> {
    fn give_events(&mut self, state: &mut S, reactor: &mut Reactor<S>) -> Result<Step, BoxError> {
        for _ in 0..TURN {
            if self.is_stopped() || reactor.is_stopping() {
                break;
            }
            match self.core.turn(&mut self.keys, reactor)? {
                Step::Event(event) => (self.handler)(state, reactor, event)?,
                step => return Ok(step),
            }
        }
        Ok(Step::Again)
    }

    fn is_stopped(&self) -> bool {
        self.core.control.remote.orders.has(Order::Stop)
    }

    /// An alarm that is too early is left, since a quiet time is put off by every message.
    fn wake_at(&mut self, shared: &Rc<RefCell<Self>>, reactor: &mut Reactor<S>, time: Instant) {
        if let Some((_, too_late)) = self.alarm.take_if(|(set_for, _)| time < *set_for) {
            reactor.cancel(too_late);
        }
        if self.alarm.is_none() {
            let (shared, delay) = (shared.clone(), time.saturating_duration_since(reactor.now()));
            let timer = reactor.after(delay, move |state, reactor| {
                shared.borrow_mut().alarm = None;
                serve(&shared, state, reactor)
            });
            self.alarm = Some((time, timer));
        }
    }

    fn close(&mut self, reactor: &mut Reactor<S>) {
        reactor.remove(self.orders);
        reactor.remove(self.keys.live);
        self.keys.replay.take().map(|key| reactor.remove(key));
        self.alarm.take().map(|(_, timer)| reactor.cancel(timer));
    }
}

impl<S: 'static> Held<Reactor<S>> for Keys {
    fn set_live(&mut self, reactor: &mut Reactor<S>, socket: Sub) -> Result<()> {
        let old = std::mem::replace(&mut self.live, reactor.add(socket)?);
        reactor.remove(old);
        Ok(())
    }

    fn set_replay(&mut self, reactor: &mut Reactor<S>, socket: Option<Dealer>) -> Result<()> {
        self.replay.take().map(|old| reactor.remove(old));
        self.replay = socket.map(|socket| reactor.add(socket)).transpose()?;
        Ok(())
    }

    #[inline]
    fn try_live(&mut self, reactor: &mut Reactor<S>) -> Result<Option<Msg>> {
        reactor[self.live].try_recv()
    }

    fn try_reply(&mut self, reactor: &mut Reactor<S>) -> Result<Option<Msg>> {
        self.replay.map_or(Ok(None), |key| reactor[key].try_recv())
    }

    fn try_ask(&mut self, reactor: &mut Reactor<S>, request: Msg) -> bool {
        self.replay.is_some_and(|key| reactor[key].try_send(request).is_ok())
    }
}
