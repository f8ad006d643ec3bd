//! The ZeroMQ guide's patterns as library code, speaking the guide's frames.
//!
//! | To | Serve with | Use with |
//! |---|---|---|
//! | share requests among workers | [`Balancer`], [`Worker`] | [`Client::connect`] |
//! | lend workers between brokers | [`Peering`], [`Worker`] | [`Client::connect`] |
//! | offer services by name | [`Majordomo`], [`Worker::service`] | [`Client::request_service`] |
//! | fail over to a second server | [`BinaryStar`] | [`Client::failover`] |
//! | replicate a key-value map | [`CloneServer`] | [`Replica`], [`CloneWriter`] |
//! | publish, and let readers fetch what they missed | [`FeedPublisher`] | [`FeedReader`] |
//!
//! With the `tokio` feature there are also an `AsyncClient`, an `AsyncWorker` and an
//! `AsyncFeedReader`.
//!
//! Every service is used like a [`Proxy`](crate::Proxy): make it, chain its settings, take a
//! [`ServiceHandle`], then `run`, `spawn` or `add_to` a reactor. Each endpoint is a [`SocketSpec`], so it
//! can bring socket options along. Malformed input is dropped, counted and logged.
//!
//! ```
//! use zmqkit::Context;
//! use zmqkit::patterns::{Balancer, Client, Worker};
//!
//! let ctx = Context::new()?;
//! let balancer = Balancer::bind(&ctx, "tcp://127.0.0.1:*", "tcp://127.0.0.1:*")?;
//! let mut client = Client::connect(&ctx, balancer.frontend_endpoint())?;
//! let worker = Worker::connect(&ctx, balancer.backend_endpoint(), |request| {
//!     Ok(request.text().to_uppercase())
//! })?;
//! let _running = (balancer.spawn()?, worker.spawn()?);
//!
//! assert_eq!(client.request("hello")?, "HELLO");
//! # Ok::<(), zmqkit::Error>(())
//! ```

mod balancer;
mod binary_star;
mod broker;
mod client;
mod clone;
mod dialect;
mod feed;
mod majordomo;
mod peering;
mod request;
#[cfg(test)]
mod simulation;
mod stamp;
mod worker;

pub use balancer::{Balancer, BalancerStats};
pub use binary_star::{BinaryStar, BinaryStarStats, Conflict, Role, StarState, StateFormat};
#[cfg(feature = "tokio")]
pub use client::AsyncClient;
pub use client::{Client, ClientStats};
pub use clone::{
    Change, CloneServer, CloneServerStats, CloneWriter, Replica, ReplicaStats, ReplicaView,
};
#[cfg(feature = "tokio")]
pub use feed::AsyncFeedReader;
pub use feed::{
    FeedEvent, FeedMessage, FeedPublisher, FeedPublisherStats, FeedReader, FeedReaderStats,
    FeedStart, LossCause,
};
pub use majordomo::{Majordomo, MajordomoStats};
pub use peering::{Peering, PeeringStats};
#[cfg(feature = "tokio")]
pub use worker::AsyncWorker;
pub use worker::{Worker, WorkerStats};

pub use crate::service::{ServiceHandle, SocketSpec};
