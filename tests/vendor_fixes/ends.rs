//! Ways to try a fix from the bound and from the connecting end, and to see what is reported.

use std::sync::{Mutex, OnceLock};

use tempfile::TempDir;
use zmqkit::crossbeam_channel::{Receiver, Sender, unbounded};
use zmqkit::kind::Kind;
use zmqkit::{ConnectionCause, Context, Monitor, Socket, SocketEventKind};

use crate::common::{ANY_PORT, PATIENCE, await_event, ipc};
use crate::support::scene;

/// A transport, and which of two sockets binds.
#[derive(Clone, Debug)]
pub(crate) struct Wiring {
    pub(crate) endpoint: String,
    pub(crate) first_binds: bool,
}

impl Wiring {
    /// Returns the endpoint.
    pub(crate) fn join<A: Kind, B: Kind>(
        &self,
        first: &mut Socket<A>,
        second: &mut Socket<B>,
    ) -> String {
        let bound =
            if self.first_binds { first.bind(&self.endpoint) } else { second.bind(&self.endpoint) };
        let bound = bound.unwrap();
        if self.first_binds { second.connect(&bound) } else { first.connect(&bound) }.unwrap();
        bound
    }
}

/// Runs `body` over tcp and ipc, with either socket binding.
pub(crate) fn each_wiring(body: impl Fn(&Context, &Wiring)) {
    scene(|ctx, _| {
        for first_binds in [true, false] {
            let dir = TempDir::new().unwrap();
            for endpoint in [ANY_PORT.to_owned(), ipc(&dir, "socket")] {
                let wiring = Wiring { endpoint, first_binds };
                println!("{wiring:?}");
                body(ctx, &wiring);
            }
        }
    });
}

/// Discards events up to the first of this kind, and returns its cause.
#[track_caller]
pub(crate) fn cause_of(monitor: &mut Monitor, wanted: SocketEventKind) -> Option<ConnectionCause> {
    await_event(monitor, |kind| kind == wanted).cause
}

/// The process's log, for `isolated` tests.
pub(crate) struct Log(Receiver<String>);

impl Log {
    pub(crate) fn capture() -> Self {
        struct Logger(Mutex<Sender<String>>);
        impl log::Log for Logger {
            fn enabled(&self, _: &log::Metadata<'_>) -> bool {
                true
            }
            fn log(&self, record: &log::Record<'_>) {
                let _ =
                    self.0.lock().unwrap().send(format!("{} {}", record.level(), record.args()));
            }
            fn flush(&self) {}
        }
        static LOGGER: OnceLock<Logger> = OnceLock::new();
        let (lines, log) = unbounded();
        log::set_logger(LOGGER.get_or_init(|| Logger(Mutex::new(lines)))).unwrap();
        log::set_max_level(log::LevelFilter::Info);
        Self(log)
    }

    pub(crate) fn next(&self) -> String {
        self.0.recv_timeout(PATIENCE).unwrap()
    }
}
