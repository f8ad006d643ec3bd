//! A connection that a service cannot do without.
//!
//! libzmq never reconnects after a refused handshake or a frame over the limit. A link notices
//! that it has given up, and connects again.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use super::Cx;
use crate::kind::Receives;
use crate::patterns::spec::Plan;
use crate::{HandlerResult, Key, Monitor, Msg, Result, Socket, SocketEventKind};

const REDIAL_DELAY: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub(crate) struct Link<K> {
    socket: Socket<K>,
    /// inproc has no events, and needs no redialling.
    monitor: Option<Monitor>,
}

pub(crate) struct LinkKeys<K> {
    pub(crate) socket: Key<Socket<K>>,
    pub(crate) monitor: Option<Key<Monitor>>,
}

impl<K: Receives> Link<K> {
    pub(crate) fn connect(plan: &Plan<K>) -> Result<Self> {
        let mut socket = plan.build()?;
        let monitor = (!plan.is_inproc()).then(|| socket.monitor()).transpose()?;
        socket.connect(&plan.endpoint)?;
        Ok(Self { socket, monitor })
    }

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
        let Some(monitor) = self.monitor else { return Ok(LinkKeys { socket, monitor: None }) };
        let given_up = Rc::new(Cell::new(false));
        let monitor = cx.listen(monitor, move |state, cx, event| {
            // If libzmq means to try again, another event follows at once.
            given_up.set(matches!(event.kind, SocketEventKind::Disconnected));
            if given_up.get() {
                let given_up = given_up.clone();
                cx.after(REDIAL_DELAY, move |_, cx| match cx.get_mut(socket) {
                    Some(socket) if given_up.take() => Ok(redial(socket)?),
                    _ => Ok(()),
                });
            }
            if let SocketEventKind::HandshakeFailed(why) = event.kind {
                log::warn!("cannot connect to {}: {why}", event.endpoint);
            }
            on_event(state, cx, event.kind)
        })?;
        Ok(LinkKeys { socket, monitor: Some(monitor) })
    }
}

fn redial<K: Receives>(socket: &mut Socket<K>) -> Result<()> {
    let endpoint = socket.endpoint().to_owned();
    // Some kinds ignore a connect to an endpoint that they still list. Others have forgotten it.
    let _ = socket.disconnect(&endpoint);
    socket.connect(endpoint)
}
