//! Both crates in one program, each talking to the other.

use std::error::Error;

pub fn main() -> Result<(), Box<dyn Error>> {
    // No other libzmq has this limit.
    let mut ours = zmqkit::Rep::builder(&zmqkit::Context::new()?);
    if zmqkit::libzmq::is_vendored() {
        ours = ours.max_frames(2);
    }
    let mut ours = ours.bind("tcp://127.0.0.1:*")?;
    let theirs = zmq::Context::new().socket(zmq::REQ)?;
    theirs.connect(ours.endpoint())?;

    theirs.send("hello", 0)?;
    assert_eq!(ours.recv()?, "hello");
    ours.send("world")?;
    assert_eq!(theirs.recv_bytes(0)?, b"world");

    let (major, minor, patch) = zmq::version();
    println!("zmqkit on {}, zmq on {major}.{minor}.{patch}", zmqkit::libzmq::version());
    Ok(())
}
