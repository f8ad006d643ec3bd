//! Frames as lists, numbers and JSON.

use std::borrow::Cow;
use std::sync::Arc;

use serde_json::Value;
use zmqkit::{Error, ErrorKind, Frame, Msg, Req};

use crate::common::{ANY_PORT, Process, python, setup};

#[test]
fn a_message_moves_to_and_from_a_vec_of_frames_and_copies_a_slice() {
    let frames = vec![Frame::from("a"), Frame::from(vec![7; 100])];
    let address = frames[1].as_ptr();
    let msg = Msg::from(frames);
    assert_eq!(Msg::copy_from_frames(&msg[..1]), "a");
    let frames = Vec::from(msg);
    assert_eq!((frames.len(), frames[1].as_ptr()), (2, address));
}

#[test]
fn untyped_literals_are_still_bytes() {
    assert_eq!(Msg::from(&[][..]), "");
    assert_eq!(Msg::from(&Vec::new()), "");
    assert_eq!(Msg::from(vec![104, 105]), "hi");
    assert_eq!(Frame::from(vec![104, 105]), "hi");
}

#[test]
fn a_frame_is_an_array_only_of_its_own_length() {
    let frame = Frame::from([0, 0, 1, 2]);
    assert_eq!(u32::from_be_bytes(frame.to_array().unwrap()), 258);
    for error in [frame.to_array::<3>().unwrap_err(), frame.to_array::<8>().unwrap_err()] {
        assert_eq!(error.kind(), ErrorKind::InvalidData);
        assert!(error.to_string().contains("has 4 bytes"), "{error}");
    }
}

#[test]
fn numbers_are_sent_in_place_and_released() {
    let numbers: Arc<[f32]> = [1.5; 100].into();
    let frame = Frame::from_numbers(numbers.clone());
    assert_eq!((frame.as_ptr(), frame.len()), (numbers.as_ptr().cast(), 400));
    assert!(matches!(frame.numbers::<f32>(), Ok(Cow::Borrowed(read)) if *read == *numbers));
    drop(frame);
    assert_eq!(Arc::strong_count(&numbers), 1);
    assert!(Frame::from_numbers(Vec::<f64>::new()).to_numbers::<f64>().unwrap().is_empty());
}

#[test]
fn numbers_are_read_at_every_alignment_but_never_cut() {
    static BYTES: [u8; 24] = *b"abcdefghijklmnopqrstuvwx";
    for offset in 0..8 {
        let bytes = &BYTES[offset..offset + 16];
        let expected = [0, 8].map(|at| u64::from_ne_bytes(bytes[at..at + 8].try_into().unwrap()));
        assert_eq!(Frame::from_static(bytes).to_numbers::<u64>().unwrap(), expected);
    }
    let error = Frame::from("seven!!").to_numbers::<f32>().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidData);
    assert_eq!(
        error.to_string(),
        "cannot read a frame as f32: its 7 bytes are not a multiple of 4"
    );
    assert!(Frame::from("a").to_numbers::<()>().is_err());
}

#[test]
#[ignore = "needs pyzmq and numpy"]
fn numbers_go_to_numpy_and_back() {
    let (ctx, _watchdog) = setup();
    let mut socket = Req::bind(&ctx, ANY_PORT).unwrap();
    let mut peer = Process::spawn(python("numpy_arrays.py").arg(socket.endpoint()));
    let floats = |step: f32| (0..1000_u16).map(|n| f32::from(n) * step).collect::<Vec<_>>();
    let integers = Frame::from_numbers(vec![-1_i64 << 61, 0, 1, 2, 3]);
    socket.send([Frame::from_numbers(floats(0.25)), integers]).unwrap();

    let reply = socket.recv().unwrap();
    assert_eq!((reply.len(), reply[0].to_numbers().unwrap()), (17, floats(0.5)));
    for frame in reply[1..].iter().step_by(2) {
        assert_eq!(frame.to_numbers::<i64>().unwrap(), [-1 << 62, 0, 2, 4, 6]);
    }
    peer.succeed();
}

#[test]
fn a_json_error_passes_through_the_question_mark() {
    let parse = |frame: Frame| Ok::<Value, Error>(serde_json::from_slice(&frame)?);
    assert_eq!(parse("[1]".into()).unwrap()[0], 1);
    let error = parse("[1,\n?".into()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidData);
    assert_eq!(error.downcast_ref::<serde_json::Error>().unwrap().line(), 2);
}
