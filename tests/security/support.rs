//! What these tests share.

use std::fmt::Debug;
use std::path::Path;

use zmqkit::security::{Authenticator, Certificate, KeyPair, Refusal};
use zmqkit::{Context, Dealer, HandshakeFailure, Monitor, Msg, SocketBuilder, SocketEventKind};

use crate::common::{ANY_PORT, PATIENCE, await_event};

pub(crate) type Builder = SocketBuilder<zmqkit::kind::Dealer>;

/// The client's pair in the `zmq_curve` manual.
pub(crate) const PUBLIC: &str = "Yne@$w-vo<fVvi]a<NY6T1ed:M$fCG*[IaLV{hID";
pub(crate) const SECRET: &str = "D:)Q[IlAW!ahhC2ac:9*A}h:p?([4%wOTJ%JR%cs";

pub(crate) fn new_keys() -> KeyPair {
    KeyPair::generate().unwrap()
}

/// A socket whose monitor has missed nothing.
pub(crate) fn dial(builder: Builder, endpoint: &str) -> (Dealer, Monitor) {
    let mut socket = builder.linger(std::time::Duration::ZERO).build().unwrap();
    let monitor = socket.monitor().unwrap();
    socket.connect(endpoint).unwrap();
    (socket, monitor)
}

/// How the next handshake ends.
pub(crate) fn handshake(monitor: &mut Monitor) -> Result<(), HandshakeFailure> {
    use SocketEventKind::{HandshakeFailed, HandshakeSucceeded};
    match await_event(monitor, |kind| matches!(kind, HandshakeSucceeded | HandshakeFailed(_))).kind
    {
        HandshakeFailed(failure) => Err(failure),
        _ => Ok(()),
    }
}

#[track_caller]
pub(crate) fn assert_fails<T: Debug>(result: zmqkit::Result<T>, cause: &str) -> zmqkit::Error {
    let error = result.unwrap_err();
    assert!(error.to_string().contains(cause), "{error:?} does not say {cause:?}");
    error
}

/// What libzmq tells a server's monitor when no authenticator is bound.
pub(crate) const NO_AUTHENTICATOR: HandshakeFailure =
    HandshakeFailure::Broken { errno: libc::EFAULT };

/// Connects and sends. Gives the message as the server got it, or the authenticator's refusal,
/// having checked that the client's monitor agrees.
pub(crate) fn knock(
    auth: &mut Authenticator,
    server: &mut Dealer,
    client: Builder,
) -> Result<Msg, Refusal> {
    let (mut client, mut monitor) = dial(client, server.endpoint());
    // A client that has already been refused has nowhere to queue it.
    let _ = client.try_send("knock");
    let (outcome, verdict) = (handshake(&mut monitor), auth.try_recv().unwrap().unwrap().verdict);
    let status = if matches!(verdict, Err(Refusal::Failed(_))) { 500 } else { 400 };
    assert_eq!(outcome.err(), verdict.is_err().then_some(HandshakeFailure::Refused { status }));
    let msg = verdict.map(|_| server.recv_timeout(PATIENCE).unwrap());
    assert_eq!(server.try_recv().unwrap(), None);
    msg
}

/// Logs in to a new PLAIN server.
pub(crate) fn log_in(
    ctx: &Context,
    auth: &mut Authenticator,
    name: &str,
    password: &str,
) -> Result<Msg, Refusal> {
    let mut server = Dealer::builder(ctx).plain_server().bind(ANY_PORT).unwrap();
    knock(auth, &mut server, Dealer::builder(ctx).plain_client(name, password))
}

/// Shows `keys` to a new CURVE server.
pub(crate) fn present(
    ctx: &Context,
    auth: &mut Authenticator,
    keys: &KeyPair,
) -> Result<Msg, Refusal> {
    let server_keys = new_keys();
    let mut server = Dealer::builder(ctx).curve_server(&server_keys).bind(ANY_PORT).unwrap();
    knock(auth, &mut server, Dealer::builder(ctx).curve_client(keys, server_keys.public_key()))
}

/// Saves a new certificate as `NAME.key` and `NAME.key_secret`, with its name as metadata.
pub(crate) fn enrol(folder: &Path, name: &str) -> KeyPair {
    let keys = new_keys();
    let certificate = Certificate::from(keys.clone()).with_metadata("name", name);
    certificate.save(folder.join(format!("{name}.key"))).unwrap();
    keys
}

/// The same text as people and their editors save it.
pub(crate) fn as_people_save(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let utf32 = |unit: fn(u32) -> [u8; 4]| marked.chars().map(u32::from).flat_map(unit).collect();
    vec![
        ("clean", text.into()),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("CRCRLF", text.replace('\n', "\r\r\n").into()),
        ("UTF-8 with a mark", marked.clone().into()),
        ("UTF-16LE with a mark", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE with a mark", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16LE", utf16(text, u16::to_le_bytes)),
        ("UTF-16BE", utf16(text, u16::to_be_bytes)),
        ("UTF-32LE", utf32(u32::to_le_bytes)),
        ("UTF-32BE", utf32(u32::to_be_bytes)),
        ("tabs", text.replace("    ", "\t").replace('=', "\t=\t").into()),
        ("no-break spaces", text.replace("    ", "\u{a0}\u{a0}").into()),
        ("indented", format!("  {}", text.replace('\n', "\n  ")).into()),
        ("not indented", text.replace("    ", "").into()),
        ("trailing space", text.replace('\n', " \t\n").into()),
        ("no last line end", text.trim_end().into()),
        ("Ctrl-Z", format!("{text}\x1a").into()),
        ("comments", text.replace('\n', "\n\n  # a = 'b\n").into()),
        ("a Latin-1 comment", [b"# Zo\xeb\n", text.as_bytes()].concat()),
    ]
}
