//! An endpoint, and the options of the socket to put there.

use std::fmt;

use crate::kind::{self, Kind};
use crate::{Context, Result, Socket, SocketBuilder};

/// Where one of a pattern's sockets goes: an endpoint, or `(builder, endpoint)` to give the socket
/// options such as CURVE keys and limits. There is no need to name this type.
///
/// The pattern overrides the few options that it depends on. A socket that binds also takes a
/// list, as [`attach`](crate::Endpoints::attach) does.
///
/// ```
/// use zmqkit::patterns::Balancer;
/// use zmqkit::{Context, Router};
///
/// let ctx = Context::new()?;
/// let limited = Router::builder(&ctx).max_frame_size(1 << 20).recv_hwm(10);
/// let balancer = Balancer::bind(&ctx, (limited, "tcp://127.0.0.1:*"), "inproc://workers")?;
/// assert_eq!(balancer.backend_endpoint(), "inproc://workers");
/// # Ok::<(), zmqkit::Error>(())
/// ```
pub struct SocketSpec<K> {
    builder: Option<SocketBuilder<K>>,
    endpoint: String,
}

impl<K: Kind> SocketSpec<K> {
    /// Uses `builder`, unless the caller has given one.
    pub(crate) fn or(mut self, builder: SocketBuilder<K>) -> Self {
        self.builder.get_or_insert(builder);
        self
    }

    /// Adds the options that the pattern depends on to the caller's.
    pub(crate) fn plan(
        self,
        ctx: &Context,
        require: impl FnOnce(SocketBuilder<K>) -> SocketBuilder<K>,
    ) -> Plan<K> {
        let builder = require(self.builder.unwrap_or_else(|| Socket::builder(ctx)));
        Plan { builder, endpoint: self.endpoint }
    }
}

impl<K> From<String> for SocketSpec<K> {
    fn from(endpoint: String) -> Self {
        Self { builder: None, endpoint }
    }
}

impl<K, E: AsRef<str> + ?Sized> From<&E> for SocketSpec<K> {
    fn from(endpoint: &E) -> Self {
        endpoint.as_ref().to_owned().into()
    }
}

impl<K, E: AsRef<str>> From<(SocketBuilder<K>, E)> for SocketSpec<K> {
    fn from((builder, endpoint): (SocketBuilder<K>, E)) -> Self {
        Self { builder: Some(builder), endpoint: endpoint.as_ref().to_owned() }
    }
}

impl<K> Clone for SocketSpec<K> {
    fn clone(&self) -> Self {
        Self { builder: self.builder.clone(), endpoint: self.endpoint.clone() }
    }
}

impl<K: Kind> fmt::Debug for SocketSpec<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SocketSpec").field(&self.builder).field(&self.endpoint).finish()
    }
}

/// Makes the same socket any number of times.
#[derive(Debug)]
pub(crate) struct Plan<K: Kind> {
    builder: SocketBuilder<K>,
    pub(crate) endpoint: String,
}

impl<K: Kind> Plan<K> {
    pub(crate) fn bind(&self) -> Result<Socket<K>> {
        self.builder.attach(&self.endpoint)
    }

    pub(crate) fn connect(&self) -> Result<Socket<K>> {
        self.builder.connect(&self.endpoint)
    }

    /// Finds a bad option or endpoint now, for a socket that is only needed later.
    pub(crate) fn check(&self) -> Result<()> {
        self.connect().map(drop)
    }

    pub(crate) fn build(&self) -> Result<Socket<K>> {
        self.builder.build()
    }

    pub(crate) fn is_inproc(&self) -> bool {
        self.endpoint.starts_with("inproc://")
    }
}

impl Plan<kind::Req> {
    pub(crate) fn wants_numbers(&self) -> bool {
        self.builder.wants_numbers()
    }

    pub(crate) fn as_dealer(&self) -> Plan<kind::Dealer> {
        Plan { builder: self.builder.as_dealer(), endpoint: self.endpoint.clone() }
    }
}
