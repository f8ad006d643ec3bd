//! What a program does beside its main socket, on a context of its own.

use std::time::Duration;

use zmqkit::{AnySocket, Context, Dealer, Result, Router, Sub};

use super::{names, process};
use crate::options::ticks;

/// How many clients lose one server together, and the ticks that they wait at least.
pub(crate) const HERD: usize = 24;
pub(crate) const HERD_INTERVAL: u64 = 20;

/// Lasts until it is dropped.
pub(super) struct Errand(Vec<AnySocket>);

impl Errand {
    pub(super) fn start(name: &str, endpoint: &str) -> Result<Self> {
        let ctx = &Context::new()?;
        let client = Dealer::builder(ctx).linger(Duration::ZERO).reconnect_interval(ticks(1));
        let sockets = match name {
            "null_login" => vec![client.connect(endpoint)?],
            "plain_login" => vec![client.plain_client("name", "word").connect(endpoint)?],
            "herd" => {
                let client = client
                    .reconnect_interval(ticks(HERD_INTERVAL))
                    .reconnect_interval_max(ticks(100 * HERD_INTERVAL));
                (0..HERD).map(|_| client.connect(endpoint)).collect::<Result<_>>()?
            }
            "look_ups" => {
                names::set_silent(true);
                let mut socket = client.build()?;
                for host in 0..100 {
                    socket.connect(format!("tcp://host-{host}{}:1", names::DOMAIN))?;
                }
                vec![socket]
            }
            "monitors" => {
                let server = Router::bind(ctx, endpoint)?;
                for round in 0..30 {
                    let mut socket = client.connect(server.endpoint())?;
                    // Moves the call along the handshake.
                    (0..round * 300).for_each(|_| std::hint::spin_loop());
                    socket.monitor()?;
                    process::rest();
                }
                Vec::new()
            }
            "topics" => return Ok(Self(vec![Sub::connect(ctx, endpoint)?.into_any()])),
            _ => unreachable!("no errand is called {name}"),
        };
        Ok(Self(sockets.into_iter().map(Dealer::into_any).collect()))
    }

    /// Subscribes to many topics, each for a moment.
    pub(super) fn churn(&mut self, round: &str) -> Result<()> {
        (0..4000).map(|topic| format!("reply.{round}.{topic}")).try_for_each(|topic| {
            self.0[0].subscribe(&topic).and_then(|()| self.0[0].unsubscribe(&topic))
        })
    }
}

impl Drop for Errand {
    fn drop(&mut self) {
        names::set_silent(false);
    }
}
