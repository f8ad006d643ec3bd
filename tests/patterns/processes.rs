//! Servers that are killed, and come back.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use zmqkit::patterns::{Client, CloneWriter, Replica, Worker};

use crate::common::{ANY_PORT, PATIENCE, Process, example, setup};
use crate::support::{Reserved, reserve};

#[test]
fn a_cluster_of_three_answers_every_request_while_one_is_killed_and_comes_back() {
    let (ctx, _watchdog) = setup();
    let names = ["A", "B", "C"];
    let ports = names.map(|_| [(); 4].map(|()| reserve()));
    let start = |me: usize| {
        let mut command = example("cluster");
        command.arg(names[me]).args(ports[me].iter().map(|port| &port.endpoint));
        for (name, [_, _, cloud, state]) in
            names.iter().zip(&ports).filter(|peer| *peer.0 != names[me])
        {
            command.arg(format!("{name}={},{}", cloud.endpoint, state.endpoint));
        }
        Process::spawn(&mut command)
    };
    let [mut a, b, mut c] = [0, 1, 2].map(start);
    // A has no workers, so its clients depend on the others.
    let _workers = [1, 1, 2].map(|broker| {
        let sign = move |request: zmqkit::Msg| Ok((names[broker], &request[0]).into());
        Worker::connect::<zmqkit::Msg>(&ctx, &ports[broker][1].endpoint, sign).unwrap().spawn()
    });

    let (done, (tell, told)) = (&AtomicBool::new(false), mpsc::channel());
    let await_replies = |client_of: &str, served_by: &str| {
        told.try_iter().for_each(drop);
        let replies = std::iter::repeat_with(|| told.recv_timeout(PATIENCE).unwrap());
        replies.filter(|(from, by): &(&str, String)| *from == client_of && by == served_by).nth(20);
    };
    thread::scope(|scope| {
        for (number, broker) in [0, 0, 0, 1, 2].into_iter().enumerate() {
            let client = Client::connect(&ctx, &ports[broker][0].endpoint).unwrap();
            let (mut client, tell) =
                (client.timeout(Duration::from_millis(250)).attempts(400), tell.clone());
            scope.spawn(move || {
                while !done.load(Ordering::SeqCst) {
                    let request = format!("{number}/{}", client.stats().requests);
                    let reply = client.request(&request).unwrap();
                    assert_eq!(reply.text(), request);
                    tell.send((names[broker], reply[0].to_string())).unwrap();
                }
            });
        }
        await_replies("A", "B");
        drop(b);
        await_replies("A", "C");
        let mut b = start(1);
        await_replies("B", "B");
        await_replies("A", "B");
        done.store(true, Ordering::SeqCst);
        b.await_line("state:");
        b
    })
    .interrupt();
    a.interrupt();
    c.interrupt();
}

/// The ports of two `bstarsrv` processes.
struct Pair {
    fronts: [Reserved; 2],
    states: [Reserved; 2],
}

impl Pair {
    fn new() -> Self {
        Self { fronts: [reserve(), reserve()], states: [reserve(), reserve()] }
    }

    fn start(&self, role: &str, option: Option<&str>) -> Process {
        let own = usize::from(role == "backup");
        let ports = [&self.fronts[own], &self.states[own], &self.states[1 - own]];
        Process::spawn(
            example("bstarsrv").arg(role).args(ports.map(|port| &port.endpoint)).args(option),
        )
    }
}

#[cfg(unix)]
#[test]
fn a_promoted_backup_serves_alone_and_steps_down_after_a_freeze() {
    use rustix::process::Signal;

    let ((ctx, _watchdog), pair) = (setup(), Pair::new());
    let mut backup = pair.start("backup", Some("promote"));
    assert_eq!(backup.await_line("now "), "active");
    let mut primary = pair.start("primary", None);
    assert_eq!(primary.await_line("now "), "passive");

    backup.signal(Signal::STOP);
    let client = Client::connect(&ctx, &pair.fronts[0].endpoint).unwrap();
    let mut client = client.timeout(Duration::from_millis(200)).attempts(None);
    assert_eq!(client.request("frozen").unwrap(), "frozen");
    backup.signal(Signal::CONT);
    assert_eq!(backup.await_line("now "), "passive");
    assert_eq!(client.request("awake").unwrap(), "awake");
    assert_eq!(primary.interrupt().last().unwrap(), "now active");
    backup.interrupt();
}

#[test]
fn binary_star_fails_over_recovers_and_fails_back() {
    let (_watchdog, pair) = (setup(), Pair::new());
    let (mut primary, mut backup) = (pair.start("primary", None), pair.start("backup", None));
    primary.await_line("now active");
    backup.await_line("now passive");
    let endpoints = pair.fronts.each_ref().map(|port| &port.endpoint);
    let mut client = Process::spawn(example("bstarcli").args(endpoints));
    client.await_line(&format!("from {}", endpoints[0]));

    drop(primary);
    client.await_line(&format!("from {}", endpoints[1]));
    backup.await_line("now active");
    let mut primary = pair.start("primary", None);
    assert_eq!(primary.await_line("now "), "passive");

    drop(backup);
    client.await_line(&format!("from {}", endpoints[0]));
    assert_eq!(primary.await_line("now "), "active");
    primary.interrupt();
    for (number, line) in (1..).zip(client.interrupt()) {
        assert!(line.starts_with(&format!("reply {number} from")), "{line}");
    }
}

#[test]
fn replicas_follow_a_clone_server_that_is_killed_and_comes_back() {
    let (ctx, _watchdog) = setup();
    let ports = [reserve(), reserve()];
    let [snapshot, publish] = ports.each_ref().map(|port| &*port.endpoint);
    let replica = Replica::connect(&ctx, snapshot, publish).unwrap();
    let (view, _replica) = (replica.view(), replica.spawn().unwrap());
    for keys in [300, 2, 100] {
        let mut server = Process::spawn(example("clonesrv").args([snapshot, publish, ANY_PORT]));
        let mut writer = CloneWriter::connect(&ctx, server.await_line("collect:")).unwrap();
        (0..keys).for_each(|key| writer.set(format!("{key} of {keys}"), "").unwrap());
        let is_current = |key: &Vec<u8>| key.ends_with(format!("of {keys}").as_bytes());
        view.wait_until(PATIENCE, |map| map.len() == keys && map.keys().all(is_current)).unwrap();
    }
}
