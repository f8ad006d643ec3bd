//! Waiting for an edge on a socket's descriptor.
//!
//! The descriptor says only "commands have come", and says it by becoming readable, to a reader
//! and a writer alike. tokio keeps one waker for that, so ours wakes both.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Wake, Waker};

use tokio::io::Interest;
use tokio::runtime::Handle;

use crate::error::{Error, Result};
use crate::ffi::RawSocket;

#[derive(Clone, Copy)]
pub(super) enum Role {
    Reader,
    Writer,
}

#[derive(Debug, Default)]
struct Waiters(Mutex<[Option<Waker>; 2]>);

impl Waiters {
    fn slots(&self) -> MutexGuard<'_, [Option<Waker>; 2]> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Wake for Waiters {
    fn wake(self: Arc<Self>) {
        let waiters = std::mem::take(&mut *self.slots());
        waiters.into_iter().flatten().for_each(Waker::wake);
    }
}

#[derive(Debug)]
pub(super) struct Edges {
    waiters: Arc<Waiters>,
    wake_both: Waker,
    runtime: Handle,
    reports_consumed: bool,
}

impl Edges {
    pub(super) fn new(socket: &mut RawSocket) -> Result<Self> {
        let runtime = Handle::try_current()
            .map_err(|_| Error::invalid("this thread is not in a tokio runtime"))?;
        socket.register(Interest::READABLE)?;
        let waiters = Arc::<Waiters>::default();
        Ok(Self { wake_both: waiters.clone().into(), waiters, runtime, reports_consumed: false })
    }

    /// Call it after an attempt has failed. Ready means "try again": the edge is cleared first,
    /// so none that comes during that attempt is lost.
    pub(super) fn poll(
        &self,
        socket: &RawSocket,
        role: Role,
        cx: &Context<'_>,
    ) -> Poll<Result<()>> {
        let Some(descriptor) = socket.registration() else {
            return Poll::Ready(Err(Error::invalid(
                "the socket could not be registered with tokio",
            )));
        };
        self.waiters.slots()[role as usize] = Some(cx.waker().clone());
        let both = &mut Context::from_waker(&self.wake_both);
        let mut edge = descriptor.poll_read_ready(both);
        if edge.is_pending() && self.reports_consumed {
            edge = descriptor.poll_write_ready(both);
        }
        edge.map(|ready| {
            self.waiters.slots()[role as usize] = None;
            ready?.clear_ready();
            Ok(())
        })
    }

    pub(super) fn wake(&self, role: Role) {
        let waiter = self.waiters.slots()[role as usize].take();
        waiter.into_iter().for_each(Waker::wake);
    }

    /// Whether to report also the edges whose signal a call on the socket has already consumed.
    /// epoll does that if asked for writability, because the descriptor is always writable.
    pub(super) fn report_consumed(&mut self, socket: &mut RawSocket, on: bool) -> Result<()> {
        if std::mem::replace(&mut self.reports_consumed, on) != on {
            let _entered = self.runtime.enter();
            // Whoever waited on the old registration must wait on the new one.
            self.wake_both.wake_by_ref();
            socket.register(if on {
                Interest::READABLE | Interest::WRITABLE
            } else {
                Interest::READABLE
            })?;
        }
        Ok(())
    }
}
