//! Builds the programs to compare, each when a row first needs it.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;

pub(crate) const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const SCRATCH: &str = env!("CARGO_TARGET_TMPDIR");

pub(crate) type Program = LazyLock<String>;

pub(crate) static OURS: Program =
    LazyLock::new(|| std::env::current_exe().unwrap().display().to_string());

/// On the system's libzmq.
pub(crate) static STOCK: Program = LazyLock::new(|| compile("c_api", &["-lzmq"]));
pub(crate) static CZMQ: Program = LazyLock::new(|| compile("czmq_broker", &["-lczmq", "-lzmq"]));

pub(crate) static OMQ: Program = LazyLock::new(|| rust_peer("omq"));
pub(crate) static ZMQ_CRATES: Program = LazyLock::new(|| rust_peer("zmq"));
pub(crate) static ZMQ_PATCHED: Program = LazyLock::new(patched_peer);

pub(crate) static LRUQUEUE3: Program = LazyLock::new(|| example("lruqueue3"));
pub(crate) static BALANCER: Program = LazyLock::new(|| example("balancer"));

fn rust_peer(name: &str) -> String {
    let (manifest, target) = ("benches/peers/rust/Cargo.toml", "benches/peers/rust/target");
    cargo(&["--locked", "--manifest-path", manifest, "--target-dir", target, "--bin", name]);
    format!("{ROOT}/{target}/release/{name}")
}

/// The same program on the `zmq` crate, with the drop-in's line added to a copy of its manifest.
fn patched_peer() -> String {
    let (peers, copy) = (format!("{ROOT}/benches/peers/rust"), format!("{SCRATCH}/patched"));
    let manifest = fs::read_to_string(format!("{peers}/Cargo.toml")).unwrap()
        + &format!("[[bin]]\nname = 'patched'\npath = '{peers}/src/bin/zmq.rs'\n")
        + &format!("[patch.crates-io]\nzmq-sys = {{ path = '{ROOT}/zmq-sys' }}\n");
    fs::create_dir_all(&copy).unwrap();
    fs::write(format!("{copy}/Cargo.toml"), manifest).unwrap();
    fs::copy(format!("{peers}/Cargo.lock"), format!("{copy}/Cargo.lock")).unwrap();
    let target = format!("{peers}/target");
    cargo(&["--manifest-path", &format!("{copy}/Cargo.toml"), "--target-dir", &target]);
    format!("{target}/release/patched")
}

fn example(name: &str) -> String {
    cargo(&["--example", name]);
    Path::new(SCRATCH).with_file_name("release/examples").join(name).display().to_string()
}

fn cargo(arguments: &[&str]) {
    succeed(Command::new(env!("CARGO")).args(["build", "--quiet", "--release"]).args(arguments));
}

fn compile(name: &str, libraries: &[&str]) -> String {
    let (source, program) = (format!("benches/peers/{name}.c"), format!("{SCRATCH}/{name}"));
    succeed(Command::new("cc").args(["-O2", "-pthread", &source, "-o", &program]).args(libraries));
    program
}

fn succeed(command: &mut Command) {
    assert!(command.current_dir(ROOT).status().unwrap().success(), "{command:?} failed");
}
