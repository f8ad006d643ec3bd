//! Chooses the libzmq to link, and never falls back from one to the other.

use std::env;
use std::path::PathBuf;

const OLDEST_LIBZMQ: &str = "4.3.4";

fn main() {
    println!("cargo:rerun-if-changed=build.rs");
    println!("cargo:rustc-check-cfg=cfg(vendored)");
    if env::var_os("DOCS_RS").is_some() {
        return;
    }
    if env::var_os("CARGO_CFG_UNIX").or(env::var_os("CARGO_CFG_WINDOWS")).is_none() {
        return println!("cargo::error=zmqkit needs a Unix system or Windows");
    }

    // The vendor crate builds nothing when ZMQKIT_NO_VENDOR is set.
    let include = if env::var_os("DEP_ZMQKIT_VENDOR_BUILT").is_some() {
        println!("cargo:rustc-cfg=vendored");
        env::var_os("DEP_ZMQKIT_VENDOR_INCLUDE").map(PathBuf::from)
    } else {
        match pkg_config::Config::new().atleast_version(OLDEST_LIBZMQ).probe("libzmq") {
            Ok(library) => library.include_paths.into_iter().find(|dir| dir.join("zmq.h").exists()),
            Err(cause) => {
                eprintln!("{cause}");
                return println!(
                    "cargo::error=pkg-config found no libzmq {OLDEST_LIBZMQ} or later. Install it \
                     (`apt install libzmq3-dev pkg-config`, `dnf install zeromq-devel`, `brew \
                     install zeromq`), or enable the `vendored` feature and unset ZMQKIT_NO_VENDOR"
                );
            }
        }
    };
    let include = include.unwrap_or_else(|| PathBuf::from("/usr/include"));
    println!("cargo:include={}", include.display());
    println!("cargo:rustc-env=ZMQKIT_INCLUDE={}", include.display());

    #[cfg(feature = "bindgen")]
    if let Err(cause) = generate_bindings(&include.join("zmq.h")) {
        println!("cargo::error=cannot generate the libzmq bindings: {cause}");
    }
}

#[cfg(feature = "bindgen")]
fn generate_bindings(header: &std::path::Path) -> Result<(), Box<dyn std::error::Error>> {
    let bindings = bindgen::builder()
        .header(header.to_string_lossy())
        .allowlist_function("zmq_(ctx_(new|term|shutdown|set|get)|version|has|errno|strerror)")
        .allowlist_function("zmq_(socket|close|[gs]etsockopt|(un)?bind|(dis)?connect)")
        .allowlist_function("zmq_msg_(init|init_size|init_data|send|recv|close|copy)")
        .allowlist_function("zmq_msg_(data|size|more|get|gets)")
        .allowlist_function("zmq_(socket_monitor|curve_keypair|curve_public)")
        .allowlist_type("zmq_pollitem_t")
        .allowlist_var("ZMQ_.*|EFSM|ENOCOMPATPROTO|ETERM|EMTHREAD")
        .blocklist_var("ZMQ_VERSION.*")
        .default_macro_constant_type(bindgen::MacroTypeVariation::Signed)
        .layout_tests(false)
        .merge_extern_blocks(true)
        .generate()?
        .to_string();
    // The vendored library's functions have names of their own.
    let mut parts = bindings.split("pub fn zmq_");
    let mut text = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let name = part.split(['(', ' ']).next().unwrap_or_default();
        text +=
            &format!("#[cfg_attr(vendored, link_name = \"zmqkit_{name}\")]\n    pub fn zmq_{part}");
    }
    std::fs::write(PathBuf::from(env::var("OUT_DIR")?).join("bindings.rs"), text)?;
    Ok(())
}
