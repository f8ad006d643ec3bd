//! The server that owns the map.

mod running;

use std::time::Duration;

use super::codec::SERVER_IDENTITY;
use crate::patterns::SocketSpec;
use crate::service::{Control, service_methods, stats};
use crate::{Context, Frame, Pub, Pull, Result, Router, kind};

/// Keeps a key-value map: numbers and publishes each update that it collects, and gives a
/// snapshot to whoever asks. Use it with [`Replica`](super::Replica) and
/// [`CloneWriter`](super::CloneWriter).
///
/// A snapshot is the map at one sequence number, and arrives whole however large it is. A slow
/// client holds up no other. The map is in memory only: to outlast a restart, save a replica's
/// and [`start_from`](Self::start_from) it.
///
/// ```
/// use std::time::Duration;
/// use zmqkit::Context;
/// use zmqkit::patterns::{CloneServer, CloneWriter, Replica};
///
/// let (ctx, any) = (Context::new()?, "tcp://127.0.0.1:*");
/// let server = CloneServer::bind(&ctx, any, any, any)?;
/// let replica = Replica::connect(&ctx, server.snapshot_endpoint(), server.publish_endpoint())?;
/// let mut writer = CloneWriter::connect(&ctx, server.collect_endpoint())?;
/// let view = replica.view();
/// let _running = (server.spawn()?, replica.spawn()?);
///
/// writer.set("colour", "green")?;
/// view.wait_until(Duration::from_secs(60), |map| !map.is_empty())?;
/// assert_eq!(view.get("colour"), Some(b"green".to_vec()));
/// # Ok::<(), zmqkit::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "a server does nothing until `run`, `spawn` or `add_to`"]
#[doc(alias("clonesrv", "kvsimple"))]
pub struct CloneServer {
    snapshots: Router,
    publisher: Pub,
    collector: Pull,
    stall_timeout: Duration,
    saved: Vec<(Vec<u8>, Frame)>,
    sequence: u64,
    empty_deletes: bool,
    control: Control<CloneServerStats>,
}

stats! {
    /// What a [`CloneServer`] has done so far.
    CloneServerStats from Counters {
        /// The number of the last update.
        sequence: u64,
        /// Keys in the map.
        keys: u64,
        /// Snapshots asked for.
        snapshots: u64,
        /// Those whose client left, stopped reading or asked again before the end.
        abandoned_snapshots: u64,
        /// Messages dropped for their shape or their key.
        malformed: u64,
    }
}

impl CloneServer {
    /// Binds `snapshot` for snapshot requests, `publish` for subscribers and `collect` for writers.
    ///
    /// `snapshot` gets `mandatory` and an `identity`, and `publish` gets `no_drop` off.
    ///
    /// # Errors
    ///
    /// If a socket cannot be made or bound.
    pub fn bind(
        ctx: &Context,
        snapshot: impl Into<SocketSpec<kind::Router>>,
        publish: impl Into<SocketSpec<kind::Pub>>,
        collect: impl Into<SocketSpec<kind::Pull>>,
    ) -> Result<Self> {
        let snapshots =
            snapshot.into().plan(ctx, |socket| socket.mandatory(true).identity(SERVER_IDENTITY));
        Ok(Self {
            snapshots: snapshots.bind()?,
            publisher: publish.into().plan(ctx, |socket| socket.no_drop(false)).bind()?,
            collector: collect.into().plan(ctx, |socket| socket).bind()?,
            stall_timeout: Duration::from_secs(300),
            saved: Vec::new(),
            sequence: 0,
            empty_deletes: false,
            control: Control::new(ctx),
        })
    }

    /// Starts with a saved map, such as from [`ReplicaView::snapshot`](crate::patterns::ReplicaView::snapshot),
    /// and numbers the next update `sequence + 1`. A key that cannot be stored fails the start.
    pub fn start_from<K: AsRef<[u8]>, V: Into<Frame>>(
        mut self,
        map: impl IntoIterator<Item = (K, V)>,
        sequence: u64,
    ) -> Self {
        let entry = |(key, value): (K, V)| (key.as_ref().to_vec(), value.into());
        (self.saved, self.sequence) = (map.into_iter().map(entry).collect(), sequence);
        self
    }

    /// Makes an empty value delete its key, as in the guide's later models. By default it is
    /// stored. Set [the same](crate::patterns::Replica::empty_deletes) on the replicas.
    pub fn empty_deletes(mut self, on: bool) -> Self {
        self.empty_deletes = on;
        self
    }

    /// How long a client may have no room for more of its snapshot before the server gives that
    /// up, with the old values kept for it. By default 5 minutes; it may take twice as long.
    pub fn stall_timeout(mut self, timeout: Duration) -> Self {
        self.stall_timeout = timeout;
        self
    }

    /// Where clients ask for snapshots, with any wildcard filled in.
    pub fn snapshot_endpoint(&self) -> &str {
        self.snapshots.endpoint()
    }

    /// Where clients subscribe, with any wildcard filled in.
    pub fn publish_endpoint(&self) -> &str {
        self.publisher.endpoint()
    }

    /// Where clients send updates, with any wildcard filled in.
    pub fn collect_endpoint(&self) -> &str {
        self.collector.endpoint()
    }

    service_methods!(CloneServerStats);
}
