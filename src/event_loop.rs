//! `zloop`'s reactor and poller, with this crate's errors and interrupts filled in.

use std::sync::Arc;

use zloop::{BoxError, Exit, Host, Interrupt};

use crate::error::{Error, ErrorKind};
use crate::interrupt;

/// Calls handlers when sockets are ready and timers are due, lending them a state `S`.
/// Its methods are on [`zloop::Reactor`].
///
/// ```
/// use zmqkit::{Context, Exit, Pull, Push, Reactor};
///
/// let ctx = Context::new()?;
/// let mut reactor = Reactor::new()?;
/// let input = reactor.add(Pull::bind(&ctx, "inproc://words")?)?;
/// reactor.on_message(input, |words: &mut Vec<String>, cx, msg| {
///     words.push(msg.text().into_owned());
///     cx.stop();
///     Ok(())
/// });
///
/// Push::connect(&ctx, "inproc://words")?.send("hello")?;
/// let mut words = Vec::new();
/// assert_eq!(reactor.run(&mut words)?, Exit::Stopped);
/// assert_eq!(words, ["hello"]);
/// # Ok::<(), zmqkit::Error>(())
/// ```
pub type Reactor<S = ()> = zloop::Reactor<S, ZmqHost>;

/// Waits for several sockets, descriptors and channels at once. Its methods are on
/// [`zloop::Poller`].
///
/// ```
/// use zmqkit::{Context, Poller, Pull, Push};
///
/// let ctx = Context::new()?;
/// let mut poller = Poller::new()?;
/// let input = poller.add(Pull::bind(&ctx, "inproc://words")?)?;
///
/// Push::connect(&ctx, "inproc://words")?.send("hello")?;
/// if poller.wait()?.is_readable(input) {
///     assert_eq!(poller[input].recv()?, "hello");
/// }
/// # Ok::<(), zmqkit::Error>(())
/// ```
pub type Poller = zloop::Poller<ZmqHost>;

/// What makes a `zloop` loop a [`Reactor`] or a [`Poller`]. There is no need to name it.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct ZmqHost;

impl Host for ZmqHost {
    type Error = Error;

    fn interrupt(&self) -> Option<Arc<Interrupt>> {
        interrupt::current()
    }

    fn exit_for(&self, error: &BoxError) -> Option<Exit> {
        match Error::find_in(error)?.kind() {
            ErrorKind::Terminated => Some(Exit::Terminated),
            ErrorKind::Interrupted if interrupt::is_raised() => Some(Exit::Interrupted),
            _ => None,
        }
    }
}
