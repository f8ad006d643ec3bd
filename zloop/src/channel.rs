//! Crossbeam channels as sources.

use std::io::{self, Read, Write};
use std::{fmt, thread};

use crossbeam_channel::{Receiver, Select, Sender, TryRecvError};

use crate::sys::{self, Bell};
use crate::{BoxError, Error, MessageSource, RawDescriptor, Source};

/// Makes a source of any crossbeam receiver, so other threads can talk to a reactor or poller.
///
/// A channel has no descriptor, so a helper thread sleeps on it and rings one. The thread never
/// takes a message, and ends when this is dropped.
///
/// Once it is empty and has no sender left, a reactor drops its handler. A poller reports it as
/// readable until it is removed, and [`try_recv`](Self::try_recv) fails.
pub struct Channel<T> {
    receiver: Receiver<T>,
    /// Taken out by a readiness check, because only a receive can tell empty from disconnected.
    next: Option<T>,
    finished: bool,
    bell: Bell,
    /// Asks the helper thread to ring once more.
    watch: Option<Sender<()>>,
    watcher: Option<thread::JoinHandle<()>>,
}

impl<T: Send + 'static> Channel<T> {
    /// Starts watching `receiver`.
    ///
    /// # Errors
    ///
    /// If the process is out of threads or descriptors.
    pub fn new(receiver: Receiver<T>) -> io::Result<Self> {
        let (bell, ringer) = sys::bell_and_ringer()?;
        bell.set_nonblocking(true)?;
        ringer.set_nonblocking(true)?;
        let (watch, requests) = crossbeam_channel::bounded(1);
        let watched = receiver.clone();
        let watcher = thread::Builder::new()
            .name("zloop-channel".into())
            .spawn(move || ring_when_ready(&watched, &requests, ringer))?;
        let (watch, watcher) = (Some(watch), Some(watcher));
        Ok(Self { receiver, next: None, finished: false, bell, watch, watcher })
    }

    /// Takes the next message, if there is one.
    ///
    /// # Errors
    ///
    /// [`Closed`](Error::Closed) once no more can come.
    pub fn try_recv(&mut self) -> Result<Option<T>, Error> {
        match self.take() {
            None if self.finished => Err(Error::Closed),
            message => Ok(message),
        }
    }

    fn take(&mut self) -> Option<T> {
        if self.next.is_some() {
            return self.next.take();
        }
        match self.receiver.try_recv() {
            Ok(message) => return Some(message),
            Err(TryRecvError::Disconnected) => self.finished = true,
            Err(TryRecvError::Empty) => {
                self.silence_bell();
                if let Some(watch) = &self.watch {
                    // If this fails, a request is already waiting.
                    let _ = watch.try_send(());
                }
            }
        }
        None
    }

    fn silence_bell(&mut self) {
        while self.bell.read(&mut [0; 64]).is_ok_and(|rings| rings > 0) {}
    }
}

fn ring_when_ready<T>(watched: &Receiver<T>, requests: &Receiver<()>, mut ringer: Bell) {
    while requests.recv().is_ok() {
        let mut select = Select::new();
        let (message, _request) = (select.recv(watched), select.recv(requests));
        // `ready` can wake for no reason. Ring then too, unless a new request will rearm us.
        if select.ready() == message || requests.is_empty() {
            // If this fails, unread rings have filled the bell.
            let _ = ringer.write(&[0]);
        }
    }
}

impl<T: Send + 'static> Source for Channel<T> {
    fn descriptor(&self) -> RawDescriptor {
        sys::raw(&self.bell)
    }

    fn is_readable(&mut self) -> Result<bool, BoxError> {
        self.next = self.take();
        Ok(self.next.is_some())
    }

    fn maintain(&mut self) -> Result<(), BoxError> {
        self.silence_bell();
        Ok(())
    }

    fn is_finished(&self) -> bool {
        self.finished
    }
}

impl<T: Send + 'static> MessageSource for Channel<T> {
    type Message = T;

    fn next_message(&mut self) -> Result<Option<T>, BoxError> {
        Ok(self.take())
    }
}

impl<T> Drop for Channel<T> {
    fn drop(&mut self) {
        self.watch = None;
        // Senders learn of the drop only when the thread's receiver is gone too.
        let _ = self.watcher.take().map(thread::JoinHandle::join);
    }
}

impl<T> fmt::Debug for Channel<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Channel").field("finished", &self.finished).finish_non_exhaustive()
    }
}
