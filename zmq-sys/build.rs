//! Follows `zmqkit-vendor`, which builds nothing when `ZMQKIT_NO_VENDOR` asks for the system's libzmq.

use std::env;

fn main() {
    println!("cargo:rerun-if-changed=build.rs");
    println!("cargo:rustc-check-cfg=cfg(vendored)");
    if let Ok(include) = env::var("DEP_ZMQKIT_VENDOR_INCLUDE") {
        println!("cargo:rustc-cfg=vendored");
        println!("cargo:include={include}");
    } else if env::var_os("DOCS_RS").is_none() {
        if let Err(cause) = pkg_config::probe_library("libzmq") {
            eprintln!("{cause}");
            println!("cargo::error=ZMQKIT_NO_VENDOR is set, but pkg-config found no libzmq");
        }
    }
}
