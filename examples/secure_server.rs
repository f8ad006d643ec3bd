//! An encrypted echo server that admits only the clients whose `.key` files are in a folder.
//! Another thread watches the folder, so clients can be added and revoked while it runs.

use std::time::Duration;

use zmqkit::security::{Authenticator, AuthenticatorHandle, KeyPair};
use zmqkit::{Actor, Context, Reactor, Rep, Result, interrupt};

fn watch_folder(ctx: &Context, auth: AuthenticatorHandle) -> Result<Actor> {
    Actor::spawn(ctx, move |start| {
        let (_pipe, mut last_fault) = (start.ready(), None);
        loop {
            interrupt::sleep(Duration::from_secs(1))?;
            // A bad file is no reason to stop: a reload that fails only takes access away.
            let fault = auth.reload_if_changed().err().map(|error| error.to_string());
            if fault != last_fault {
                eprintln!("{}", fault.as_deref().unwrap_or("the folder is in order again"));
                last_fault = fault;
            }
        }
    })
}

fn serve(endpoint: &str, secret_certificate: &str, client_folder: &str) -> Result<()> {
    let (ctx, keys) = (Context::new()?, KeyPair::load(secret_certificate)?);
    let auth = Authenticator::builder(&ctx).certificate_folder(client_folder).spawn()?;
    let socket = Rep::builder(&ctx).curve_server(&keys).max_frame_size(16 << 20).bind(endpoint)?;
    let _watcher = watch_folder(&ctx, auth.handle())?;
    println!("endpoint: {}", socket.endpoint());

    let mut reactor = Reactor::new()?;
    let (auth, socket) = (reactor.add(auth)?, reactor.add(socket)?);
    reactor.on_message(socket, move |_, cx, request| Ok(cx[socket].send(request)?));
    reactor.on_message(auth, |_, _, decision| {
        println!("{decision}");
        Ok(())
    });
    reactor.run(&mut ())?;
    Ok(())
}

fn main() -> Result<()> {
    interrupt::enable()?;
    let [endpoint, certificate, folder] = &std::env::args().collect::<Vec<_>>()[1..] else {
        eprintln!("usage: secure_server ENDPOINT SERVER_SECRET_CERT CLIENT_CERT_FOLDER");
        std::process::exit(2)
    };
    serve(endpoint, certificate, folder)
}
