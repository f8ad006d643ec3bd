//! What the tests need of Windows.

use std::collections::BTreeMap;
use std::net::TcpListener;
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::path::PathBuf;
use std::process::{Child, ExitStatus};
use std::sync::Mutex;
use std::{io, mem, ptr};

use tempfile::TempDir;
use windows_sys::Win32::Foundation::{FARPROC, HANDLE};
use windows_sys::Win32::System::Console::{CTRL_BREAK_EVENT, CTRL_C_EVENT};
use windows_sys::Win32::System::LibraryLoader::{GetModuleHandleW, GetProcAddress};
use windows_sys::Win32::System::Threading::{
    CreateRemoteThread, GetCurrentProcess, INFINITE, LPTHREAD_START_ROUTINE, WaitForSingleObject,
};
use windows_sys::{s, w};
use zmqkit::interrupt::Signal;

use super::ANY_PORT;

/// An endpoint that is dead until something binds it, and the same for the same arguments.
pub fn unbound(dir: &TempDir, name: &str) -> String {
    static CHOSEN: Mutex<BTreeMap<PathBuf, String>> = Mutex::new(BTreeMap::new());
    let free = || TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let mut chosen = CHOSEN.lock().unwrap();
    chosen.entry(dir.path().join(name)).or_insert_with(|| format!("tcp://{}", free())).clone()
}

/// An endpoint to bind for each of tcp and inproc.
pub fn each_transport(_dir: &TempDir) -> [String; 2] {
    [ANY_PORT.to_owned(), "inproc://socket".to_owned()]
}

/// Signals this process, and returns when its handler has run.
pub fn raise(signal: Signal) {
    // SAFETY: has no preconditions.
    deliver(unsafe { GetCurrentProcess() }, signal);
}

pub(super) fn press_ctrl_c(child: &Child) {
    deliver(child.as_raw_handle(), Signal::Interrupt);
}

/// Does for one process what a console does for all of its own, cargo among them.
fn deliver(process: HANDLE, signal: Signal) {
    let event = if signal == Signal::Interrupt { CTRL_C_EVENT } else { CTRL_BREAK_EVENT };
    // SAFETY: `CtrlRoutine` is a thread's start routine that takes the event's number, and it has
    // the same address in every process. The new thread's handle is ours alone.
    unsafe {
        let routine = GetProcAddress(GetModuleHandleW(w!("kernelbase.dll")), s!("CtrlRoutine"));
        assert!(routine.is_some());
        let routine = mem::transmute::<FARPROC, LPTHREAD_START_ROUTINE>(routine);
        let event = ptr::without_provenance(event as usize);
        let thread =
            CreateRemoteThread(process, ptr::null(), 0, routine, event, 0, ptr::null_mut());
        assert!(!thread.is_null(), "{}", io::Error::last_os_error());
        WaitForSingleObject(OwnedHandle::from_raw_handle(thread).as_raw_handle(), INFINITE);
    }
}

/// Whether a test that was run as a child was cut short. wine gives that no exit code of its own.
pub fn was_killed_by(_signal: Signal, (_status, lines): (ExitStatus, Vec<String>)) -> bool {
    !lines.iter().any(|line| line.contains("test result") || line.contains("watchdog"))
}
