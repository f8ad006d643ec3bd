//! `keygen`, `secure_server` and `secure_client`.

use std::fs;
use std::process::Command;

use tempfile::{TempDir, tempdir};
use zmqkit::security::Certificate;

use crate::common::*;

/// A folder with the certificates `server`, `clients/listed` and `unlisted`.
pub(crate) struct Site(pub(crate) TempDir);

impl Site {
    pub(crate) fn new() -> Self {
        let site = Self(tempdir().unwrap());
        fs::create_dir(site.0.path().join("clients")).unwrap();
        for name in ["server", "clients/listed", "unlisted"] {
            site.start(example("keygen"), &[name]).succeed();
        }
        site
    }

    pub(crate) fn start(&self, mut command: Command, arguments: &[&str]) -> Process {
        Process::spawn(command.args(arguments).current_dir(&self.0))
    }

    /// `secure_server`, and its endpoint.
    pub(crate) fn serve(&self) -> (Process, String) {
        let arguments = [ANY_PORT, "server.key_secret", "clients"];
        let mut server = self.start(example("secure_server"), &arguments);
        let endpoint = server.await_line("endpoint:");
        (server, endpoint)
    }

    /// `secure_client`'s exit code and output.
    pub(crate) fn ask(&self, endpoint: &str, name: &str) -> (Option<i32>, String) {
        let arguments = [endpoint, &format!("{name}.key_secret"), "server.key", "ping"];
        let (status, lines) = self.start(example("secure_client"), &arguments).finish();
        (status.code(), lines.join("\n"))
    }

    pub(crate) fn assert_refused(&self, endpoint: &str, name: &str) {
        let (code, output) = self.ask(endpoint, name);
        assert!(code == Some(1) && output.contains("refused, with status 400"), "{output}");
    }
}

#[test]
fn keygen_keeps_existing_keys() {
    let site = Site::new();
    let load = || Certificate::load(site.0.path().join("clients/listed.key_secret")).unwrap();
    let before = load();
    assert_eq!(before.metadata()["name"], "listed");
    let (status, lines) = site.start(example("keygen"), &["clients/listed"]).finish();
    assert!(status.code() == Some(1) && lines[0].contains("already exists"), "{lines:?}");
    assert_eq!(load(), before);
}

#[test]
fn the_server_follows_its_folder() {
    let site = Site::new();
    let ((mut server, endpoint), path) = (site.serve(), |name| site.0.path().join(name));
    assert_eq!(site.ask(&endpoint, "clients/listed"), (Some(0), "ping".into()));
    server.await_line("admitted CURVE key");
    site.assert_refused(&endpoint, "unlisted");
    server.await_line("the key is not listed");

    // The fault and its repair each print a line, which shows that a reload has happened.
    fs::write(path("clients/bad.key"), "not a certificate").unwrap();
    server.await_line("bad.key: line 1:");
    fs::remove_file(path("clients/listed.key")).unwrap();
    fs::rename(path("unlisted.key"), path("clients/bad.key")).unwrap();
    server.await_line("in order again");
    site.assert_refused(&endpoint, "clients/listed");
    assert_eq!(site.ask(&endpoint, "unlisted"), (Some(0), "ping".into()));
    server.interrupt();
}

#[test]
fn wrong_arguments_print_the_usage() {
    let site = Site(tempdir().unwrap());
    for name in ["keygen", "secure_server", "secure_client"] {
        for arguments in [&[][..], &["--help"], &[""]] {
            let (status, lines) = site.start(example(name), arguments).finish();
            assert_eq!(status.code(), Some(2));
            assert!(lines[0].starts_with(&format!("usage: {name}")), "{lines:?}");
        }
    }
}
