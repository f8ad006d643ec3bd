//! A [`Link`] for tokio.

use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Instant;

use futures_core::Stream;
use tokio::time::{Sleep, sleep_until};

use super::{Dial, Link, Plan, redial};
use crate::{
    AsyncMonitor, AsyncSocket, Error, ErrorKind, Msg, Result, SocketEvent, SocketEventKind, kind,
};

pub(crate) struct AsyncLink {
    pub(crate) socket: AsyncSocket<kind::Dealer>,
    monitor: Option<AsyncMonitor>,
    endpoint: String,
    dial: Dial,
    redial: Option<Pin<Box<Sleep>>>,
}

pub(crate) enum Input {
    /// A new connection is up.
    Connected,
    Disconnected,
    Message(Msg),
}

impl AsyncLink {
    pub(crate) fn connect(plan: &Plan<kind::Dealer>) -> Result<Self> {
        let Link { socket, monitor, endpoint } = Link::connect(plan)?;
        let socket = socket.into_async()?;
        let monitor = monitor.map(|monitor| monitor.into_async()).transpose()?;
        Ok(Self { socket, monitor, endpoint, dial: Dial::default(), redial: None })
    }

    pub(crate) fn is_up(&self) -> bool {
        self.dial.is_up
    }

    pub(crate) fn poll_input(&mut self, cx: &mut Context<'_>) -> Poll<Result<Input>> {
        if self.monitor.is_none() && !self.dial.is_up {
            self.dial.is_up = true;
            return Poll::Ready(Ok(Input::Connected));
        }
        if let Poll::Ready(msg) = Pin::new(&mut self.socket).poll_next(cx) {
            return Poll::Ready(msg.unwrap_or_else(shut_down).map(Input::Message));
        }
        while let Some(monitor) = &mut self.monitor {
            let Poll::Ready(event) = Pin::new(monitor).poll_next(cx) else { break };
            if let Some(input) = self.hear(&event.unwrap_or_else(shut_down)?) {
                return Poll::Ready(Ok(input));
            }
        }
        if self.redial.take_if(|delay| delay.as_mut().poll(cx).is_ready()).is_some() {
            self.dial.due = None;
            redial(&mut self.socket, &self.endpoint)?;
            // The socket has been used since it was polled.
            cx.waker().wake_by_ref();
        }
        Poll::Pending
    }

    /// The next change of the connection that has happened already, ahead of any message.
    pub(crate) fn next_event(&mut self) -> Result<Option<Input>> {
        while let Some(monitor) = &mut self.monitor {
            let Some(event) = monitor.try_recv()? else { break };
            if let Some(input) = self.hear(&event) {
                return Ok(Some(input));
            }
        }
        Ok(None)
    }

    fn hear(&mut self, event: &SocketEvent) -> Option<Input> {
        self.dial.hear(event, Instant::now());
        self.redial = self.dial.due.map(|due| Box::pin(sleep_until(due.into())));
        match event.kind {
            SocketEventKind::HandshakeSucceeded => Some(Input::Connected),
            SocketEventKind::Disconnected => Some(Input::Disconnected),
            _ => None,
        }
    }
}

fn shut_down<T>() -> Result<T> {
    Err(Error::new(ErrorKind::Terminated, "the context was shut down"))
}
