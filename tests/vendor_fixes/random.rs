//! libzmq's random numbers. Seeding `rand` anew stands for a new run.

use zmqkit::{Context, Req, Router};

use crate::common::PATIENCE;

/// A generated identity and a correlation id, and then the program's own next number.
fn run() -> (zmqkit::Msg, i32) {
    // SAFETY: takes no pointer, and glibc and musl allow it from any thread.
    unsafe { libc::srand(1) };
    let ctx = Context::new().unwrap();
    let mut router = Router::bind(&ctx, "inproc://server").unwrap();
    let mut client = Req::builder(&ctx).correlate(true).connect("inproc://server").unwrap();
    client.send("request").unwrap();
    // SAFETY: as above.
    (router.recv_timeout(PATIENCE).unwrap(), unsafe { libc::rand() })
}

#[test]
fn random_numbers_differ() {
    let ((first, own), (second, _)) = (run(), run());
    assert!(first[0] != second[0] && first[1] != second[1], "{first:?} and {second:?}");
    // SAFETY: as above.
    let undisturbed = unsafe {
        libc::srand(1);
        libc::rand()
    };
    assert_eq!(own, undisturbed);
}
