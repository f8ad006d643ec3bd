//! A worker's side of its protocol, without the sockets.

use std::time::Duration;

use super::Counters;
use crate::patterns::dialect::{Dialect, LIVENESS, add_header, mdp, pirate, strip_header};
use crate::patterns::request::has_envelope;
use crate::service::nonzero;
use crate::{Error, ErrorKind, Frame, Msg, Result};

/// The most heartbeats that a worker waits for an absent broker before it connects afresh.
const MOST_PATIENCE: u32 = 32;

#[derive(Debug)]
pub(super) struct Terms {
    pub(super) greeting: Frame,
    pub(super) heartbeat: Option<Duration>,
    pub(super) service: Option<Frame>,
}

/// What a worker must do next.
pub(super) enum Step {
    /// Call the handler with the body of this.
    Serve(Msg),
    Send(Msg),
    /// Close the connection, and open another at the next heartbeat.
    HangUp,
    /// Replace the connection now, after the farewell.
    Renew,
    Wait,
}

impl Default for Terms {
    fn default() -> Self {
        Self { greeting: "READY".into(), heartbeat: None, service: None }
    }
}

impl Terms {
    /// Checks the settings, and gives the interval of the heartbeats if there are any.
    pub(super) fn interval(&self) -> Result<Option<Duration>> {
        if let Some(name) = self.service.as_ref().filter(|name| name.starts_with(mdp::RESERVED)) {
            let cause =
                format!("a worker cannot offer {name}: names with \"mmi.\" are the broker's");
            return Err(Error::new(ErrorKind::InvalidInput, cause));
        }
        let interval = self.heartbeat.or(self.service.as_ref().map(|_| mdp::INTERVAL));
        interval.map(|interval| nonzero("heartbeat", interval)).transpose()
    }

    fn dialect(&self) -> Dialect {
        match (&self.service, self.heartbeat) {
            (Some(_), _) => Dialect::Majordomo,
            (None, Some(_)) => Dialect::Pirate,
            (None, None) => Dialect::Plain,
        }
    }

    pub(super) fn greeting(&self) -> Msg {
        match (&self.service, self.heartbeat) {
            (Some(service), _) => ("", mdp::WORKER, mdp::READY, service).into(),
            (None, Some(_)) => pirate::READY.into(),
            (None, None) => ("", &self.greeting).into(),
        }
    }

    pub(super) fn farewell(&self) -> Option<Msg> {
        self.service.as_ref().map(|_| mdp::command(mdp::DISCONNECT))
    }

    pub(super) fn on_message(&self, mut msg: Msg, pulse: &mut Pulse, counters: &Counters) -> Step {
        *pulse = Pulse::default();
        let dialect = self.dialect();
        if strip_header(&mut msg, dialect.request_header()) && has_envelope(&msg) {
            counters.requests.increment_shared();
            return Step::Serve(msg);
        }
        if dialect.heartbeat().is_some_and(|heartbeat| heartbeat == msg) {
            return Step::Wait;
        }
        if self.farewell().is_some_and(|dismissal| dismissal == msg) {
            log::info!("a worker was dismissed by its broker, and will register again");
            return Step::HangUp;
        }
        counters.malformed.lose("a request without an envelope");
        // The broker takes the worker for busy until it hears from it.
        if dialect == Dialect::Majordomo { Step::HangUp } else { Step::Send(self.greeting()) }
    }

    /// Takes the reply with its envelope, or `None` if the handler failed.
    pub(super) fn on_served(&self, reply: Option<Msg>) -> Step {
        match reply {
            Some(mut reply) => {
                add_header(&mut reply, self.dialect().reply_header());
                Step::Send(reply)
            }
            // Majordomo allows one greeting on a connection, and has no other way to decline.
            None if self.dialect() == Dialect::Majordomo => Step::Renew,
            None => Step::Send(self.greeting()),
        }
    }

    /// Only a worker that has greeted may send a heartbeat.
    pub(super) fn on_beat(&self, pulse: &mut Pulse, has_greeted: bool) -> Step {
        pulse.silence += 1;
        if pulse.silence > pulse.patience {
            log::warn!("a worker has missed {} heartbeats, and connects afresh", pulse.patience);
            *pulse = Pulse { silence: 0, patience: MOST_PATIENCE.min(2 * pulse.patience) };
            return Step::Renew;
        }
        self.dialect().heartbeat().filter(|_| has_greeted).map_or(Step::Wait, Step::Send)
    }
}

/// The broker's silence, in the worker's own heartbeats. None pass during a job, however long.
pub(super) struct Pulse {
    silence: u32,
    patience: u32,
}

impl Default for Pulse {
    fn default() -> Self {
        Self { silence: 0, patience: LIVENESS }
    }
}

/// The settings of a worker with a field `terms`.
macro_rules! worker_settings {
    () => {
        /// The frame that announces a worker without heartbeats: `READY` by default. This crate's
        /// brokers take any, but some of the guide's need the byte 1.
        pub fn greeting(mut self, frame: impl Into<$crate::Frame>) -> Self {
            self.terms.greeting = frame.into();
            self
        }

        /// Exchanges heartbeats with the broker, as in the Paranoid Pirate Protocol (ZeroMQ RFC 6).
        /// The broker then notices a frozen worker, and the worker a vanished broker, after three
        /// intervals. A job may take any time.
        ///
        /// The interval must be the broker's: by default 1 s, or 2.5 s for Majordomo.
        #[doc(alias = "ppworker")]
        pub fn heartbeat(mut self, interval: std::time::Duration) -> Self {
            self.terms.heartbeat = Some(interval);
            self
        }

        /// Offers the service `name` to a [`Majordomo`](crate::patterns::Majordomo) broker. Such a
        /// worker always has a [`heartbeat`](Self::heartbeat).
        #[doc(alias("mdworker", "mdwrk"))]
        pub fn service(mut self, name: impl AsRef<[u8]>) -> Self {
            self.terms.service = Some(name.as_ref().into());
            self
        }
    };
}

pub(super) use worker_settings;
