//! A host that unloads a shared library built on zmqkit.
#![cfg(target_env = "gnu")]

use std::ffi::{CStr, CString, c_void};
use std::net::TcpListener;
use std::path::Path;
use std::process::Command;
use std::{env, fs, thread};

use crate::common::Process;
use crate::support::scene;

// Only so that it is linted.
#[path = "../peers/plugin.rs"]
mod source;

/// Links the plugin with the newest build of zmqkit beside this test that has the same libzmq.
fn build(plugin: &Path) {
    let deps = env::current_exe().unwrap().parent().unwrap().to_owned();
    let files = fs::read_dir(&deps).unwrap().map(Result::unwrap);
    let builds = files.filter(|file| {
        let name = file.file_name().into_string().unwrap();
        let is_vendored =
            || String::from_utf8_lossy(&fs::read(file.path()).unwrap()).contains("zmqkit_vendor");
        name.starts_with("libzmqkit-") && name.ends_with(".rlib") && is_vendored() == cfg!(vendored)
    });
    let newest = builds.max_by_key(|file| file.metadata().unwrap().modified().unwrap()).unwrap();
    let mut rustc = Command::new(Path::new(env!("CARGO")).with_file_name("rustc"));
    rustc.args(["--edition=2024", "--crate-type=cdylib", "tests/peers/plugin.rs", "-L"]).arg(deps);
    rustc.arg(format!("--extern=zmqkit={}", newest.path().display())).arg("-o").arg(plugin);
    Process::run(rustc.current_dir(env!("CARGO_MANIFEST_DIR")));
}

/// Loads a copy, calls it, unloads it, and tells whether it is still in memory.
fn stays_after(plugin: &Path, function: &CStr, port: u16) -> bool {
    // The locals of a thread that lived on would keep the library loaded.
    use_and_unload(plugin, function, |start| thread::spawn(move || start(port)).join().unwrap())
}

fn use_and_unload(plugin: &Path, function: &CStr, call: impl FnOnce(extern "C" fn(u16))) -> bool {
    let copy = plugin.with_file_name(function.to_str().unwrap());
    fs::copy(plugin, &copy).unwrap();
    let path = CString::new(copy.to_str().unwrap()).unwrap();
    // SAFETY: each of the plugin's functions has this type, and is done before the unloading.
    unsafe {
        let library = libc::dlopen(path.as_ptr(), libc::RTLD_NOW);
        assert!(!library.is_null());
        let address = libc::dlsym(library, function.as_ptr());
        assert!(!address.is_null());
        call(std::mem::transmute::<*mut c_void, extern "C" fn(u16)>(address));
        assert_eq!(libc::dlclose(library), 0);
    }
    fs::read_to_string("/proc/self/maps").unwrap().contains(copy.to_str().unwrap())
}

#[test]
#[ignore = "needs rustc"]
fn plugin_is_unloaded() {
    scene(|_, dir| {
        let plugin = dir.path().join("plugin.so");
        build(&plugin);
        assert!(!stays_after(&plugin, c"start_nothing", 0));

        // This thread ends after the unloading.
        let outlast = || use_and_unload(&plugin, c"start_with_frames", |start| start(0));
        thread::scope(|scope| scope.spawn(outlast).join().unwrap());

        let server = TcpListener::bind("127.0.0.1:0").unwrap();
        assert!(stays_after(&plugin, c"start_a_client", server.local_addr().unwrap().port()));
        (0..3).for_each(|_| drop(server.accept().unwrap()));

        assert!(stays_after(&plugin, c"start_to_handle_signals", 0));
        signal_hook::low_level::raise(libc::SIGINT).unwrap();

        assert_eq!(stays_after(&plugin, c"start_a_context_in_c", 0), cfg!(vendored));
    });
}
