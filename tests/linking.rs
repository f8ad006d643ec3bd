//! The linked libzmq: that our declarations match it, and that it was built with the platform's
//! features. These need `/proc` and the host's C++ compiler.
#![cfg(target_os = "linux")]

mod common;

#[allow(dead_code, non_camel_case_types, unreachable_pub, clippy::all)]
#[rustfmt::skip]
#[path = "../src/ffi/bindings.rs"]
mod bindings;

use std::fmt::Write;
use std::fs;
use std::mem::offset_of;
use std::os::fd::BorrowedFd;
use std::process::Command;
use std::time::Duration;

use bindings::{zmq_msg_t, zmq_pollitem_t};
use common::{ANY_PORT, Process, each_transport, isolated, setup};
use rustix::net::sockopt;
use zmqkit::{Context, Poller, Pull, Push, libzmq};

const HEADER: &str = include_str!(concat!(env!("ZMQKIT_INCLUDE"), "/zmq.h"));

#[test]
fn the_bindings_agree_with_the_c_header() {
    let layout = [
        ("sizeof(zmq_msg_t)", size_of::<zmq_msg_t>()),
        ("alignof(zmq_msg_t)", align_of::<zmq_msg_t>()),
        ("sizeof(zmq_pollitem_t)", size_of::<zmq_pollitem_t>()),
        ("alignof(zmq_pollitem_t)", align_of::<zmq_pollitem_t>()),
        ("offsetof(zmq_pollitem_t, fd)", offset_of!(zmq_pollitem_t, fd)),
        ("offsetof(zmq_pollitem_t, events)", offset_of!(zmq_pollitem_t, events)),
        ("offsetof(zmq_pollitem_t, revents)", offset_of!(zmq_pollitem_t, revents)),
    ];
    let constants = include_str!("../src/ffi/bindings.rs").lines().filter_map(|line| {
        let (name, value) = line.strip_prefix("pub const ")?.split_once(": i32 = ")?;
        Some((name, value.trim_end_matches(';').to_owned()))
    });
    let facts: Vec<_> =
        constants.chain(layout.map(|(what, value)| (what, value.to_string()))).collect();
    assert!(facts.len() > 150, "only {} facts", facts.len());

    let mut probe = String::from("#include <stddef.h>\n#include <zmq.h>\n");
    facts.iter().for_each(|(what, value)| {
        writeln!(probe, "static_assert({what} == {value}, \"{what}\");").unwrap()
    });
    let file = tempfile::Builder::new().suffix(".cpp").tempfile().unwrap();
    fs::write(&file, probe).unwrap();
    Process::run(
        Command::new("c++")
            .args(["-std=c++11", "-fsyntax-only", "-I", env!("ZMQKIT_INCLUDE")])
            .arg(file.path()),
    );
}

/// The names that the header defines from one comment up to another.
fn defines_between(start: &str, end: &str) -> impl Iterator<Item = &'static str> {
    let section = HEADER.split_once(start).unwrap().1.split_once(end).unwrap().0;
    section.lines().filter_map(|line| line.strip_prefix("#define ")?.split(' ').next())
}

#[test]
fn every_stable_option_has_a_method_or_a_reason() {
    let options: Vec<_> = defines_between("Context options", "Default for new contexts")
        .chain(defines_between("Socket options", "Message options"))
        .chain(defines_between("Deprecated options and aliases", "Deprecated Message options"))
        .collect();
    assert!(options.len() > 90, "only {} options", options.len());

    let sources = Process::run(Command::new("grep").args([
        "-rh",
        "pub fn ",
        concat!(env!("CARGO_MANIFEST_DIR"), "/src"),
    ]))
    .concat();
    let (offered, left_out) = include_str!("../docs/options.md").split_once("## Left out").unwrap();
    for option in options {
        let row_in =
            |table: &'static str| table.lines().find(|row| row.contains(&format!("`{option}`")));
        let meaning = |row: &'static str| row.split('|').nth(2).unwrap().trim();
        match (row_in(offered).map(meaning), row_in(left_out).map(meaning)) {
            (Some(methods), None) => {
                let method = methods.split('`').nth(1).unwrap();
                assert!(
                    sources.contains(&format!("pub fn {method}(")),
                    "{option}: there is no `{method}`"
                );
            }
            (None, Some(reason)) => assert!(!reason.is_empty(), "{option} has no reason"),
            rows => panic!("{option} must be in one table of docs/options.md: {rows:?}"),
        }
    }
}

#[test]
fn the_chosen_library_is_the_one_in_the_process() {
    let is_shared = fs::read_to_string("/proc/self/maps").unwrap().contains("libzmq.so");
    let forced_off =
        option_env!("ZMQKIT_NO_VENDOR").is_some_and(|value| !["", "0"].contains(&value));
    assert_eq!(libzmq::is_vendored(), cfg!(feature = "vendored") && !forced_off);
    assert_eq!(is_shared, !libzmq::is_vendored());

    let version = libzmq::version();
    assert!(HEADER.contains(&format!("#define ZMQ_VERSION_PATCH {}\n", version.patch)));
    if libzmq::is_vendored() {
        assert_eq!(
            (&*version.to_string(), libzmq::has_curve()),
            ("4.3.5", cfg!(feature = "curve"))
        );
    }
}

#[test]
fn keepalive_reaches_the_connection() {
    let (ctx, _watchdog) = setup();
    let (idle, interval) = (Duration::from_secs(17), Duration::from_secs(5));
    let builder = Pull::builder(&ctx).tcp_keepalive_idle(idle).tcp_keepalive_interval(interval);
    let mut pull = builder.tcp_keepalive_count(4).bind(ANY_PORT).unwrap();
    let mut push = Push::connect(&ctx, pull.endpoint()).unwrap();
    push.send("x").unwrap();

    let number = pull.recv().unwrap().property("__fd").unwrap().parse().unwrap();
    // SAFETY: both sockets are open, so their connection is.
    let connection = unsafe { BorrowedFd::borrow_raw(number) };
    assert_eq!(sockopt::socket_keepalive(connection), Ok(true));
    assert_eq!(
        [sockopt::tcp_keepidle(connection), sockopt::tcp_keepintvl(connection)],
        [Ok(idle), Ok(interval)]
    );
    assert_eq!(sockopt::tcp_keepcnt(connection), Ok(4));
}

#[test]
fn a_child_process_inherits_no_descriptor() {
    isolated(|| {
        let inherited = || Process::run(Command::new("ls").arg("/proc/self/fd")).len();
        let (before, ctx, dir) =
            (inherited(), Context::new().unwrap(), tempfile::tempdir().unwrap());
        zmqkit::interrupt::enable().unwrap();
        let mut poller = Poller::new().unwrap();
        for endpoint in each_transport(&dir) {
            let pull = poller.add(Pull::bind(&ctx, endpoint).unwrap()).unwrap();
            let push = poller.add(Push::connect(&ctx, poller[pull].endpoint()).unwrap()).unwrap();
            poller[push].send("x").unwrap();
            poller[pull].recv().unwrap();
        }
        assert_eq!(inherited(), before);
    });
}

#[test]
fn a_socket_takes_one_descriptor() {
    isolated(|| {
        let ctx = Context::new().unwrap();
        let before = common::open_descriptors().len();
        let _sockets = [(); 10].map(|()| Pull::new(&ctx).unwrap());
        assert_eq!(common::open_descriptors().len(), before + 10);
    });
}
