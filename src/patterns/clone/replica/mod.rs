//! The client that keeps a copy of the map.

mod running;

use std::fmt;
use std::time::Duration;

use super::ReplicaView;
use crate::patterns::SocketSpec;
use crate::patterns::spec::Plan;
use crate::service::{Control, service_methods, stats};
use crate::{Context, HandlerResult, Result, kind};

/// Keeps a copy of a [`CloneServer`](super::CloneServer)'s map, to be read through a
/// [`view`](Self::view).
///
/// It takes a new snapshot whenever it has missed an update or the server has restarted, so it
/// converges, but may not see each value on the way. An error from its callback ends it.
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
    subtree: Vec<u8>,
    check_interval: Duration,
    timeout: Duration,
    view: ReplicaView,
    on_change: OnChange,
}

struct OnChange(Box<dyn FnMut(Change<'_>) -> HandlerResult + Send>);

impl fmt::Debug for OnChange {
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
        /// Its new value.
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
            subtree: Vec::new(),
            check_interval: Duration::from_millis(500),
            timeout: Duration::from_secs(5),
            view: ReplicaView::new(),
            on_change: OnChange(Box::new(|_| Ok(()))),
        };
        settings.snapshot.check()?;
        settings.publish.check()?;
        Ok(Self { settings, control: Control::new(ctx) })
    }

    /// Keeps only the keys that start with `prefix`, and asks for snapshots of those alone.
    /// It still receives every update, because only their unbroken numbers show that none is lost.
    pub fn subtree(mut self, prefix: impl AsRef<[u8]>) -> Self {
        self.settings.subtree = prefix.as_ref().to_vec();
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
        self.settings.on_change = OnChange(Box::new(callback));
        self
    }

    /// The map, for any thread.
    pub fn view(&self) -> ReplicaView {
        self.settings.view.clone()
    }

    service_methods!(ReplicaStats);
}
