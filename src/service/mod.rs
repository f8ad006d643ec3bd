//! What the proxy and the patterns share: how they are run, stopped, connected and counted.

#[cfg(feature = "tokio")]
mod async_link;
mod handle;
mod hosting;
mod link;
mod running;
mod sending;
mod settings;
mod spec;
mod stats;

#[cfg(feature = "tokio")]
pub(crate) use self::async_link::{AsyncLink, Input};
pub use self::handle::ServiceHandle;
pub(crate) use self::handle::{Control, Order, Orders, Remote};
pub(crate) use self::hosting::{Alarm, Cx, Service};
pub(crate) use self::link::{Dial, Link, LinkKeys, redial};
pub(crate) use self::running::{add_to, run, service_methods, spawn};
pub(crate) use self::sending::{offer, send_or_drop};
pub(crate) use self::settings::nonzero;
pub(crate) use self::spec::Plan;
pub use self::spec::SocketSpec;
pub(crate) use self::stats::{Counter, Measure, stats};
