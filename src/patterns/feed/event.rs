//! What a reader gives to its program.

use std::fmt;
use std::ops::Range;

use crate::Frame;

/// What a [`FeedReader`](super::FeedReader) reads. Between two restarts, each number comes once
/// and in order, as a message or as lost.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum FeedEvent {
    /// The next message.
    Message(FeedMessage),
    /// The next messages cannot be had. They may be of topics that the reader does not want.
    #[non_exhaustive]
    Lost {
        /// Their numbers.
        numbers: Range<u64>,
        /// Why.
        cause: LossCause,
        /// Their topic, in a feed that numbers each topic by itself.
        topic: Option<Frame>,
    },
    /// The publisher has started again, and numbers from 0. Whatever else it published before that
    /// is gone, and nobody can say how much it was.
    Restarted,
}

/// One message of a feed.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct FeedMessage {
    /// Save it to go on from here with [`FeedStart::After`](super::FeedStart::After).
    pub number: u64,
    /// What it is about.
    pub topic: Frame,
    /// What it says.
    pub payload: Frame,
    /// Tells this run of the publisher from its others, once a
    /// [`FeedPublisher`](super::FeedPublisher) has answered the reader. Save it for
    /// [`expect_run`](super::FeedReader::expect_run).
    pub run: Option<u64>,
}

/// Why a feed's messages are [lost](FeedEvent::Lost).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum LossCause {
    /// The publisher no longer keeps them.
    Expired,
    /// They expired while the reader was still catching up from an earlier gap. Unless it reads
    /// faster or the publisher slows down, it will go on losing.
    TooSlow,
    /// There is no replay endpoint, it does not answer, or the publisher has restarted.
    NoReplay,
}

impl fmt::Display for LossCause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Expired => "the publisher no longer keeps them",
            Self::TooSlow => "the reader is too slow to catch up",
            Self::NoReplay => "no replay can be had",
        })
    }
}
