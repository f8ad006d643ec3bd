//! The byte formats, against czmq itself.

use std::process::Command;

use zmqkit::Msg;

use crate::common::Process;
use crate::peer::{from_hex, to_hex};

#[test]
#[ignore = "needs czmq"]
fn encodings_and_signals_are_czmqs_byte_for_byte() {
    let dir = tempfile::tempdir().unwrap();
    let program = dir.path().join("codec");
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/peers/czmq_codec.c");
    Process::run(Command::new("cc").args([source, "-lczmq", "-o"]).arg(&program));
    let czmq = |verb: &str, arguments: &[String]| {
        Process::run(Command::new(&program).arg(verb).args(arguments))
    };

    let mut rng = fastrand::Rng::with_seed(50);
    for lengths in [&[][..], &[0], &[2, 0], &[254, 255, 256], &[0, 40_000, 1]] {
        let msg: Msg =
            lengths.iter().map(|&len| (0..len).map(|_| rng.u8(..)).collect::<Vec<_>>()).collect();
        let frames: Vec<_> = msg.iter().map(|frame| to_hex(frame)).collect();
        let theirs = from_hex(&czmq("encode", &frames)[0]);
        assert!(
            msg.encode().unwrap() == theirs && Msg::decode(&theirs).unwrap() == msg,
            "{lengths:?}"
        );
        assert!(czmq("decode", &[to_hex(&msg.encode().unwrap())]) == frames, "{lengths:?}");
    }
    for status in [0, 1, 255] {
        let theirs = Msg::from(from_hex(&czmq("signal", &[status.to_string()])[0]));
        assert_eq!((theirs.as_signal(), &theirs), (Some(status), &Msg::signal(status)));
    }
}
