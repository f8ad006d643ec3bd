//! What a reactor or poller can wait for.

use std::any::Any;
use std::time::Duration;

use crate::{BoxError, RawDescriptor};

/// Something that becomes readable or writable.
///
/// As with `ZMQ_FD`, the descriptor is only a hint, watched for edges: the source itself says
/// whether it is ready. It is asked after each edge, after any mutable access to it, and again
/// for as long as it says yes. No method may block.
///
/// A type that wraps a source should pass on every method.
pub trait Source: Any + Send {
    /// The descriptor to watch. It must stay open, and the same, for the life of the source.
    fn descriptor(&self) -> RawDescriptor;

    /// Whether a read would succeed now. After `false`, new input must cause an edge.
    fn is_readable(&mut self) -> Result<bool, BoxError>;

    /// Whether a write would succeed now. After `false`, new room must cause an edge.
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

    /// Called after [`is_writable`](Self::is_writable) has said no: when to ask again even without
    /// an edge. For a source whose answer to one question can consume the edge for the other.
    fn ask_again_in(&mut self) -> Option<Duration> {
        None
    }

    /// Whether the descriptor carries the data itself, rather than a signal that asking the source
    /// consumes. Systems without epoll must watch the two differently.
    fn is_stream(&self) -> bool {
        false
    }

    /// A number that no other value of this type has had. Without one, the loop makes a system
    /// call after each mutable access, in case the source was replaced and its descriptor reused.
    fn serial(&self) -> Option<u64> {
        None
    }
}

/// A source of whole messages, for [`Reactor::on_message`](crate::Reactor::on_message).
#[diagnostic::on_unimplemented(message = "`{Self}` does not receive messages")]
pub trait MessageSource: Source {
    /// What it delivers.
    type Message;

    /// Takes the next message, if there is one. After `None`, new input must cause an edge.
    fn next_message(&mut self) -> Result<Option<Self::Message>, BoxError>;
}
