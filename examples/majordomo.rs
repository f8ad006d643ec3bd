//! Named services behind one endpoint. Run each line in a terminal of its own:
//!
//! ```sh
//! majordomo broker tcp://127.0.0.1:5555
//! majordomo worker tcp://127.0.0.1:5555 echo
//! majordomo client tcp://127.0.0.1:5555 echo hello
//! ```
//!
//! Any of the three can be another implementation of Majordomo 0.1.

use zmqkit::patterns::{Client, Majordomo, Worker};
use zmqkit::{Context, Msg, Result};

fn main() -> Result<()> {
    zmqkit::interrupt::enable()?;
    let (ctx, args) = (Context::new()?, std::env::args().skip(1).collect::<Vec<_>>());
    match args.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["broker", endpoint] => {
            let broker = Majordomo::bind(&ctx, endpoint)?;
            println!("endpoint: {}", broker.endpoint());
            broker.run()?;
        }
        ["worker", endpoint, service] => {
            let echo = |request| Ok(request);
            Worker::connect(&ctx, endpoint, echo)?.service(service).run()?;
        }
        ["client", endpoint, service, ref frames @ ..] if !frames.is_empty() => {
            let request: Msg = frames.iter().copied().collect();
            for frame in Client::connect(&ctx, endpoint)?.request_service(service, request)? {
                println!("{frame}");
            }
        }
        _ => {
            eprintln!("usage: majordomo broker ENDPOINT");
            eprintln!("       majordomo worker ENDPOINT SERVICE");
            eprintln!("       majordomo client ENDPOINT SERVICE FRAME...");
            std::process::exit(2)
        }
    }
    Ok(())
}
