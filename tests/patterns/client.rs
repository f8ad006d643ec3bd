//! The retrying client.

use std::thread;
use std::time::Duration;

use zmqkit::patterns::{Client, Worker};
use zmqkit::{Actor, ErrorKind, Msg, Router};

use crate::common::{ANY_PORT, MOMENT, PATIENCE, setup};
use crate::support::{NEVER, next};

#[test]
fn a_request_is_sent_again_and_a_late_reply_is_not_taken_for_the_answer() {
    let (ctx, _watchdog) = setup();
    let mut server = Router::bind(&ctx, ANY_PORT).unwrap();
    let mut client =
        Client::connect(&ctx, server.endpoint()).unwrap().timeout(MOMENT).attempts(None);
    let server = Actor::spawn(&ctx, move |start| -> zmqkit::Result<()> {
        let (_pipe, mut first) = (start.ready(), server.recv()?);
        loop {
            let retry = server.recv()?;
            first.set_body("late");
            server.send(&first)?;
            server.send(retry)?;
        }
    });
    assert_eq!(client.request(["in", "parts"]).unwrap(), ["in", "parts"]);
    assert_eq!(client.request("next").unwrap(), "next");
    assert!(client.stats().retries > 0);
    server.unwrap().stop().unwrap();
}

#[test]
fn it_gives_up_with_a_clear_error_and_stays_usable() {
    let (ctx, _watchdog) = setup();
    let mut server = Router::bind(&ctx, "inproc://server").unwrap();
    let mut client = Client::connect(&ctx, "inproc://server").unwrap().timeout(MOMENT);
    let error = client.request("lost").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TimedOut);
    assert_eq!(error.to_string(), "no reply from inproc://server in 3 attempt(s) of 20ms");
    (0..3).for_each(|_| assert_eq!(next(&mut server).text(), "lost"));

    let mut client = client.timeout(NEVER);
    let asking = thread::spawn(move || (client.request("found").unwrap(), client.stats()));
    let request = next(&mut server);
    server.send(request).unwrap();
    let (reply, stats) = asking.join().unwrap();
    assert_eq!((&*reply.text(), stats.requests, stats.replies, stats.retries), ("found", 2, 1, 2));
}

#[test]
fn stopping_its_thread_ends_the_delay_between_attempts() {
    let (ctx, _watchdog) = setup();
    let mut silent = Router::bind(&ctx, "inproc://silent").unwrap();
    let client = Client::failover(&ctx, "inproc://silent", "inproc://silent").unwrap();
    let mut client = client.timeout(Duration::from_nanos(1)).retry_delay(10 * PATIENCE);
    let asking = Actor::spawn(&ctx, move |start| {
        let _pipe = start.ready();
        client.request("anyone?")
    });
    next(&mut silent);
    assert_eq!(asking.unwrap().stop().unwrap(), None);
}

#[test]
fn bad_arguments_are_refused() {
    let (ctx, _watchdog) = setup();
    let client = || Client::connect(&ctx, "inproc://server").unwrap();
    let errors = [
        (client().attempts(0).request("x").unwrap_err(), "attempts"),
        (client().timeout(Duration::ZERO).request("x").unwrap_err(), "timeout"),
        (client().request(Msg::new()).unwrap_err(), "no frames"),
        (Client::failover(&ctx, "inproc://server", "backup").unwrap_err(), "\"backup\""),
        (Worker::connect(&ctx, "broker", Ok).unwrap_err(), "\"broker\""),
    ];
    for (error, cause) in errors {
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
        assert!(error.to_string().contains(cause), "{error}");
    }
}
