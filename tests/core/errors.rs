use std::io;

use zmqkit::{Error, ErrorKind, Pull, Push, Reactor, Rep, Req, SendError, Sub};

use crate::common::{ANY_PORT, MOMENT, setup};

#[test]
fn every_errno_has_an_error() {
    for errno in (-1..200).chain(156_384_712..156_384_812).chain([i32::MIN, i32::MAX]) {
        let error = Error::from_errno(errno);
        assert_eq!(error.errno(), Some(errno));
        assert!(!error.to_string().is_empty());
    }
    assert_eq!(Error::from_errno(156_384_765).kind(), ErrorKind::Terminated);
}

#[test]
fn an_error_says_what_was_attempted_where_and_why() {
    let (ctx, _watchdog) = setup();
    let first = Pull::bind(&ctx, ANY_PORT).unwrap();
    let error = Pull::bind(&ctx, first.endpoint()).unwrap_err();
    let expected = format!("cannot bind PULL to \"{}\": Address already in use", first.endpoint());
    assert!(error.to_string().starts_with(&expected), "{error}");
    assert_eq!((error.kind(), error.errno()), (ErrorKind::AddrInUse, Some(libc::EADDRINUSE)));
    assert_eq!(io::Error::from(error).kind(), io::ErrorKind::AddrInUse);
}

#[test]
fn a_handlers_error_comes_out_of_the_reactor_as_it_went_in() {
    let (ctx, _watchdog) = setup();
    let mut reactor = Reactor::new().unwrap();
    let push = reactor.add(Push::new(&ctx).unwrap()).unwrap();
    reactor.after(Default::default(), move |_, cx| Ok(cx[push].try_send("x")?));
    let error = reactor.run(&mut ()).unwrap_err();
    assert_eq!((error.kind(), error.errno()), (ErrorKind::WouldBlock, Some(libc::EAGAIN)));

    reactor.after(Default::default(), |_, _| Err(std::fmt::Error.into()));
    assert_eq!(reactor.run(&mut ()).unwrap_err().downcast_ref(), Some(&std::fmt::Error));
}

#[test]
fn the_usual_mistakes_are_named() {
    let (ctx, _watchdog) = setup();
    let (mut rep, mut req) = (Rep::bind(&ctx, "inproc://x").unwrap(), Req::new(&ctx).unwrap());
    let says = |error: Error, cause| assert!(error.to_string().contains(cause), "{error}");
    says(req.try_send("a").unwrap_err().into(), "neither bound nor connected");
    req.connect("inproc://x").unwrap();
    says(req.try_recv().unwrap_err(), "no request is waiting");
    says(rep.send("a").unwrap_err().into(), "no request has been received");
    req.send("a").unwrap();
    says(req.send("b").unwrap_err().into(), "relaxed(true)");
    rep.recv().unwrap();
    says(rep.try_recv().unwrap_err(), "has not been replied to");

    let mut sub = Sub::connect(&ctx, "inproc://y").unwrap();
    says(sub.recv_timeout(MOMENT).unwrap_err(), "subscribed to nothing");
    sub.subscribe("").unwrap();
    assert!(sub.recv_timeout(MOMENT).unwrap_err().to_string().ends_with("arrived in time"));
}

#[test]
fn an_error_made_from_a_kind_behaves_as_the_real_one() {
    let (ctx, _watchdog) = setup();
    let real = Push::new(&ctx).unwrap().try_send(["a", "b"]).unwrap_err();
    for failed in [real, SendError::new(ErrorKind::WouldBlock, ["a", "b"])] {
        assert_eq!(failed.kind(), ErrorKind::WouldBlock);
        assert_eq!(io::Error::from(failed.error().clone()).kind(), io::ErrorKind::WouldBlock);
        assert_eq!(failed.into_msg(), ["a", "b"]);
    }
    let error = Error::from(ErrorKind::Terminated);
    assert!(error.is_shutdown());
    assert_eq!(error.to_string(), "the context was shut down");
    assert_eq!(SendError::new(Error::new(ErrorKind::Other, "mine"), "").to_string(), "mine");
}
