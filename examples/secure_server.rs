//! An encrypted echo server that admits only the clients whose `.key` files are in a folder.
//! It reads the folder again every second, so clients can be added and revoked while it runs.

use std::time::Duration;

use zmqkit::security::{Authenticator, KeyPair};
use zmqkit::{Context, Reactor, Rep, Result};

fn serve(endpoint: &str, secret_certificate: &str, client_folder: &str) -> Result<()> {
    let (ctx, keys) = (Context::new()?, KeyPair::load(secret_certificate)?);
    let auth = Authenticator::builder(&ctx).certificate_folder(client_folder).spawn()?;
    let socket = Rep::builder(&ctx).curve_server(&keys).max_frame_size(16 << 20).bind(endpoint)?;
    println!("endpoint: {}", socket.endpoint());

    let mut reactor = Reactor::new()?;
    let (auth, socket) = (reactor.add(auth)?, reactor.add(socket)?);
    reactor.on_message(socket, move |_, cx, request| Ok(cx[socket].send(request)?));
    reactor.on_message(auth, |_, _, decision| {
        println!("{decision}");
        Ok(())
    });
    reactor.every(Duration::from_secs(1), move |last_fault: &mut Option<String>, cx| {
        // A bad file is no reason to stop: a reload that fails only takes access away.
        let fault = cx[auth].reload().err().map(|error| error.to_string());
        if fault != *last_fault {
            eprintln!("{}", fault.as_deref().unwrap_or("the folder is in order again"));
            *last_fault = fault;
        }
        Ok(())
    });
    reactor.run(&mut None)?;
    Ok(())
}

fn main() -> Result<()> {
    zmqkit::interrupt::enable()?;
    let [endpoint, certificate, folder] = &std::env::args().collect::<Vec<_>>()[1..] else {
        eprintln!("usage: secure_server ENDPOINT SERVER_SECRET_CERT CLIENT_CERT_FOLDER");
        std::process::exit(2)
    };
    serve(endpoint, certificate, folder)
}
