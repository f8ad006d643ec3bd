//! `zmq`, `tmq` and zmqkit in one program, with `zmq-sys/` patched in. `.ci/drop-in` runs it.

use std::error::Error;
use std::time::Duration;

use futures_util::{SinkExt, StreamExt};
use zmqkit::security::KeyPair;
use zmqkit::{Context, Dealer, ErrorKind, Pull, Push, Rep, Router, SocketEventKind};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const ANY_PORT: &str = "tcp://127.0.0.1:*";
const PATIENCE: Duration = Duration::from_secs(60);

/// A socket of the `zmq` crate, whose waits all end.
fn theirs(ctx: &zmq::Context, kind: zmq::SocketType) -> Outcome<zmq::Socket> {
    let socket = ctx.socket(kind)?;
    socket.set_rcvtimeo(PATIENCE.as_millis() as i32)?;
    socket.set_sndtimeo(PATIENCE.as_millis() as i32)?;
    socket.set_linger(0)?;
    Ok(socket)
}

fn bind(socket: &zmq::Socket) -> Outcome<String> {
    socket.bind(ANY_PORT)?;
    Ok(socket.get_last_endpoint()?.or(Err("the endpoint is not text"))?)
}

fn monitor(ctx: &zmq::Context, socket: &zmq::Socket, events: i32) -> Outcome<zmq::Socket> {
    socket.monitor("inproc://events", events)?;
    let reader = theirs(ctx, zmq::PAIR)?;
    reader.connect("inproc://events")?;
    Ok(reader)
}

/// `from_raw` panics on an event that stock libzmq lacks.
fn next_event(monitor: &zmq::Socket) -> Outcome<zmq::SocketEvent> {
    let frames = monitor.recv_multipart(0)?;
    assert_eq!((frames.len(), frames[0].len()), (2, 6));
    Ok(zmq::SocketEvent::from_raw(u16::from_ne_bytes([frames[0][0], frames[0][1]])))
}

#[test]
fn the_zmq_crate_has_our_version_and_speaks_curve() -> Outcome {
    assert_eq!((zmq::version(), zmq::has("curve")), ((4, 3, 5), Some(true)));
    let (server, keys) = (theirs(&zmq::Context::new(), zmq::PULL)?, zmq::CurveKeyPair::new()?);
    server.set_curve_server(true)?;
    server.set_curve_secretkey(&keys.secret_key)?;
    let server_key = zmq::z85_encode(&keys.public_key)?.parse()?;
    let client = Push::builder(&Context::new()?).curve_client(&KeyPair::generate()?, server_key);
    let mut client = client.connect(bind(&server)?)?;
    client.send("secret")?;
    assert_eq!(server.recv_bytes(0)?, b"secret");
    Ok(())
}

#[tokio::test]
async fn tmq_and_zmqkit_talk_on_one_runtime() -> Outcome {
    let mut server = Rep::bind(&Context::new()?, ANY_PORT)?.into_async()?;
    let mut client = tmq::dealer(&tmq::Context::new()).connect(server.endpoint())?;
    let exchange = async {
        for round in (0..100).map(|round| round.to_string()) {
            client.send(tmq::Multipart::from(vec!["", &round])).await?;
            let request = server.recv().await?;
            server.send(request).await?;
            let reply = client.next().await.ok_or("the stream ended")??;
            assert_eq!(reply[1].as_str(), Some(&*round));
        }
        Ok(())
    };
    tokio::time::timeout(PATIENCE, exchange).await?
}

/// Stock libzmq ignores the second peer for good. zmqkit's own monitors have an event for this.
#[test]
fn a_fix_reaches_the_zmq_crate_and_no_private_event_does() -> Outcome {
    let ctx = zmq::Context::new();
    let router = theirs(&ctx, zmq::ROUTER)?;
    let events = monitor(&ctx, &router, zmq::SocketEvent::ALL as i32)?;
    let (endpoint, twin) = (bind(&router)?, Dealer::builder(&Context::new()?).identity("twin"));
    let mut first = twin.connect(&endpoint)?;
    first.send("first")?;
    assert_eq!(router.recv_multipart(0)?[1], b"first");
    let mut second = twin.connect(&endpoint)?;
    second.send("second")?;
    for _ in 0..2 {
        while next_event(&events)? != zmq::SocketEvent::HANDSHAKE_SUCCEEDED {}
    }
    assert_eq!(router.recv_bytes(zmq::DONTWAIT), Err(zmq::Error::EAGAIN));

    drop(first);
    assert_eq!(router.recv_multipart(0)?[1], b"second");
    drop(router);
    while next_event(&events)? != zmq::SocketEvent::MONITOR_STOPPED {}
    Ok(())
}

/// What compiles but differs, as `docs/from-zmq-crate.md` lists it.
mod differences {
    use super::*;

    #[test]
    fn a_timeout_is_not_would_block() -> Outcome {
        let old = theirs(&zmq::Context::new(), zmq::DEALER)?;
        old.set_rcvtimeo(1)?;
        old.set_sndtimeo(1)?;
        assert_eq!(old.recv_bytes(0), Err(zmq::Error::EAGAIN));
        assert_eq!(old.send("x", 0), Err(zmq::Error::EAGAIN));

        let mut new = Dealer::new(&Context::new()?)?;
        for timeout in [Duration::from_millis(1), Duration::ZERO] {
            new.set_default_recv_timeout(timeout)?;
            new.set_default_send_timeout(timeout)?;
            assert_eq!(new.recv().unwrap_err().kind(), ErrorKind::TimedOut);
            assert_eq!(new.send("x").unwrap_err().kind(), ErrorKind::TimedOut);
        }
        assert_eq!(new.try_send("x").unwrap_err().kind(), ErrorKind::WouldBlock);
        Ok(())
    }

    #[test]
    fn a_mark_of_zero_is_refused() -> Outcome {
        theirs(&zmq::Context::new(), zmq::PUSH)?.set_sndhwm(0)?;
        let new = Push::builder(&Context::new()?);
        assert_eq!(new.clone().send_hwm(0).build().unwrap_err().kind(), ErrorKind::InvalidInput);
        assert_eq!(new.send_hwm(None).build()?.options()?.send_hwm, None);
        Ok(())
    }

    #[test]
    fn an_identity_that_starts_with_zero_is_refused() -> Outcome {
        let identity = 7_u32.to_be_bytes();
        theirs(&zmq::Context::new(), zmq::DEALER)?.set_identity(&identity)?;
        let new = Dealer::builder(&Context::new()?).identity(identity);
        assert_eq!(new.build().unwrap_err().kind(), ErrorKind::InvalidInput);
        Ok(())
    }

    #[test]
    fn a_monitor_has_no_filter() -> Outcome {
        let (old_ctx, ctx) = (zmq::Context::new(), Context::new()?);
        let old = theirs(&old_ctx, zmq::PULL)?;
        let events = monitor(&old_ctx, &old, zmq::SocketEvent::ACCEPTED as i32)?;
        let _peer = Push::connect(&ctx, bind(&old)?)?;
        assert_eq!(next_event(&events)?, zmq::SocketEvent::ACCEPTED);
        drop(old);

        let mut new = Pull::new(&ctx)?;
        let mut events = new.monitor()?;
        new.bind(ANY_PORT)?;
        assert_eq!(events.recv_timeout(PATIENCE)?.kind, SocketEventKind::Listening);
        Ok(())
    }

    #[test]
    fn the_linger_has_an_end() -> Outcome {
        assert_eq!(zmq::Context::new().socket(zmq::PUSH)?.get_linger()?, -1);
        assert_eq!(Push::new(&Context::new()?)?.options()?.linger, Some(Duration::from_secs(2)));
        Ok(())
    }

    #[test]
    fn a_routers_message_of_one_frame_is_refused() -> Outcome {
        theirs(&zmq::Context::new(), zmq::ROUTER)?.send("peer", 0)?;
        let refused = Router::new(&Context::new()?)?.send("peer").unwrap_err();
        assert_eq!(refused.kind(), ErrorKind::InvalidInput);
        Ok(())
    }
}
