//! A reader's two sockets, wherever they are waited for.

use std::time::{Duration, Instant};

use super::wire::Wire;
use crate::patterns::SocketSpec;
use crate::patterns::feed::frames;
use crate::patterns::stamp::unrepeated;
use crate::service::Plan;
use crate::{Context, Dealer, Frame, Msg, Result, Sub, kind};

/// One way to hold the sockets: as they are, in a reactor, or on tokio. `H` is what that takes.
pub(super) trait Held<H>: Sized {
    fn set_live(&mut self, host: &mut H, socket: Sub) -> Result<()>;
    fn set_replay(&mut self, host: &mut H, socket: Option<Dealer>) -> Result<()>;
    fn try_live(&mut self, host: &mut H) -> Result<Option<Msg>>;
    fn try_reply(&mut self, host: &mut H) -> Result<Option<Msg>>;

    /// Returns false if there is no replay socket, or it refuses.
    fn try_ask(&mut self, host: &mut H, request: Msg) -> bool;
}

#[derive(Debug)]
pub(super) struct Pair<L, R> {
    pub(super) live: L,
    pub(super) replay: Option<R>,
}

/// What outlasts a reader's sockets.
#[derive(Debug)]
pub(super) struct Lines {
    pub(super) ctx: Context,
    pub(super) live: Plan<kind::Sub>,
    pub(super) replay: Option<SocketSpec<kind::Dealer>>,
    /// What a wait has received, and the decisions have yet to see.
    pub(super) early_live: Option<Msg>,
    pub(super) early_reply: Option<Msg>,
    /// Any frame from the latest live connection. A monitor could not say between which two
    /// messages the connection changed.
    pub(super) connection: Option<Frame>,
}

impl Lines {
    #[inline]
    pub(super) fn is_from_new_connection(&self, msg: &Msg) -> bool {
        !self.connection.as_ref().is_some_and(|known| known.came_over_same_connection_as(&msg[0]))
    }
}

pub(super) struct Sockets<'a, P, H> {
    pub(super) lines: &'a mut Lines,
    pub(super) held: &'a mut P,
    pub(super) host: &'a mut H,
}

impl<P: Held<H>, H> Wire for Sockets<'_, P, H> {
    fn now(&self) -> Instant {
        Instant::now()
    }

    #[inline]
    fn live(&mut self) -> Result<Option<(Msg, bool)>> {
        let early = self.lines.early_live.take();
        let Some(mut msg) =
            early.map_or_else(|| self.held.try_live(self.host), |msg| Ok(Some(msg)))?
        else {
            return Ok(None);
        };
        let is_new = self.lines.is_from_new_connection(&msg);
        if is_new {
            self.lines.connection = Some(msg[0].share());
        }
        Ok(Some((msg, is_new)))
    }

    fn resubscribe(&mut self) -> Result<()> {
        self.held.set_live(self.host, self.lines.live.connect()?)?;
        (self.lines.early_live, self.lines.connection) = (None, None);
        Ok(())
    }

    fn ask(&mut self, first: u64) -> Result<()> {
        if self.held.try_ask(self.host, frames::request(first)) {
            return Ok(());
        }
        let Some(spec) = self.lines.replay.clone() else { return Ok(()) };
        let identity = frames::reader_identity(unrepeated());
        let plan = spec.plan(&self.lines.ctx, |socket| {
            let socket = socket.identity(identity).immediate(false).conflate(false);
            socket.linger(Duration::ZERO).peers_may_leave()
        });
        self.held.set_replay(self.host, Some(plan.connect()?))?;
        // If it is refused at once, the request times out like any other.
        self.held.try_ask(self.host, frames::request(first));
        Ok(())
    }

    fn reply(&mut self) -> Result<Option<Msg>> {
        let early = self.lines.early_reply.take();
        early.map_or_else(|| self.held.try_reply(self.host), |msg| Ok(Some(msg)))
    }

    fn hang_up(&mut self) {
        self.lines.early_reply = None;
        // Only taking a new socket can fail.
        let _ = self.held.set_replay(self.host, None);
    }
}

impl Held<()> for Pair<Sub, Dealer> {
    fn set_live(&mut self, (): &mut (), socket: Sub) -> Result<()> {
        self.live = socket;
        Ok(())
    }

    fn set_replay(&mut self, (): &mut (), socket: Option<Dealer>) -> Result<()> {
        self.replay = socket;
        Ok(())
    }

    #[inline]
    fn try_live(&mut self, (): &mut ()) -> Result<Option<Msg>> {
        self.live.try_recv()
    }

    fn try_reply(&mut self, (): &mut ()) -> Result<Option<Msg>> {
        self.replay.as_mut().map_or(Ok(None), Dealer::try_recv)
    }

    fn try_ask(&mut self, (): &mut (), request: Msg) -> bool {
        self.replay.as_mut().is_some_and(|socket| socket.try_send(request).is_ok())
    }
}
