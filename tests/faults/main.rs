//! Numbered, checksummed traffic over tcp and ipc while peers are killed, frozen, stop reading or
//! send rubbish, and signals arrive at 1 kHz. `MESSAGES`, `KILLS` and `SEED` change the run.
//! This process is the server, and starts itself again for each peer.
#![cfg(all(vendored, target_os = "linux", target_env = "gnu"))]

#[path = "../common/mod.rs"]
mod common;

mod peer;
mod server;
mod signals;
mod traffic;

use std::env;
use std::process::Command;

use common::{open_descriptors, watchdog};
use server::Server;
use signals::Alarm;

/// Less than what two leaked connections hold.
const HEAP_SLACK: usize = 32 * 1024;

fn setting(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |text| text.parse().expect(name))
}

fn heap_in_use() -> usize {
    // SAFETY: only reads the allocator's counters.
    let heap = unsafe { libc::mallinfo2() };
    heap.uordblks + heap.hblkhd
}

#[test]
fn traffic_survives_faults() {
    // Freed blocks in the allocator's thread caches would count as in use.
    if env::var_os("GLIBC_TUNABLES").is_none() {
        let mut again = Command::new(env::current_exe().unwrap());
        again.arg("--nocapture").env("GLIBC_TUNABLES", "glibc.malloc.tcache_count=0");
        return assert!(again.status().unwrap().success());
    }
    signals::pester_this_thread();
    peer::run_if_asked();
    let (messages, kills) = (setting("MESSAGES", 30_000), setting("KILLS", 60).max(2));
    let mut server = Server::start(setting("SEED", 1));
    let alarm = Alarm::start(server.context());
    let descriptors = open_descriptors().len();

    let mut heap = Vec::new();
    for round in 1..=kills {
        let _watchdog = watchdog();
        server.receive_until(messages * round / kills);
        server.cause_faults();
        if round == kills.div_ceil(10) || round == kills {
            server.bury_all(descriptors);
            heap.push(heap_in_use());
        }
    }

    let (timeouts, latest) = alarm.stop();
    println!("{:?}, {} signals", server.counts, signals::sent());
    println!("{timeouts} timeouts, none early, the latest by {latest:?}");
    println!(
        "{descriptors} descriptors throughout; heap bytes after a tenth and at the end: {heap:?}"
    );
    assert!(heap[1] < heap[0] + HEAP_SLACK, "the heap grew: {heap:?}");
}
