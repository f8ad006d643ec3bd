//! CURVE, PLAIN and `keygen`.

use std::fs;

use tempfile::{TempDir, tempdir};
use zmqkit::security::KeyPair;

use crate::probe::field;
use crate::support::*;

/// Has the certificates `server`, `stranger` and `clients/lucy`, and the files `users` and `password`.
pub(crate) fn home() -> TempDir {
    let home = tempdir().unwrap();
    fs::create_dir(home.path().join("clients")).unwrap();
    for name in ["server", "stranger", "clients/lucy"] {
        start_in(&home, &format!("keygen {name}")).end().ok();
    }
    fs::write(home.path().join("users"), "lucy=open sesame\n").unwrap();
    fs::write(home.path().join("password"), "\u{feff}open sesame\r\n").unwrap();
    home
}

pub(crate) const CURVE_SERVER: &str = "--cert server.key_secret --allow-certs clients";
pub(crate) const CURVE_CLIENT: &str = "--server-cert server.key --cert clients/lucy.key_secret";
pub(crate) const PLAIN_SERVER: &str = "--allow-users users";
pub(crate) const PLAIN_CLIENT: &str = "--user lucy --password-file password";

#[test]
fn keygen_prints_the_public_key_and_overwrites_nothing() {
    let home = tempdir().unwrap();
    let made = start_in(&home, "keygen lucy.key").end();
    start_in(&home, "keygen lucy").end().with(FAILED, "Choose a new name");
    let keys = KeyPair::load(home.path().join("lucy.key_secret")).unwrap();
    assert_eq!(made.ok(), format!("{}\n", keys.public_key()));
}

#[test]
fn a_curve_server_admits_only_the_certificates_that_it_allows() {
    let home = home();
    let server = start_in(&home, &format!("reply -b {ANY_PORT} {CURVE_SERVER}"));
    let request =
        |options| start_in(&home, &format!("request -c {} {options} hi", server.endpoint()));

    assert_eq!(request(CURVE_CLIENT).end().ok(), "hi\n");
    let stranger = request("--server-cert server.key --cert stranger.key_secret -t never");
    stranger.end().with(FAILED, "the server allows the client's certificate");
    server.err.after("refused CURVE");

    let _mistaken = request("--server-cert stranger.key");
    server.err.after("--server-cert must be the server's own .key file");
    let _open = request("");
    server.err.after("different security mechanisms");
}

#[test]
fn a_client_of_a_server_for_anyone_needs_no_certificate() {
    let home = home();
    let recv = start_in(
        &home,
        &format!("recv pull -b {ANY_PORT} -n 1 --cert server.key_secret --allow-any-cert"),
    );
    start_in(&home, &format!("send push -c {} --server-cert server.key hi", recv.endpoint()))
        .end()
        .ok();
    assert_eq!(recv.end().ok(), "hi\n");
}

#[test]
fn a_password_comes_from_a_file_or_the_environment() {
    let home = home();
    let recv = start_in(&home, &format!("recv pull -b {ANY_PORT} -n 2 {PLAIN_SERVER}"));
    let line = format!("send push -c {} hi", recv.endpoint());
    let with = |password| {
        Running::new(command(&format!("{line} --user lucy")).env("ZMQKIT_PASSWORD", password)).end()
    };
    assert!(!with("guess").with(FAILED, "Check the password").err.contains("guess"));
    with("open sesame").ok();
    start_in(&home, &format!("{line} {PLAIN_CLIENT}")).end().ok();
    assert_eq!(recv.end().ok(), "hi\nhi\n");
}

#[test]
fn each_side_of_a_broker_admits_only_its_own() {
    let home = home();
    let sides = format!(
        "{CURVE_SERVER} --backend-cert server.key_secret --backend-allow-certs stranger.key"
    );
    let broker =
        start_in(&home, &format!("balancer --frontend {ANY_PORT} --backend {ANY_PORT} {sides}"));
    let [front, back] =
        ["frontend", "backend"].map(|side| broker.err.after(&format!("{side} is listening on")));

    let worker = "--server-cert server.key --cert stranger.key_secret";
    let _worker = start_in(&home, &format!("reply --worker -c {back} {worker}"));
    let request = |at, options| start_in(&home, &format!("request -c {at} {options} hi")).end();
    assert_eq!(request(&front, CURVE_CLIENT).ok(), "hi\n");
    request(&front, worker).with(FAILED, "refused");
    request(&back, CURVE_CLIENT).with(FAILED, "refused");
}

#[test]
fn probe_shows_a_secured_kind_to_a_client_alone() {
    let home = home();
    for (mechanism, server, client, other) in [
        ("CURVE", CURVE_SERVER, CURVE_CLIENT, PLAIN_CLIENT),
        ("PLAIN", PLAIN_SERVER, PLAIN_CLIENT, CURVE_CLIENT),
    ] {
        let recv = start_in(&home, &format!("recv pull -b {ANY_PORT} {server}"));
        let probe =
            |options| start_in(&home, &format!("probe {} -t 1m {options}", recv.endpoint())).end();
        let report = probe("");
        assert_eq!(field(&report, "mechanism"), mechanism);
        assert!(field(&report, "kind").starts_with("shown only to a client"));
        assert_eq!(field(&probe(client), "kind"), "PULL");
        probe(other).with(FAILED, "the peer does not use");
    }
}

#[test]
fn options_and_files_that_cannot_work_say_what_would() {
    let home = home();
    fs::write(home.path().join("spaced"), "sesame \n").unwrap();
    fs::write(home.path().join("twice"), "lucy\nsesame\n").unwrap();
    for (options, status, advice) in [
        ("--cert server.key_secret", USAGE, "--cert needs a role"),
        ("--allow-any-cert", USAGE, "add --cert FILE"),
        ("--user lucy", USAGE, "add --password-file FILE, or set ZMQKIT_PASSWORD"),
        ("--password-file password", USAGE, "a server takes --allow-users"),
        ("--user lucy --server-cert server.key", USAGE, "one role"),
        ("--cert server.key --allow-any-cert", FAILED, "usually in server.key_secret"),
        ("--server-cert missing.key", FAILED, "missing.key"),
        ("--allow-users password", FAILED, "line 1: expected `name=password`"),
        (
            "--user lucy --password-file spaced",
            FAILED,
            "line 1: it starts or ends with white space",
        ),
        ("--user lucy --password-file twice", FAILED, "line 2: there is a second line"),
    ] {
        let ended = start_in(&home, &format!("recv pull -b {ANY_PORT} {options}")).end();
        assert!(!ended.with(status, advice).err.contains("sesame"));
    }
}
