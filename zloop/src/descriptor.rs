//! Plain descriptors as sources.

use std::ops::{Deref, DerefMut};

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use crate::sys::{self, AsDescriptor};
use crate::{BoxError, RawDescriptor, Source};

/// Makes a source of a stream, a pipe, standard input or anything else with a descriptor.
/// On Windows it must be a socket.
///
/// It is readable while a read would not block, which includes end of file and errors: remove
/// it when a read returns 0. Data held in a user-space buffer, such as `Stdin`'s, is not seen.
#[doc(alias = "zloop_poller")]
#[derive(Debug)]
pub struct Descriptor<T>(pub T);

impl<T: AsDescriptor> Descriptor<T> {
    fn is_ready(&self, flags: PollFlags) -> Result<bool, BoxError> {
        let mut descriptors = [PollFd::new(&self.0, flags)];
        Ok(rustix::io::retry_on_intr(|| poll(&mut descriptors, Some(&Timespec::default())))? > 0)
    }
}

impl<T: AsDescriptor + Send + 'static> Source for Descriptor<T> {
    fn descriptor(&self) -> RawDescriptor {
        sys::raw(&self.0)
    }

    fn is_readable(&mut self) -> Result<bool, BoxError> {
        self.is_ready(PollFlags::IN)
    }

    fn is_writable(&mut self) -> Result<bool, BoxError> {
        self.is_ready(PollFlags::OUT)
    }

    fn is_stream(&self) -> bool {
        true
    }
}

impl<T> Deref for Descriptor<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for Descriptor<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}
