//! `zmqkit balancer` and `zmqkit majordomo`.

use std::time::Duration;

use zmqkit::{kind, patterns};

use super::two_sides;
use crate::failure::{Failure, Result};
use crate::link::{self, announce};
use crate::security::{self, TwoSides};
use crate::stats::Sources;
use crate::values;

/// The library's own choice for a balancer's frontend: further requests wait at their client.
const REQUESTS_PER_CLIENT: u32 = 8;

#[derive(clap::Args)]
#[command(after_help = concat!("\
Each request goes to the worker that has been idle longest. A client is any REQ
socket. A worker is a REQ socket that sends READY, and then answers each request
with the frames that came before it.

Examples:
  zmqkit balancer --frontend 'tcp://*:5555' --backend 'tcp://*:5556' --stats
  zmqkit reply --connect tcp://127.0.0.1:5556 --worker
  zmqkit request --connect tcp://127.0.0.1:5555 hello", two_sides!()))]
pub(crate) struct Balancer {
    /// Where to listen for clients
    #[arg(long, value_name = "ENDPOINT", value_parser = values::endpoint)]
    frontend: String,

    /// Where to listen for workers
    #[arg(long, value_name = "ENDPOINT", value_parser = values::endpoint)]
    backend: String,

    #[command(flatten)]
    common: Common,

    #[command(flatten)]
    security: TwoSides,
}

#[derive(clap::Args)]
#[command(after_help = "\
Clients and workers speak the Majordomo Protocol 0.1, and share the endpoint.

Examples:
  zmqkit majordomo --bind 'tcp://*:5555' --stats
  zmqkit reply --connect tcp://127.0.0.1:5555 --service greet hello
  zmqkit request --connect tcp://127.0.0.1:5555 --service greet Lucy")]
pub(crate) struct Majordomo {
    /// Where to listen for clients and workers
    #[arg(short, long, value_name = "ENDPOINT", value_parser = values::endpoint)]
    bind: String,

    #[command(flatten)]
    common: Common,

    #[command(flatten)]
    security: security::Options,
}

#[derive(clap::Args)]
struct Common {
    /// The workers' heartbeat, if it is not their protocol's usual one
    #[arg(long, value_name = "TIME", value_parser = values::time)]
    heartbeat: Option<Duration>,

    /// Drop a request that has waited this long for a worker
    #[arg(long, value_name = "TIME", value_parser = values::time)]
    max_age: Option<Duration>,

    /// Show rates, workers, queues and drops on standard error
    #[arg(long)]
    stats: bool,
}

impl Balancer {
    pub(super) fn run(self) -> Result<()> {
        let [frontend, backend] = self.security.each().map(link::bind_only_builder::<kind::Router>);
        let (frontend, backend) = (frontend?.recv_hwm(REQUESTS_PER_CLIENT), backend?);
        let ctx = frontend.context().clone();
        let bound =
            patterns::Balancer::bind(&ctx, (frontend, &self.frontend), (backend, &self.backend));
        let mut broker = bound.map_err(Failure::in_setup)?.max_age(self.common.max_age);
        if let Some(interval) = self.common.heartbeat {
            broker = broker.worker_heartbeat(interval);
        }
        announce("the frontend", &self.frontend, broker.frontend_endpoint());
        announce("the backend", &self.backend, broker.backend_endpoint());

        let handle = broker.handle();
        let _report = Sources::default()
            .broker(move || handle.stats())
            .socket("frontend", broker.frontend_stats_handle(), None)
            .socket("backend", broker.backend_stats_handle(), None)
            .report_if(self.common.stats);
        broker.run()?;
        Ok(())
    }
}

impl Majordomo {
    pub(super) fn run(self) -> Result<()> {
        let socket = link::bind_only_builder::<kind::Router>(&self.security.0)?;
        let bound = patterns::Majordomo::bind(&socket.context().clone(), (socket, &self.bind));
        let mut broker = bound.map_err(Failure::in_setup)?.max_age(self.common.max_age);
        if let Some(interval) = self.common.heartbeat {
            broker = broker.worker_heartbeat(interval);
        }
        announce("the broker", &self.bind, broker.endpoint());

        let handle = broker.handle();
        let _report = Sources::default()
            .broker(move || handle.stats().balancer)
            .socket("socket", broker.socket_stats_handle(), None)
            .report_if(self.common.stats);
        broker.run()?;
        Ok(())
    }
}
