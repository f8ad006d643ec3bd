//! A worker's decisions on one connection, which the broker takes for one worker.

use std::sync::Arc;

use super::Counters;
use super::terms::Terms;
use crate::Msg;
use crate::patterns::dialect::{Dialect, LIVENESS, add_header, strip_header};
use crate::patterns::request::has_envelope;

/// The most heartbeats that a worker waits for an absent broker before it connects afresh.
const MOST_PATIENCE: u32 = 32;

pub(crate) struct Seat {
    terms: Terms,
    line: Line,
    /// The job in hand came on the connection that is now up.
    may_reply: bool,
    /// The broker's silence, in the worker's own heartbeats. None pass during a job, however long.
    silence: u32,
    patience: u32,
    counters: Arc<Counters>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Line {
    /// The socket is new.
    Dialling,
    Up,
    /// Whatever the socket still holds is from a connection that has ended.
    Cut,
    /// There is no socket until the next heartbeat.
    Closed,
}

/// What a worker must do next.
pub(crate) enum Step {
    /// Call the handler with the body of this. Then pass on the connection's events, and only then
    /// call [`Seat::on_served`].
    Serve(Msg),
    Send(Msg),
    /// Close the socket, after [`Seat::on_closing`].
    HangUp,
    /// Do that, and connect another.
    Renew,
    Wait,
}

impl Seat {
    pub(crate) fn new(terms: Terms, counters: Arc<Counters>) -> Self {
        let line = Line::Dialling;
        Self { terms, line, may_reply: false, silence: 0, patience: LIVENESS, counters }
    }

    /// Whether the socket's input must go to [`on_message`](Self::on_message) before
    /// [`on_connected`](Self::on_connected) is called.
    pub(crate) fn has_stale_input(&self) -> bool {
        self.line == Line::Cut
    }

    pub(crate) fn on_connected(&mut self) -> Step {
        self.line = Line::Up;
        Step::Send(self.terms.greeting())
    }

    /// The next broker may give the old one's identities to other clients, so it gets no reply to
    /// the old one's jobs.
    pub(crate) fn on_disconnected(&mut self) {
        (self.line, self.may_reply) = (Line::Cut, false);
    }

    /// Gives the last words. Without them the broker finds out at its next heartbeat.
    pub(crate) fn on_closing(&mut self) -> Option<Msg> {
        let was_up = std::mem::replace(&mut self.line, Line::Closed) == Line::Up;
        self.terms.farewell().filter(|_| was_up)
    }

    pub(crate) fn on_new_socket(&mut self) {
        self.line = Line::Dialling;
    }

    pub(crate) fn on_message(&mut self, mut msg: Msg) -> Step {
        (self.silence, self.patience) = (0, LIVENESS);
        let dialect = self.terms.dialect();
        let is_request = strip_header(&mut msg, dialect.request_header()) && has_envelope(&msg);
        if self.line == Line::Cut {
            if is_request {
                self.counters.dropped_replies.lose("a request whose connection had ended");
            }
            return Step::Wait;
        }
        if is_request {
            self.counters.requests.increment_shared();
            self.may_reply = true;
            return Step::Serve(msg);
        }
        if dialect.heartbeat().is_some_and(|heartbeat| heartbeat == msg) {
            return Step::Wait;
        }
        if self.terms.farewell().is_some_and(|dismissal| dismissal == msg) {
            log::info!("a worker was dismissed by its broker, and will register again");
            return Step::HangUp;
        }
        self.counters.malformed.lose("a request without an envelope");
        // The broker takes the worker for busy until it hears from it.
        if dialect == Dialect::Majordomo { Step::HangUp } else { Step::Send(self.terms.greeting()) }
    }

    /// Takes the reply with its envelope, or `None` if the handler failed.
    pub(crate) fn on_served(&mut self, reply: Option<Msg>) -> Step {
        let dialect = self.terms.dialect();
        match reply {
            Some(mut reply) if self.may_reply => {
                add_header(&mut reply, dialect.reply_header());
                Step::Send(reply)
            }
            Some(_) => {
                self.counters.dropped_replies.lose("a reply whose connection had ended");
                Step::Wait
            }
            None if !self.may_reply => Step::Wait,
            // Majordomo allows one greeting on a connection, and has no other way to decline.
            None if dialect == Dialect::Majordomo => Step::Renew,
            None => Step::Send(self.terms.greeting()),
        }
    }

    pub(crate) fn on_beat(&mut self) -> Step {
        if self.line == Line::Closed {
            return Step::Renew;
        }
        self.silence += 1;
        if self.silence > self.patience {
            log::warn!("a worker has missed {} heartbeats, and connects afresh", self.patience);
            (self.silence, self.patience) = (0, MOST_PATIENCE.min(2 * self.patience));
            return Step::Renew;
        }
        // Only a worker that has greeted may send one.
        let heartbeat = self.terms.dialect().heartbeat().filter(|_| self.line == Line::Up);
        heartbeat.map_or(Step::Wait, Step::Send)
    }
}
