//! A caller gets the reply to its own request, or none.

use zmqkit::Dealer;
use zmqkit::patterns::{Balancer, Majordomo, Peering};

use crate::common::{ANY_PORT, setup};
use crate::support::{NEVER, await_that, next, req};

const FRONT: &str = "inproc://front";
const BACK: &str = "inproc://back";

#[test]
fn a_balancer_passes_on_only_the_reply_to_a_job_that_it_gave_that_worker() {
    for has_peers in [false, true] {
        let (ctx, _watchdog) = setup();
        let (stats, _broker): (Box<dyn Fn() -> _>, _) = if has_peers {
            let broker = Peering::bind(&ctx, "A", FRONT, BACK, ANY_PORT, ANY_PORT).unwrap();
            let handle = broker.handle();
            (Box::new(move || handle.stats().balancer), broker.spawn().unwrap())
        } else {
            let broker = Balancer::bind(&ctx, FRONT, BACK).unwrap();
            let handle = broker.handle();
            (Box::new(move || handle.stats()), broker.spawn().unwrap())
        };
        let mut clients = ["bob", "carol"].map(|name| {
            let (before, client) = (stats().requests, req(&ctx, name, FRONT, "work"));
            await_that(&stats, |stats| stats.requests > before);
            client
        });

        // A worker that outlived the last broker finishes its job, and then greets.
        let mut worker = Dealer::connect(&ctx, BACK).unwrap();
        worker.send(["", "bob", "", "for the last broker's bob"]).unwrap();
        worker.send(["", "READY"]).unwrap();
        for (client, name) in clients.iter_mut().zip(["bob", "carol"]) {
            assert_eq!(next(&mut worker), ["", name, "", "work"]);
            worker.send(["", name, "", name]).unwrap();
            assert_eq!(next(client), name);
        }
        worker.send(["", "carol", "", "again"]).unwrap();
        await_that(&stats, |stats| stats.dropped_replies == 2);
    }
}

#[test]
fn a_majordomo_worker_cannot_answer_a_client_that_it_was_not_given() {
    let (ctx, _watchdog) = setup();
    let broker = Majordomo::bind(&ctx, FRONT).unwrap().worker_heartbeat(NEVER);
    let (handle, _broker) = (broker.handle(), broker.spawn().unwrap());
    let mut bob = req(&ctx, "bob", FRONT, ["MDPC01", "tea", "please"]);
    let [mut coffee, mut tea] = ["coffee", "tea"].map(|service| {
        let mut worker = Dealer::connect(&ctx, FRONT).unwrap();
        worker.send(["", "MDPW01", "\x01", service]).unwrap();
        worker
    });
    next(&mut tea);
    coffee.send(["", "MDPW01", "\x03", "bob", "", "coffee"]).unwrap();
    await_that(|| handle.stats().balancer, |stats| stats.dropped_replies == 1);
    tea.send(["", "MDPW01", "\x03", "bob", "", "tea"]).unwrap();
    assert_eq!(next(&mut bob), ["MDPC01", "tea", "tea"]);
}
