//! Publish and subscribe with numbered messages, and replays of those that a reader missed.

mod event;
mod frames;
mod publisher;
mod reader;
#[cfg(test)]
mod simulation;

pub use event::{FeedEvent, FeedMessage, LossCause};
pub use publisher::{FeedPublisher, FeedPublisherStats};
#[cfg(feature = "tokio")]
pub use reader::AsyncFeedReader;
pub use reader::{FeedReader, FeedReaderStats, FeedStart};

/// The byte mark of a socket that comes without a builder. The system's libzmq has none.
fn usual_byte_mark() -> Option<usize> {
    crate::libzmq::is_vendored().then_some(16 << 20)
}
