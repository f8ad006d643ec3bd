use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use zmqkit::{Context, ErrorKind, Frame, Msg, Pull, Push, Sub, XPub};

use crate::common::{ANY_PORT, setup, watchdog};

struct Counted(Vec<u8>, Arc<AtomicUsize>);

impl AsRef<[u8]> for Counted {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.1.fetch_add(1, Ordering::SeqCst);
    }
}

fn counted() -> (Frame, Arc<AtomicUsize>) {
    let drops = Arc::<AtomicUsize>::default();
    (Frame::from_owner(Counted(vec![7; 1 << 20], drops.clone())), drops)
}

#[test]
fn every_constructor_gives_the_right_bytes_on_both_sides_of_the_inline_limit() {
    for len in [0, 1, 33, 34, 4096] {
        let bytes: Vec<u8> = (0..len).map(|n| n as u8).collect();
        assert_eq!(Frame::try_zeroed(len).unwrap(), vec![0; len]);
        let frames = [
            Frame::from(&bytes[..]),
            Frame::from(bytes.clone()),
            Frame::from(Arc::<[u8]>::from(&bytes[..])),
            Frame::from_owner(bytes.clone()),
            Frame::try_filled(len, |buffer| buffer.copy_from_slice(&bytes)).unwrap(),
        ];
        for mut frame in frames {
            let (shared, cloned) = (frame.share(), frame.clone());
            drop(frame);
            assert_eq!([shared, cloned], [&bytes[..]; 2]);
        }
    }
    assert_eq!(Frame::from_owner(*b"inside the owner"), "inside the owner");
}

#[test]
fn an_impossible_size_is_an_error() {
    let most = isize::MAX as usize;
    // With 32 bits, half of the address space can be had.
    let large: &[usize] = if usize::BITS == 64 { &[most, most / 2] } else { &[] };
    for &len in [usize::MAX, usize::MAX - 8, most + 1].iter().chain(large) {
        assert_eq!(Frame::try_zeroed(len).unwrap_err().kind(), ErrorKind::OutOfMemory);
    }
}

#[test]
fn owned_buffers_cross_inproc_without_a_copy() {
    static STATIC: [u8; 100] = [1; 100];
    fn with_address<T: AsRef<[u8]> + Into<Frame>>(buffer: T) -> (*const u8, Frame) {
        (buffer.as_ref().as_ptr(), buffer.into())
    }
    let (ctx, _watchdog) = setup();
    let mut pull = Pull::bind(&ctx, "inproc://frames").unwrap();
    let mut push = Push::connect(&ctx, pull.endpoint()).unwrap();
    for (address, frame) in [
        with_address(vec![1; 100]),
        with_address(Box::<[u8]>::from([1; 100])),
        with_address("x".repeat(100)),
        with_address(Arc::<[u8]>::from([1; 100])),
        with_address(bytes::Bytes::from(vec![1; 100])),
        (STATIC.as_ptr(), Frame::from_static(&STATIC)),
    ] {
        push.send(frame).unwrap();
        let arrived = bytes::Bytes::from(pull.recv().unwrap().pop().unwrap());
        assert_eq!((arrived.as_ptr(), arrived.len()), (address, 100));
    }
}

#[test]
fn an_owner_survives_a_failed_send_and_is_dropped_once() {
    let (ctx, _watchdog) = setup();
    let (frame, drops) = counted();
    let refused =
        Push::bind(&ctx, "inproc://nobody").unwrap().try_send(frame).unwrap_err().into_msg();
    assert_eq!((refused[0].len(), drops.load(Ordering::SeqCst)), (1 << 20, 0));
    drop(refused);
    assert_eq!(drops.load(Ordering::SeqCst), 1);
}

#[test]
fn an_owner_is_dropped_once_after_a_fan_out() {
    let (ctx, _watchdog) = setup();
    let mut publisher =
        XPub::builder(&ctx).verbosity(zmqkit::Verbosity::All).bind("inproc://fan").unwrap();
    let mut subscribers =
        [(); 3].map(|()| Sub::builder(&ctx).subscribe("").connect("inproc://fan").unwrap());
    (0..3).for_each(|_| assert_eq!(publisher.recv().unwrap(), "\x01"));

    let (frame, drops) = counted();
    let address = frame.as_ptr();
    publisher.send(frame).unwrap();
    for subscriber in &mut subscribers {
        assert_eq!(drops.load(Ordering::SeqCst), 0);
        assert_eq!(subscriber.recv().unwrap()[0].as_ptr(), address);
    }
    assert_eq!(drops.load(Ordering::SeqCst), 1);
}

#[test]
fn an_owner_may_hold_the_last_context() {
    struct Holder(Option<Context>, std::sync::mpsc::Sender<()>);
    impl AsRef<[u8]> for Holder {
        fn as_ref(&self) -> &[u8] {
            b"held"
        }
    }
    impl Drop for Holder {
        fn drop(&mut self) {
            self.0 = None;
            self.1.send(()).unwrap();
        }
    }
    let (_watchdog, dir) = (watchdog(), tempfile::tempdir().unwrap());
    let (ctx, (dropped, has_dropped)) = (Context::new().unwrap(), std::sync::mpsc::channel());
    let endpoint = crate::common::unbound(&dir, "late");
    let mut push = Push::builder(&ctx).linger(None).connect(&endpoint).unwrap();
    push.send(Frame::from_owner(Holder(Some(ctx), dropped))).unwrap();
    drop(push);

    assert_eq!(Pull::bind(&Context::new().unwrap(), endpoint).unwrap().recv().unwrap(), "held");
    has_dropped.recv().unwrap();
}

#[test]
fn a_message_and_its_properties_outlive_their_context() {
    let (ctx, _watchdog) = setup();
    let mut pull = Pull::bind(&ctx, ANY_PORT).unwrap();
    let mut push = Push::connect(&ctx, pull.endpoint()).unwrap();
    push.send(vec![5; 100]).unwrap();
    let msg = pull.recv().unwrap();
    drop((push, pull, ctx));

    assert_eq!(msg[0], [5; 100]);
    assert_eq!(
        (msg.peer_address(), msg.property("Socket-Type")),
        (Some("127.0.0.1"), Some("PUSH"))
    );
    assert_eq!((msg.user_id(), msg.property("a\0b")), (None, None));
}

#[test]
fn frames_compare_hash_and_print_as_bytes() {
    let frame = Frame::from("héllo");
    assert!(frame == "héllo" && "héllo".as_bytes() == frame);
    assert!(frame.cmp(&"i".into()).is_lt());
    assert!(HashSet::from([frame.clone()]).contains("héllo".as_bytes()));
    assert_eq!(format!("{frame} {frame:?}"), r#"héllo "h\xc3\xa9llo""#);
    assert_eq!(Frame::from("\x1b[2J").to_string(), "1B5B324A");
    assert!(Frame::from([0xFF]).to_str().is_err());
}

#[test]
fn frames_and_messages_are_small_and_thread_safe() {
    fn size<T: Send + Sync>() -> usize {
        size_of::<T>()
    }
    assert_eq!((size::<Frame>(), size::<Msg>()), (64, 72));
    assert_eq!(size::<zmqkit::Error>(), size::<usize>());
}
