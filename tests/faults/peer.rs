//! A DEALER in a process of its own, which sends until it is killed and checks the echoes.

use std::os::unix::process::ExitStatusExt;
use std::process::{self, Command};
use std::time::Duration;
use std::{env, io, thread};

use rustix::process::Signal;
use zmqkit::{Context, Dealer, ErrorKind};

use crate::common::{MOMENT, PATIENCE, Process};
use crate::traffic::{Ledger, numbered};

const ORDERS: &str = "ZMQKIT_FAULT_PEER";

pub(crate) struct Peer {
    process: Process,
    pub(crate) endpoint: String,
}

impl Peer {
    /// `endpoint` starts with `@` to bind or `>` to connect. A deaf peer never reads.
    pub(crate) fn start(id: u64, endpoint: &str, deaf: bool) -> Self {
        let mut command = Command::new(env::current_exe().unwrap());
        command.arg("--nocapture").env(ORDERS, format!("{id} {deaf} {endpoint}"));
        let mut process = Process::spawn(&mut command);
        Self { endpoint: process.await_line("attached to"), process }
    }

    pub(crate) fn freeze(&self) {
        self.process.signal(Signal::STOP);
    }

    /// Fails if the peer has found a fault, or crashed, before this.
    pub(crate) fn kill(mut self) {
        self.process.signal(Signal::KILL);
        let (status, lines) = self.process.finish();
        assert_eq!(status.signal(), Some(libc::SIGKILL), "{}", lines.join("\n"));
    }
}

/// Returns only in the server's process.
pub(crate) fn run_if_asked() {
    let Ok(orders) = env::var(ORDERS) else { return };
    let [id, deaf, endpoint] = orders.splitn(3, ' ').collect::<Vec<_>>()[..] else { panic!() };
    let (id, deaf): (u64, bool) = (id.parse().unwrap(), deaf.parse().unwrap());
    thread::spawn(|| {
        let _until_the_server_is_gone = io::stdin().lines().count();
        process::exit(1);
    });

    let builder = Dealer::builder(&Context::new().unwrap()).hwm(50).linger(Duration::ZERO);
    let beating = builder.heartbeat_interval(Duration::from_millis(5)).heartbeat_timeout(PATIENCE);
    let mut dealer = beating.attach(endpoint).unwrap();
    println!("attached to {}", dealer.endpoint());

    let (mut rng, mut echoes) = (fastrand::Rng::with_seed(id), Ledger::default());
    for number in 0.. {
        let mut unsent = Some(numbered(id, number, &mut rng));
        while let Some(msg) = unsent.take() {
            if let Err(refused) = dealer.send_timeout(msg, MOMENT) {
                assert_eq!(refused.kind(), ErrorKind::TimedOut);
                unsent = Some(refused.into_msg());
            }
            while let Some(echo) = (!deaf).then(|| dealer.try_recv().unwrap()).flatten() {
                echoes.check(&echo);
            }
        }
    }
}
