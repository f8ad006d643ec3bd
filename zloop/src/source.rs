//! What a reactor or poller can wait for.

use std::any::Any;
use std::time::Duration;

use crate::{BoxError, RawDescriptor};

/// Something that becomes readable or writable.
///
/// As with `ZMQ_FD`, the descriptor is only a hint, watched for input, also by a writer: the source
/// itself says whether it is ready. It is asked after each edge, after any mutable access to it,
/// and again for as long as it says yes. No method may block.
///
/// Any call on a source may consume an edge. So once it has said no, to either question, a change
/// either causes an edge or is announced by [`ask_again_in`](Self::ask_again_in), whatever was
/// called in between. A loop of your own needs only [`ready`](Self::ready), as its last call
/// before it sleeps.
///
/// A type that wraps a source should pass on every method.
pub trait Source: Any + Send {
    /// The descriptor to watch. It must stay open, and the same, for the life of the source.
    fn descriptor(&self) -> RawDescriptor;

    /// Answers both questions at once. Until the source is next used, an answer of no changes only
    /// with an edge, or after [`Ready::ask_again_in`].
    ///
    /// The default asks the other methods. A source that needs [`woken`](Self::woken) replaces it,
    /// because callers of this method do not call that one.
    #[doc(alias("get_events", "ZMQ_EVENTS"))]
    fn ready(&mut self) -> Result<Ready, BoxError> {
        let readable = self.is_readable()? || self.is_finished();
        let writable = self.is_writable()?;
        Ok(Ready { readable, writable, ask_again_in: self.ask_again_in() })
    }

    /// Whether a read would succeed now.
    fn is_readable(&mut self) -> Result<bool, BoxError>;

    /// Whether a write would succeed now.
    fn is_writable(&mut self) -> Result<bool, BoxError> {
        Ok(false)
    }

    /// Tells the source that its descriptor had an edge.
    fn woken(&mut self) {}

    /// Called in place of a read when nobody wants the source's input, to let it do its
    /// housekeeping, such as consuming its descriptor's signal, and report that it has failed.
    fn maintain(&mut self) -> Result<(), BoxError> {
        Ok(())
    }

    /// Whether the source has run dry for good. A reactor then drops its read handler, and a
    /// poller reports it as readable.
    fn is_finished(&self) -> bool {
        false
    }

    /// When to ask again even without an edge. Call it last before sleeping. A loop that waits only
    /// for input, and has just been told that there is none, can leave it out.
    ///
    /// It is zero, once, if an answer of no has stopped being true.
    fn ask_again_in(&mut self) -> Option<Duration> {
        None
    }

    /// Whether the descriptor carries the data itself, rather than a signal that asking the source
    /// consumes. Systems without epoll must watch the two differently.
    fn is_stream(&self) -> bool {
        false
    }

    /// Whether input is likely to come very soon. The loop asks after a mutable access, and after a
    /// yes it may spin for a moment before its next few sleeps.
    ///
    /// Asking may use up the yes: a socket gives one each time that messages have gone both ways.
    fn expects_answer(&mut self) -> bool {
        false
    }

    /// A number that no other value of this type has had. Without one, the loop makes a system
    /// call after each mutable access, in case the source was replaced and its descriptor reused.
    fn serial(&self) -> Option<u64> {
        None
    }
}

/// What a source can do now. See [`Source::ready`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ready {
    /// A read will not block: there is input, or the source has ended.
    pub readable: bool,
    /// A write is worth trying.
    pub writable: bool,
    /// The longest that the loop may sleep before it asks again. `None` is until the next edge.
    pub ask_again_in: Option<Duration>,
}

/// A source of whole messages, for [`Reactor::on_message`](crate::Reactor::on_message).
#[diagnostic::on_unimplemented(message = "`{Self}` does not receive messages")]
pub trait MessageSource: Source {
    /// What it delivers.
    type Message;

    /// Takes the next message, if there is one. `None` counts as a no from
    /// [`is_readable`](Source::is_readable).
    fn next_message(&mut self) -> Result<Option<Self::Message>, BoxError>;
}
