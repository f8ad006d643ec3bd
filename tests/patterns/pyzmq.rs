//! Each pattern against an independent peer, which checks every frame it gets.

use zmqkit::patterns::{AsyncClient, Client, Worker};

use crate::common::{ANY_PORT, PATIENCE, Process, example, python, setup};
use crate::concurrent::echo_from_many_tasks;
use crate::support::{BEAT, reserve};

fn peer<'a>(script: &str, args: impl IntoIterator<Item = &'a str>) -> Process {
    Process::spawn(python(script).args(args))
}

fn endpoints<const N: usize>(process: &mut Process, labels: [&str; N]) -> [String; N] {
    labels.map(|label| process.await_line(&format!("{label}:")))
}

#[test]
#[ignore = "needs pyzmq"]
fn the_balancer_serves_pyzmq_clients_and_workers() {
    let _watchdog = setup();
    let mut balancer = Process::spawn(example("balancer").args([ANY_PORT; 2]));
    let [front, back] = endpoints(&mut balancer, ["frontend", "backend"]);
    peer("pattern_balancer.py", ["users", &front, &back]).succeed();
    assert!(balancer.interrupt().concat().contains("requests: 10, replies: 10"));
}

#[test]
#[ignore = "needs pyzmq"]
fn the_client_and_the_worker_use_a_pyzmq_broker() {
    let (ctx, _watchdog) = setup();
    let mut broker = peer("pattern_balancer.py", ["broker"]);
    let [front, back] = endpoints(&mut broker, ["frontend", "backend"]);
    let worker = Worker::connect(&ctx, back, |request| Ok(request.text().to_uppercase()));
    let _worker = worker.unwrap().spawn().unwrap();
    let mut client = Client::connect(&ctx, front).unwrap().timeout(PATIENCE);
    for word in ["one", "two", "three"] {
        assert_eq!(client.request(word).unwrap(), word.to_uppercase());
    }
    broker.succeed();
}

#[test]
#[ignore = "needs pyzmq"]
fn a_cluster_borrows_from_and_lends_to_a_pyzmq_broker() {
    let (ctx, _watchdog) = setup();
    let mut other = peer("pattern_peering.py", []);
    let listing = format!("py={}", endpoints(&mut other, ["cloud", "state"]).join(","));
    let mut ours = Process::spawn(example("cluster").arg("rs").args([ANY_PORT; 4]).arg(listing));
    let [front, back, cloud, state] =
        endpoints(&mut ours, ["frontend", "backend", "cloud", "state"]);

    let mut client = Client::connect(&ctx, front).unwrap().timeout(PATIENCE);
    assert_eq!(client.request("from rs").unwrap(), "served by py");
    let _worker = Worker::connect(&ctx, back, |_| Ok("served by rs")).unwrap().spawn().unwrap();
    other.write_line(&format!("{cloud} {state}"));
    other.succeed();
    ours.interrupt();
}

#[test]
#[ignore = "needs pyzmq"]
fn a_backup_takes_over_from_a_pyzmq_primary_and_serves_on_when_that_wakes_and_exits() {
    let ((ctx, _watchdog), ports) = (setup(), [(); 3].map(|()| reserve()));
    let [front, state, peer_state] = ports.each_ref().map(|port| port.endpoint.clone());
    let mut backup =
        Process::spawn(example("bstarsrv").args(["backup", &front, &state, &peer_state]));
    let mut primary = peer("pattern_bstar.py", [&*front, &state, &peer_state]);
    primary.await_line("failed over");
    primary.succeed();
    let mut client = Client::connect(&ctx, front).unwrap().timeout(PATIENCE);
    assert_eq!(client.request("still there?").unwrap(), "still there?");
    assert_eq!(backup.interrupt()[2..], ["now passive", "now active"]);
}

#[test]
#[ignore = "needs pyzmq"]
fn clonesrv_serves_a_pyzmq_client() {
    let _watchdog = setup();
    let mut server = Process::spawn(example("clonesrv").args([ANY_PORT; 3]));
    let [snapshot, publish, collect] = endpoints(&mut server, ["snapshot", "publish", "collect"]);
    peer("pattern_clone.py", ["client", &snapshot, &publish, &collect]).succeed();
    server.interrupt();
}

#[test]
#[ignore = "needs pyzmq"]
fn clonecli_follows_and_writes_to_a_pyzmq_server() {
    let _watchdog = setup();
    let mut server = peer("pattern_clone.py", ["server"]);
    let args = endpoints(&mut server, ["snapshot", "publish", "collect"]);
    let mut client = Process::spawn(example("clonecli").args(args));
    assert_eq!(client.await_line("snapshot "), "7: 2 keys");
    server.write_line("go on");
    assert_eq!(client.await_line("update 8: "), server.await_line("stored: "));
    assert_eq!(client.await_line("snapshot "), "10: 5 keys");
    client.interrupt();
    server.succeed();
}

#[test]
#[ignore = "needs pyzmq"]
fn the_balancer_drops_a_frozen_pyzmq_pirate_and_uses_a_lively_one() {
    let _watchdog = setup();
    let mut balancer = Process::spawn(example("balancer").args([ANY_PORT; 2]));
    let [front, back] = endpoints(&mut balancer, ["frontend", "backend"]);
    peer("pattern_pirate.py", ["workers", &front, &back]).succeed();
    assert!(balancer.interrupt().concat().contains("malformed: 0, silent_workers: 1"));
}

#[test]
#[ignore = "needs pyzmq"]
fn the_worker_is_a_pirate_to_a_pyzmq_queue() {
    let (ctx, _watchdog) = setup();
    let mut queue = peer("pattern_pirate.py", ["queue"]);
    let shout = |request: zmqkit::Msg| Ok(request.text().to_uppercase());
    let worker = Worker::connect(&ctx, queue.await_line("backend:"), shout).unwrap();
    let _worker = worker.heartbeat(50 * BEAT).spawn().unwrap();
    queue.succeed();
}

#[test]
#[ignore = "needs pyzmq"]
fn the_majordomo_broker_serves_a_pyzmq_client_and_a_pyzmq_worker() {
    let (ctx, _watchdog) = setup();
    let mut broker = Process::spawn(example("majordomo").args(["broker", ANY_PORT]));
    let endpoint = broker.await_line("endpoint:");
    let _echo = Worker::connect(&ctx, &endpoint, Ok).unwrap().service("echo").spawn().unwrap();
    peer("pattern_majordomo.py", ["client", &endpoint]).succeed();

    let mut worker = peer("pattern_majordomo.py", ["worker", &endpoint]);
    let mut client = Client::connect(&ctx, &endpoint).unwrap().timeout(PATIENCE);
    assert_eq!(client.request_service("upper", "quiet").unwrap(), "QUIET");
    worker.succeed();
}

#[test]
#[ignore = "needs pyzmq"]
fn the_client_and_the_worker_use_a_pyzmq_majordomo_broker() {
    let (ctx, _watchdog) = setup();
    let mut broker = peer("pattern_majordomo.py", ["broker"]);
    let endpoint = broker.await_line("endpoint:");
    let worker = Worker::connect(&ctx, &endpoint, Ok).unwrap().service("echo").heartbeat(25 * BEAT);
    let worker = worker.spawn().unwrap();
    broker.await_line("registered");
    let mut client = Client::connect(&ctx, &endpoint).unwrap().timeout(PATIENCE);
    assert_eq!(client.request_service("echo", "hello").unwrap(), "hello");
    drop(worker);
    broker.succeed();
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs pyzmq"]
async fn hundreds_of_tasks_share_one_connection_to_a_pyzmq_rep() {
    let (ctx, _watchdog) = setup();
    let mut server = peer("pattern_balancer.py", ["rep"]);
    let client = AsyncClient::connect(&ctx, server.await_line("endpoint:")).unwrap();
    echo_from_many_tasks(&client.clone().timeout(PATIENCE), 300).await;
    let unanswered = client.timeout(10 * BEAT).request("end").await.unwrap_err();
    assert_eq!(unanswered.kind(), zmqkit::ErrorKind::TimedOut);
    server.succeed();
}
