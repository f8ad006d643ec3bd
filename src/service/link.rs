//! A connection that a service cannot do without.
//!
//! libzmq does not reconnect after its credentials are refused, and the system's gives up after
//! other failures too. A link notices that, and connects again.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use super::{Cx, Plan};
use crate::kind::{Kind, Receives};
use crate::{
    Endpoints, HandlerResult, Key, Monitor, Msg, Result, Socket, SocketEvent, SocketEventKind,
};

const REDIAL_DELAY: Duration = Duration::from_secs(1);

/// Where a connection stands, going by its events.
#[derive(Debug, Default)]
pub(crate) struct Dial {
    /// The handshake has succeeded, and the connection has not ended since.
    pub(crate) is_up: bool,
    /// When to [`redial`], because libzmq has given up.
    pub(crate) due: Option<Instant>,
}

impl Dial {
    pub(crate) fn hear(&mut self, event: &SocketEvent, now: Instant) {
        match event.kind {
            SocketEventKind::HandshakeSucceeded => (self.is_up, self.due) = (true, None),
            SocketEventKind::Disconnected => {
                (self.is_up, self.due) = (false, Some(now + REDIAL_DELAY));
            }
            SocketEventKind::HandshakeFailed(why) => {
                log::warn!("cannot connect to {}: {why}", event.endpoint);
            }
            // If libzmq means to try again, it says so at once.
            SocketEventKind::ConnectRetried { .. }
            | SocketEventKind::ConnectDelayed
            | SocketEventKind::Connected => self.due = None,
            _ => {}
        }
    }
}

pub(crate) fn redial<K: Kind>(socket: &mut Endpoints<K>, endpoint: &str) -> Result<()> {
    // Some kinds ignore a connect to an endpoint that they still list. Others have forgotten it.
    let _ = socket.disconnect(endpoint);
    socket.connect(endpoint)
}

#[derive(Debug)]
pub(crate) struct Link<K> {
    pub(crate) socket: Socket<K>,
    /// inproc has no events, and needs no redialling.
    pub(crate) monitor: Option<Monitor>,
    pub(crate) endpoint: String,
}

pub(crate) struct LinkKeys<K> {
    pub(crate) socket: Key<Socket<K>>,
    pub(crate) monitor: Option<Key<Monitor>>,
    redialler: Rc<Redialler<K>>,
}

struct Redialler<K> {
    socket: Key<Socket<K>>,
    endpoint: String,
    dial: RefCell<Dial>,
}

impl<K: Kind> Redialler<K> {
    fn hear<T: 'static, S: 'static>(self: &Rc<Self>, cx: &mut Cx<T, S>, event: &SocketEvent) {
        self.dial.borrow_mut().hear(event, cx.now());
        if event.kind == SocketEventKind::Disconnected {
            let this = self.clone();
            cx.after(REDIAL_DELAY, move |_, cx| {
                let now = cx.now();
                match (
                    this.dial.borrow_mut().due.take_if(|due| *due <= now),
                    cx.get_mut(this.socket),
                ) {
                    (Some(_), Some(socket)) => Ok(redial(socket, &this.endpoint)?),
                    _ => Ok(()),
                }
            });
        }
    }
}

impl<K: Kind> LinkKeys<K> {
    /// Takes an event that the reactor has yet to pass on, as after a long handler.
    pub(crate) fn next_event<T: 'static, S: 'static>(
        &self,
        cx: &mut Cx<T, S>,
    ) -> Result<Option<SocketEventKind>> {
        let event = self.monitor.map_or(Ok(None), |monitor| cx[monitor].try_recv())?;
        Ok(event.inspect(|event| self.redialler.hear(cx, event)).map(|event| event.kind))
    }

    pub(crate) fn close<T: 'static, S: 'static>(self, cx: &mut Cx<T, S>) {
        cx.close(self.socket);
        self.monitor.into_iter().for_each(|monitor| cx.close(monitor));
    }
}

impl<K: Kind> Link<K> {
    pub(crate) fn connect(plan: &Plan<K>) -> Result<Self> {
        let mut socket = plan.build()?;
        let monitor = (!plan.is_inproc()).then(|| socket.monitor()).transpose()?;
        socket.connect(&plan.endpoint)?;
        Ok(Self { socket, monitor, endpoint: plan.endpoint.clone() })
    }
}

impl<K: Receives> Link<K> {
    pub(crate) fn listen<T: 'static, S: 'static>(
        self,
        cx: &mut Cx<T, S>,
        on_message: impl Fn(&mut T, &mut Cx<T, S>, Msg) -> HandlerResult + 'static,
    ) -> Result<Key<Socket<K>>> {
        Ok(self.watch(cx, on_message, |_, _, _| Ok(()))?.socket)
    }

    /// Like [`listen`](Self::listen), and passes the connection's events on too.
    pub(crate) fn watch<T: 'static, S: 'static>(
        self,
        cx: &mut Cx<T, S>,
        on_message: impl Fn(&mut T, &mut Cx<T, S>, Msg) -> HandlerResult + 'static,
        on_event: fn(&mut T, &mut Cx<T, S>, SocketEventKind) -> HandlerResult,
    ) -> Result<LinkKeys<K>> {
        let socket = cx.listen(self.socket, on_message)?;
        let redialler =
            Rc::new(Redialler { socket, endpoint: self.endpoint, dial: RefCell::default() });
        let monitor = self.monitor.map(|monitor| {
            let redialler = redialler.clone();
            cx.listen(monitor, move |state, cx, event| {
                redialler.hear(cx, &event);
                on_event(state, cx, event.kind)
            })
        });
        Ok(LinkKeys { socket, monitor: monitor.transpose()?, redialler })
    }
}
