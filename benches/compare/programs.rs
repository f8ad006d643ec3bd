//! Builds the programs to compare, each when a row first needs it.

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

pub(crate) static LRUQUEUE3: Program = LazyLock::new(|| example("lruqueue3"));
pub(crate) static BALANCER: Program = LazyLock::new(|| example("balancer"));

fn rust_peer(name: &str) -> String {
    let (manifest, target) = ("benches/peers/rust/Cargo.toml", "benches/peers/rust/target");
    cargo(&["--locked", "--manifest-path", manifest, "--target-dir", target, "--bin", name]);
    format!("{ROOT}/{target}/release/{name}")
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
