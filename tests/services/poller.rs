use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::time::Duration;

use zmqkit::{Dealer, Descriptor, ErrorKind, Poller, Pull, Push, Rep, Req, Router};

use crate::common::{ANY_PORT, MOMENT, fill, setup};

#[test]
fn every_ready_source_is_reported_until_it_is_served() {
    let (ctx, _watchdog) = setup();
    let mut poller = Poller::new().unwrap();
    let [flooded, quiet, silent] = ["a", "b", "c"]
        .map(|name| poller.add(Pull::bind(&ctx, format!("inproc://{name}")).unwrap()).unwrap());
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut writer = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    let plain = poller.add(Descriptor(listener.accept().unwrap().0)).unwrap();
    assert!(poller.wait_timeout(MOMENT).unwrap().is_empty());

    fill(&mut Push::connect(&ctx, "inproc://a").unwrap(), "flood");
    Push::connect(&ctx, "inproc://b").unwrap().send("one").unwrap();
    writer.write_all(b"!").unwrap();
    poller[plain].peek(&mut [0]).unwrap();
    for _ in 0..2 {
        let mut tokens: Vec<_> = poller.wait().unwrap().iter().map(|event| event.token).collect();
        tokens.sort();
        assert_eq!(tokens, [flooded.token(), quiet.token(), plain.token()]);
    }
    assert_eq!(poller[quiet].recv().unwrap(), "one");
    poller.pause(flooded);
    let events = poller.wait().unwrap();
    assert_eq!([flooded, quiet, silent].map(|key| events.is_readable(key)), [false; 3]);
    assert_eq!(poller.remove(flooded).unwrap().recv().unwrap(), "flood");
}

#[test]
fn writability_follows_the_room() {
    let (ctx, _watchdog) = setup();
    let mut poller = Poller::new().unwrap();
    let push = poller.add(Push::builder(&ctx).hwm(1).bind("inproc://room").unwrap()).unwrap();
    poller.watch_writable(push, true);
    assert!(poller.wait_timeout(Duration::ZERO).unwrap().is_empty());

    let mut pull = Pull::builder(&ctx).hwm(1).connect("inproc://room").unwrap();
    assert!(poller.wait().unwrap().is_writable(push));
    fill(&mut poller[push], "x");
    assert!(poller.wait_timeout(MOMENT).unwrap().is_empty());
    pull.recv().unwrap();
    assert!(poller.wait().unwrap().is_writable(push));
}

#[test]
fn polling_does_not_change_whose_turn_it_is() {
    let (ctx, _watchdog) = setup();
    let mut poller = Poller::new().unwrap();
    let rep = poller.add(Rep::bind(&ctx, ANY_PORT).unwrap()).unwrap();
    let req = poller.add(Req::connect(&ctx, poller[rep].endpoint()).unwrap()).unwrap();
    poller.watch_writable(rep, true);
    poller[req].send("question").unwrap();

    let events = poller.wait().unwrap();
    assert!(events.is_readable(rep) && !events.is_writable(rep));
    assert_eq!(poller[rep].send("early").unwrap_err().kind(), ErrorKind::OutOfTurn);
    poller[rep].recv().unwrap();
    assert!(poller.wait().unwrap().is_writable(rep));
    poller[rep].send("answer").unwrap();

    assert!(poller.wait().unwrap().is_readable(req));
    assert_eq!(poller[req].send("early").unwrap_err().kind(), ErrorKind::OutOfTurn);
    assert_eq!(poller[req].recv().unwrap(), "answer");
}

#[test]
fn a_message_that_was_reported_survives_a_disconnect() {
    let (ctx, _watchdog) = setup();
    let mut dealer = Dealer::builder(&ctx).identity("peer").bind(ANY_PORT).unwrap();
    let mut poller = Poller::new().unwrap();
    let router = poller.add(Router::connect(&ctx, dealer.endpoint()).unwrap()).unwrap();
    dealer.send(["head", "tail"]).unwrap();
    poller.wait().unwrap();
    poller[router].disconnect(dealer.endpoint()).unwrap();
    assert_eq!(poller[router].recv().unwrap(), ["peer", "head", "tail"]);
}

#[test]
fn waiting_for_ever_on_nothing_is_an_error() {
    let (ctx, _watchdog) = setup();
    let mut poller = Poller::new().unwrap();
    assert_eq!(poller.wait().unwrap_err().kind(), ErrorKind::InvalidInput);
    let pull = poller.add(Pull::new(&ctx).unwrap()).unwrap();
    poller.pause(pull);
    assert!(poller.wait().unwrap_err().to_string().contains("paused"));
}
