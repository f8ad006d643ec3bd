//! A worker's settings, and the protocol that they choose.

use std::time::Duration;

use crate::patterns::dialect::{Dialect, mdp, pirate};
use crate::service::nonzero;
use crate::{Error, ErrorKind, Frame, Msg, Result};

#[derive(Debug, Clone)]
pub(crate) struct Terms {
    pub(crate) greeting: Frame,
    pub(crate) heartbeat: Option<Duration>,
    pub(crate) service: Option<Frame>,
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

    pub(super) fn dialect(&self) -> Dialect {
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
