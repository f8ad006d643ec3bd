//! One socket, driven line by line from standard input. `scripted.py` is its twin.
//!
//! Arguments: `KIND bind|connect ENDPOINT IDENTITY`. Commands: `send HEX,HEX,...`, and `recv`,
//! which prints `got HEX,HEX,...`, or `got none` after 50 ms.

use std::error::Error;
use std::io::stdin;

fn from_hex(text: &str) -> Result<Vec<u8>, std::num::ParseIntError> {
    (0..text.len()).step_by(2).map(|at| u8::from_str_radix(&text[at..at + 2], 16)).collect()
}

fn to_hex(frame: &[u8]) -> String {
    frame.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn main() -> Result<(), Box<dyn Error>> {
    let [_, kind, side, endpoint, identity] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: scripted KIND bind|connect ENDPOINT IDENTITY".into());
    };
    let kinds = [
        zmq::PAIR,
        zmq::PUB,
        zmq::SUB,
        zmq::REQ,
        zmq::REP,
        zmq::DEALER,
        zmq::ROUTER,
        zmq::PULL,
        zmq::PUSH,
    ];
    let kind =
        kinds.into_iter().find(|known| format!("{known:?}") == *kind).ok_or("unknown kind")?;
    let socket = zmq::Context::new().socket(kind)?;
    socket.set_identity(identity.as_bytes())?;
    match kind {
        zmq::SUB => socket.set_subscribe(b"")?,
        zmq::ROUTER => socket.set_router_mandatory(true)?,
        _ => {}
    }
    if side == "bind" {
        socket.bind(endpoint)?
    } else {
        socket.connect(endpoint)?
    }
    println!("endpoint {}", socket.get_last_endpoint()?.map_err(|_| "the endpoint is not text")?);

    for line in stdin().lines() {
        if let Some(frames) = line?.strip_prefix("send ") {
            let frames = frames.split(',').map(from_hex).collect::<Result<Vec<_>, _>>()?;
            // A ROUTER's peer may not have connected yet.
            while let Err(error) = socket.send_multipart(&frames, 0) {
                if error != zmq::Error::EHOSTUNREACH {
                    return Err(error.into());
                }
                socket.poll(zmq::POLLIN, 1)?;
            }
        } else if socket.poll(zmq::POLLIN, 50)? > 0 {
            let frames: Vec<_> =
                socket.recv_multipart(0)?.iter().map(|frame| to_hex(frame)).collect();
            println!("got {}", frames.join(","));
        } else {
            println!("got none");
        }
    }
    Ok(())
}
