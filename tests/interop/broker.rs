//! Foreign clients and workers through a load-balancing broker.

use std::process::Command;

use zmqkit::SocketType;

use crate::common::{ANY_PORT, Process, example, ipc, watchdog};
use crate::peer::{Binding, End, zmq_crate_program};

fn serves(binding: Binding, broker: &mut Command, endpoints: [&str; 2]) -> Process {
    let _watchdog = watchdog();
    let mut broker = Process::spawn(broker.args(endpoints));
    let (frontend, backend) = (broker.await_line("frontend:"), broker.await_line("backend:"));
    let req = |endpoint: &str, name| binding.start(SocketType::Req, "connect", endpoint, name);
    let mut workers = [req(&backend, "w1"), req(&backend, "w2")];
    let mut clients = [req(&frontend, "c1"), req(&frontend, "c2")];

    // One request before any worker has greeted, then one while the first worker is busy.
    let mut requests = Vec::new();
    for (index, greeting) in ["READY", "\x01"].into_iter().enumerate() {
        clients[index].send(&["HELLO", greeting].into());
        workers[index].send(&greeting.into());
        requests.push(workers[index].recv());
        assert_eq!(requests[index], [["c1", "c2"][index], "", "HELLO", greeting]);
    }
    for index in [1, 0] {
        requests[index].set_body(format!("OK {index}"));
        workers[index].send(&requests[index]);
        assert_eq!(clients[index].recv(), format!("OK {index}"));
    }
    // The second worker has been idle for longer.
    clients[0].send(&"AGAIN".into());
    assert_eq!(workers[1].recv(), ["c1", "", "AGAIN"]);
    broker
}

fn lruqueue3_serves(binding: Binding) {
    let dir = tempfile::tempdir().unwrap();
    for endpoints in [[ANY_PORT; 2], [&ipc(&dir, "front"), &ipc(&dir, "back")]] {
        serves(binding, &mut example("lruqueue3"), endpoints).interrupt();
    }
    assert_eq!(dir.path().read_dir().unwrap().count(), 0);
}

#[test]
fn lruqueue3_serves_the_zmq_crate() {
    lruqueue3_serves(Binding::zmq_crate());
}

#[test]
#[ignore = "needs pyzmq"]
fn lruqueue3_serves_pyzmq() {
    lruqueue3_serves(Binding::pyzmq());
}

#[test]
fn zmsg_and_zloop_make_a_broker_over_the_zmq_crate() {
    serves(Binding::zmq_crate(), &mut zmq_crate_program("broker"), [ANY_PORT; 2]);
}
