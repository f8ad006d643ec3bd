//! The client that keeps a copy of the map.

mod running;

use std::fmt;
use std::time::Duration;

use super::ReplicaView;
use crate::patterns::SocketSpec;
use crate::service::{Control, Plan, service_methods, stats};
use crate::{Context, HandlerResult, Result, kind};

/// Keeps a copy of a [`CloneServer`](super::CloneServer)'s map, to be read through a
/// [`view`](Self::view).
///
/// It takes a new snapshot whenever it has missed an update or the server has restarted, so it
/// converges, but may not see each value on the way. An error from a callback ends it.
///
/// ```
/// use std::time::Duration;
/// use zmqkit::Context;
/// use zmqkit::patterns::{CloneServer, CloneWriter, Replica};
///
/// let ctx = Context::new()?;
/// let (snapshot, publish, collect) = ("inproc://snapshot", "inproc://publish", "inproc://collect");
/// let _server = CloneServer::bind(&ctx, snapshot, publish, collect)?.spawn()?;
/// let mut writer = CloneWriter::connect(&ctx, collect)?;
/// writer.set("/doors/front", "shut")?;
/// writer.set("/lamps/hall", "on")?;
///
/// let replica = Replica::connect(&ctx, snapshot, publish)?.subtree("/lamps/");
/// let view = replica.view();
/// let _replica = replica.spawn()?;
/// view.wait_until(Duration::from_secs(60), |map| !map.is_empty())?;
/// assert_eq!((view.get("/lamps/hall"), view.get("/doors/front")), (Some(b"on".to_vec()), None));
/// # Ok::<(), zmqkit::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "a replica does nothing until `run`, `spawn` or `add_to`"]
#[doc(alias = "clonecli")]
pub struct Replica {
    settings: Settings,
    control: Control<ReplicaStats>,
}

#[derive(Debug)]
struct Settings {
    snapshot: Plan<kind::Dealer>,
    publish: Plan<kind::Sub>,
    /// `None` is not the same as empty: it leaves a frame out of the request.
    subtree: Option<Vec<u8>>,
    empty_deletes: bool,
    check_interval: Duration,
    timeout: Duration,
    view: ReplicaView,
    callbacks: Callbacks,
}

struct Callbacks {
    change: Box<dyn FnMut(Change<'_>) -> HandlerResult + Send>,
    server_lost: Box<dyn FnMut() -> HandlerResult + Send>,
}

impl fmt::Debug for Callbacks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

/// What has just happened to a [`Replica`]'s map.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change<'a> {
    /// The whole map was replaced.
    #[non_exhaustive]
    Snapshot {
        /// The number of the last update in it.
        sequence: u64,
    },
    /// One key was set.
    #[non_exhaustive]
    Update {
        /// The key.
        key: &'a [u8],
        /// Its new value. With [`empty_deletes`](Replica::empty_deletes), empty if it is gone.
        value: &'a [u8],
        /// The update's number.
        sequence: u64,
    },
}

stats! {
    /// What a [`Replica`] has done so far.
    ReplicaStats from Counters {
        /// Snapshots that replaced the map.
        snapshots: u64,
        /// Updates applied one by one.
        updates: u64,
        /// Times that it found it had missed updates.
        gaps: u64,
        /// Times that the server left, restarted or did not answer.
        reconnects: u64,
        /// Messages dropped for their shape.
        malformed: u64,
    }
}

impl Replica {
    /// A replica of the server with these two endpoints, which need not be running yet.
    ///
    /// `snapshot` gets `immediate` off and no `linger`. Give it no `identity`: each snapshot
    /// comes over a new socket.
    ///
    /// # Errors
    ///
    /// If a socket cannot be made, or an endpoint is malformed.
    pub fn connect(
        ctx: &Context,
        snapshot: impl Into<SocketSpec<kind::Dealer>>,
        publish: impl Into<SocketSpec<kind::Sub>>,
    ) -> Result<Self> {
        let settings = Settings {
            snapshot: snapshot
                .into()
                .plan(ctx, |socket| socket.immediate(false).linger(Duration::ZERO)),
            publish: publish.into().plan(ctx, |socket| socket.subscribe("")),
            subtree: None,
            empty_deletes: false,
            check_interval: Duration::from_millis(500),
            timeout: Duration::from_secs(5),
            view: ReplicaView::new(),
            callbacks: Callbacks { change: Box::new(|_| Ok(())), server_lost: Box::new(|| Ok(())) },
        };
        settings.snapshot.check()?;
        settings.publish.check()?;
        Ok(Self { settings, control: Control::new(ctx) })
    }

    /// Keeps only the keys that start with `prefix`, and asks for snapshots of those alone.
    /// It still receives every update, because only their unbroken numbers show that none is lost.
    ///
    /// The guide's model 4 server needs a subtree, if only `""`, and its model 3 server takes none.
    pub fn subtree(mut self, prefix: impl AsRef<[u8]>) -> Self {
        self.settings.subtree = Some(prefix.as_ref().to_vec());
        self
    }

    /// Makes an empty value delete its key, for a server that
    /// [does the same](super::CloneServer::empty_deletes).
    pub fn empty_deletes(mut self, on: bool) -> Self {
        self.settings.empty_deletes = on;
        self
    }

    /// After two of these without an update, the replica asks a `CloneServer` whether it has
    /// missed the last ones. Other servers are not asked. By default 500 ms.
    pub fn check_interval(mut self, interval: Duration) -> Self {
        self.settings.check_interval = interval;
        self
    }

    /// How long the server may leave an answer waiting before the replica connects again.
    /// By default 5 s.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.settings.timeout = timeout;
        self
    }

    /// Calls `callback` after each change, which the view already shows.
    pub fn on_change(
        mut self,
        callback: impl FnMut(Change<'_>) -> HandlerResult + Send + 'static,
    ) -> Self {
        self.settings.callbacks.change = Box::new(callback);
        self
    }

    /// Calls `callback` when the connection to the server ends, or the server has not answered
    /// within the [`timeout`](Self::timeout). The map stays as it is, and the replica keeps trying;
    /// a [`Change::Snapshot`] says that a server is back.
    pub fn on_server_lost(
        mut self,
        callback: impl FnMut() -> HandlerResult + Send + 'static,
    ) -> Self {
        self.settings.callbacks.server_lost = Box::new(callback);
        self
    }

    /// The map, for any thread.
    pub fn view(&self) -> ReplicaView {
        self.settings.view.clone()
    }

    service_methods!(ReplicaStats);
}
