//! Sources that are replaced through their keys. One test, so that no other thread takes the
//! descriptor numbers that it frees.

use std::net::UdpSocket;
use std::time::Duration;

use zloop::{Descriptor, Key, Poller, Reactor};

type Inbox = Descriptor<UdpSocket>;

const PATIENCE: Duration = Duration::from_secs(30);

fn inbox() -> Inbox {
    Descriptor(UdpSocket::bind("127.0.0.1:0").unwrap())
}

fn post(inbox: &Inbox) {
    inbox.send_to(b"x", inbox.local_addr().unwrap()).unwrap();
}

/// Lets the poller settle first, so that only an edge can announce the input.
fn assert_heard(poller: &mut Poller, key: Key<Inbox>, case: &str) {
    assert!(poller.wait_timeout(Duration::ZERO).unwrap().is_empty(), "{case}");
    post(&poller[key]);
    assert!(poller.wait_timeout(PATIENCE).unwrap().is_readable(key), "{case}");
}

fn between_waits(times: usize) {
    let mut poller = Poller::new().unwrap();
    let key = poller.add(inbox()).unwrap();
    (0..times).for_each(|_| poller[key] = inbox());
    assert_heard(&mut poller, key, &format!("replaced {times} times"));
}

fn by_its_own_handler(times: usize) {
    let (mut reactor, mut calls): (Reactor<u32>, _) = (Reactor::new().unwrap(), 0);
    let key = reactor.add(inbox()).unwrap();
    reactor.on_readable(key, move |calls, cx| {
        *calls += 1;
        (0..times).for_each(|_| cx[key] = inbox());
        Ok(())
    });
    for expected in 1..=3 {
        post(&reactor[key]);
        reactor.step(&mut calls, Some(PATIENCE)).unwrap();
        assert_eq!(calls, expected, "its handler replaced it {times} times");
    }
}

fn and_removed_after_another_took_its_number() {
    let mut poller = Poller::new().unwrap();
    let replaced = poller.add(inbox()).unwrap();
    poller[replaced] = inbox();
    let heir = poller.add(inbox()).unwrap();
    poller.remove(replaced);
    assert_heard(&mut poller, heir, "the heir of a number");
}

#[test]
fn a_replaced_source_is_heard_whatever_number_its_descriptor_gets() {
    for times in 1..=4 {
        between_waits(times);
        by_its_own_handler(times);
    }
    and_removed_after_another_took_its_number();
}
