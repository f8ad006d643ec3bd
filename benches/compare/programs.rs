//! Builds the programs to compare, each when a row first needs it.

use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const SCRATCH: &str = env!("CARGO_TARGET_TMPDIR");

pub(crate) type Program = LazyLock<String>;

pub(crate) static OURS: Program =
    LazyLock::new(|| std::env::current_exe().unwrap().display().to_string());

/// On the very libzmq that we link.
pub(crate) static C_API: Program = LazyLock::new(|| {
    let include = env!("ZMQKIT_INCLUDE");
    match zmqkit::libzmq::is_vendored() {
        true => compile(
            "c_api",
            &["-I", include, &format!("{include}/../../lib/libzmq.a"), "-lsodium", "-lstdc++"],
        ),
        false => compile("c_api", &["-lzmq"]),
    }
});

pub(crate) static CZMQ: Program = LazyLock::new(|| compile("czmq_broker", &["-lczmq", "-lzmq"]));

pub(crate) static RUST_CRATES: Program = LazyLock::new(|| {
    cargo(&[
        "--manifest-path",
        "benches/peers/rust/Cargo.toml",
        "--target-dir",
        "benches/peers/rust/target",
    ]);
    format!("{ROOT}/benches/peers/rust/target/release/bench-peers")
});

pub(crate) static LRUQUEUE3: Program = LazyLock::new(|| example("lruqueue3"));
pub(crate) static BALANCER: Program = LazyLock::new(|| example("balancer"));

pub(crate) static LRUQUEUE3_ON_SYSTEM_LIBZMQ: Program = LazyLock::new(|| {
    cargo(&["--example", "lruqueue3", "--no-default-features", "--target-dir", "target/system"]);
    format!("{ROOT}/target/system/release/examples/lruqueue3")
});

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
