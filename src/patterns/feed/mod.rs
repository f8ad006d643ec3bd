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
