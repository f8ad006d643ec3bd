//! Certificates and handshakes with pyzmq and czmq, in both directions.

use std::path::Path;
use std::process::Command;

use zmqkit::Rep;
use zmqkit::security::{Authenticator, Certificate, Refusal, z85};

use crate::certificates::sample;
use crate::common::*;
use crate::examples::Site;
use crate::properties::random_certificate;
use crate::support::*;

fn pyzmq(site: &Site, arguments: &[&str]) -> Process {
    site.start(python("security_peer.py"), arguments)
}

/// Compiles the peer, and gives a way to start it.
fn czmq(site: &Site) -> impl Fn(&[&str]) -> Process {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/peers/security_czmq.c");
    let script = "cc \"$0\" -o czmq_peer $(pkg-config --cflags --libs libczmq libzmq)";
    site.start(Command::new("sh"), &["-c", script, source.to_str().unwrap()]).succeed();
    |arguments| site.start(Command::new(site.0.path().join("czmq_peer")), arguments)
}

/// As the peers print a secret certificate.
fn shown(certificate: &Certificate) -> Vec<String> {
    let secret = z85::encode(certificate.key_pair().unwrap().secret_key().expose_bytes()).unwrap();
    let metadata = certificate.metadata().iter().map(|(name, value)| format!("{name}={value}"));
    [certificate.public_key().to_string(), secret].into_iter().chain(metadata).collect()
}

#[test]
#[ignore = "needs pyzmq"]
fn certificates_travel_to_and_from_pyzmq() {
    let site = Site::new();
    let path = |name| site.0.path().join(name);
    sample().save(path("ours.key")).unwrap();
    assert_eq!(pyzmq(&site, &["show", "ours.key"]).succeed(), [PUBLIC, "none"]);
    assert_eq!(pyzmq(&site, &["show", "ours.key_secret"]).succeed(), [PUBLIC, SECRET]);

    let mut expected = pyzmq(&site, &["create", ".", "theirs"]).succeed();
    expected.extend(["full name=a = b".into(), "name=Zoë O'Neill".into()]);
    let theirs = Certificate::load(path("theirs.key_secret")).unwrap();
    assert_eq!(shown(&theirs), expected);
    assert_eq!(Certificate::load(path("theirs.key")).unwrap(), theirs.public_key().into());
}

#[test]
#[ignore = "needs pyzmq"]
fn secure_server_admits_only_the_listed_pyzmq_client() {
    let site = Site::new();
    pyzmq(&site, &["create", "clients", "python"]).succeed();
    let (mut server, endpoint) = site.serve();
    let ask = |own| pyzmq(&site, &["curve", &endpoint, own, "server.key"]).succeed();
    assert_eq!(ask("unlisted.key_secret"), ["refused: 400"]);
    assert_eq!(pyzmq(&site, &["null", &endpoint]).succeed(), ["no handshake"]);
    assert_eq!(ask("clients/python.key_secret"), ["reply: ping"]);
    assert_eq!(ask("clients/listed.key_secret"), ["reply: ping"]);
    server.interrupt();
}

#[test]
#[ignore = "needs pyzmq"]
fn pyzmq_admits_only_the_listed_secure_client() {
    let site = Site::new();
    let mut server = pyzmq(&site, &["serve", "server.key_secret", "clients"]);
    let endpoint = server.await_line("endpoint:");
    site.assert_refused(&endpoint, "unlisted");
    assert_eq!(site.ask(&endpoint, "clients/listed"), (Some(0), "ping".into()));
}

#[test]
#[ignore = "needs pyzmq"]
fn pyzmq_logs_in_with_a_name_that_is_text() {
    let ((ctx, _watchdog), site) = (setup(), Site::new());
    let mut auth = Authenticator::builder(&ctx).password("ann", "sesame").spawn().unwrap();
    let mut server = Rep::builder(&ctx).plain_server().bind(ANY_PORT).unwrap();
    let log_in = |name_in_hex| pyzmq(&site, &["plain", server.endpoint(), name_in_hex, "sesame"]);
    for name in ["616e6e0078", "616e6eff"] {
        assert_eq!(log_in(name).succeed(), ["refused: 400"]);
        assert_eq!(auth.recv().unwrap().verdict, Err(Refusal::Malformed));
    }
    let mut ann = log_in("616e6e");
    let request = server.recv().unwrap();
    server.send(request.user_id().unwrap()).unwrap();
    assert_eq!(ann.succeed(), ["reply: ann"]);
}

#[test]
#[ignore = "needs czmq"]
fn certificates_travel_to_and_from_czmq() {
    let site = Site::new();
    let (czmq, path) = (czmq(&site), |name| site.0.path().join(name));
    let longest = sample().with_metadata("a", "x".repeat(1012)).with_metadata("z", "last");
    for ours in [longest].into_iter().chain((0..150).map(random_certificate)) {
        if ours.overwrite(path("ours.key")).is_ok() {
            assert_eq!(czmq(&["show", "ours.key"]).succeed(), shown(&ours));
        } else {
            assert!(!ours.metadata().contains_key("name"), "the longest line was refused");
        }
    }

    let expected = czmq(&["create", "theirs.key", "name", "Zoë O'Neill #1", "empty", ""]).succeed();
    let theirs = Certificate::load(path("theirs.key_secret")).unwrap();
    assert_eq!(shown(&theirs), expected);
    assert_eq!(Certificate::load(path("theirs.key")).unwrap(), theirs.to_public());
}

#[test]
#[ignore = "needs czmq"]
fn czmq_is_a_client_and_a_server() {
    let site = Site::new();
    let czmq = czmq(&site);
    czmq(&["create", "clients/c.key"]).succeed();
    let (_ours, endpoint) = site.serve();
    assert_eq!(czmq(&["ask", &endpoint, "clients/c.key", "server.key"]).succeed(), ["reply: ping"]);

    let mut theirs = czmq(&["serve", "server.key", "clients"]);
    let endpoint = theirs.await_line("endpoint:");
    site.assert_refused(&endpoint, "unlisted");
    assert_eq!(site.ask(&endpoint, "clients/listed"), (Some(0), "listed".into()));
}
