//! `zmqkit proxy`.

use zmqkit::{Pull, Push, SocketType, StatsHandle, interrupt};

use super::two_sides;
use crate::console;
use crate::failure::{Failure, Result};
use crate::format::Format;
use crate::link::{self, Link, Place, in_time};
use crate::output::Output;
use crate::security::{Security, TwoSides};
use crate::stats::Sources;
use crate::values::{self, counted};
use crate::watch::TICK;

const TAP: &str = "inproc://tap";

#[derive(clap::Args)]
#[command(after_help = concat!("\
Examples:
  zmqkit proxy xsub xpub --frontend 'tcp://*:5557' --backend 'tcp://*:5556' --tap
  zmqkit proxy pull push --frontend ipc://in --backend ipc://out --stats
  zmqkit proxy router dealer --frontend 'tcp://*:6555' \\
      --backend-connect tcp://host:5555 --tap", two_sides!()))]
pub(crate) struct Proxy {
    /// The socket for senders or clients: xsub, pull or router
    #[arg(value_name = "FRONTEND_KIND", value_parser = values::proxy_kind)]
    frontend_kind: SocketType,

    /// The socket for receivers or servers: xpub, push or dealer
    #[arg(value_name = "BACKEND_KIND", value_parser = values::proxy_kind)]
    backend_kind: SocketType,

    /// Where the frontend listens; may be repeated
    #[arg(long, alias = "frontend-bind", value_name = "ENDPOINT", value_parser = values::endpoint)]
    #[arg(required_unless_present = "frontend_connect")]
    frontend: Vec<String>,

    /// Where it connects instead
    #[arg(long, value_name = "ENDPOINT", value_parser = values::endpoint)]
    frontend_connect: Vec<String>,

    /// Where the backend listens; may be repeated
    #[arg(long, alias = "backend-bind", value_name = "ENDPOINT", value_parser = values::endpoint)]
    #[arg(required_unless_present = "backend_connect")]
    backend: Vec<String>,

    /// Where it connects instead
    #[arg(long, value_name = "ENDPOINT", value_parser = values::endpoint)]
    backend_connect: Vec<String>,

    /// Print what passes, in both directions
    #[arg(long)]
    tap: bool,

    /// How the tap prints messages
    #[arg(short, long, default_value = "text", requires = "tap")]
    format: Format,

    /// Show rates, peers, queues and drops on standard error
    #[arg(long)]
    stats: bool,

    #[command(flatten)]
    security: TwoSides,
}

impl Proxy {
    pub(super) fn run(self) -> Result<()> {
        let (front, back) = (self.frontend_kind, self.backend_kind);
        check_pair(front, back)?;
        let [front_security, back_security] = self.security.each();
        let place = Place { bind: self.frontend, connect: self.frontend_connect };
        let frontend = open("the frontend", [front, back], front_security, &place)?;
        let place = Place { bind: self.backend, connect: self.backend_connect };
        let backend = open("the backend", [back, front], back_security, &place)?;
        let _report = Sources::default()
            .socket("frontend", frontend.socket.stats_handle(), Some(&frontend.watch))
            .socket("backend", backend.socket.stats_handle(), Some(&backend.watch))
            .report_if(self.stats);

        let mut losses = [Losses::of("frontend", &frontend), Losses::of("backend", &backend)];

        let ctx = frontend.socket.context().clone();
        let mut tap = link::bounded(Pull::builder(&ctx)).bind(TAP)?;
        let mut proxy = zmqkit::Proxy::new(frontend.socket, backend.socket);
        if self.tap {
            proxy = proxy.capture(link::bounded(Push::builder(&ctx)).connect(TAP)?);
        }
        let mut running = proxy.spawn().map_err(Failure::in_setup)?;

        let mut output = Output::new(self.format);
        let mut follow = || {
            loop {
                match tap.try_recv()? {
                    Some(msg) if interrupt::is_raised() => return output.print(&msg),
                    Some(msg) => output.print(&msg)?,
                    None => {
                        if self.tap {
                            output.idle()?;
                        }
                        losses.iter_mut().for_each(Losses::mention);
                        frontend.watch.check().and(backend.watch.check())?;
                        // This fails only when the proxy has ended by itself.
                        if running.try_recv().is_err() {
                            return Ok(());
                        }
                        in_time(tap.recv_timeout(TICK))?
                            .iter()
                            .try_for_each(|msg| output.print(msg))?;
                    }
                }
            }
        };
        let ended = follow();
        running.stop()?;
        losses.iter_mut().for_each(Losses::mention);
        let mut print_rest = || {
            while let Some(msg) = tap.try_recv()? {
                output.print(&msg)?;
            }
            output.flush()
        };
        print_rest().and(ended).or_else(Failure::unless_stopped)
    }
}

/// A publisher or a ROUTER drops what a peer is not ready for, and its sender is not told.
struct Losses {
    side: &'static str,
    figures: StatsHandle,
    said: u64,
}

impl Losses {
    fn of(side: &'static str, link: &Link) -> Self {
        Self { side, figures: link.socket.stats_handle(), said: 0 }
    }

    /// They come in floods, so this speaks again only when they have doubled.
    fn mention(&mut self) {
        let dropped = self.figures.stats().send_drops.map_or(0, |drops| drops.total());
        if dropped > 0 && dropped / 2 >= self.said {
            let (side, messages) = (self.side, counted(dropped, "message"));
            console::note(format_args!(
                "the {side} has dropped {messages} for slow or absent peers"
            ));
            self.said = dropped;
        }
    }
}

fn check_pair(front: SocketType, back: SocketType) -> Result<()> {
    if front.receives() && back.sends() || back.receives() && front.sends() {
        return Ok(());
    }
    Err(Failure::Usage(format!("nothing can pass between a {front} and a {back}"))
        .and("The usual pairs are `xsub xpub`, `router dealer` and `pull push`."))
}

fn open(
    name: &str,
    [kind, other]: [SocketType; 2],
    security: &Security,
    at: &Place,
) -> Result<Link> {
    let mut socket = link::builder(security)?.socket_type(kind);
    // Only an XSUB opposite an XPUB is told what the subscribers want.
    if kind == SocketType::Sub || kind == SocketType::XSub && other != SocketType::XPub {
        socket = socket.subscribe("");
    }
    Link::open(name, &socket, at)
}
