//! While epoll watches an always writable descriptor for edges of room, it reports even the
//! signals that were consumed. kqueue and Windows do not, so this program never asks for that.

use std::ffi::c_int;

/// Takes the place of the C library's function.
#[unsafe(no_mangle)]
unsafe extern "C" fn epoll_ctl(
    poll: c_int,
    operation: c_int,
    descriptor: c_int,
    event: *mut libc::epoll_event,
) -> c_int {
    // SAFETY: the caller passes an event or null, as for the real function.
    let mut event = unsafe { event.as_ref() }.copied();
    if let Some(event) = event.as_mut().filter(|event| event.events & libc::EPOLLET as u32 != 0) {
        event.events &= !(libc::EPOLLOUT as u32);
    }
    let event = event.as_ref().map_or(std::ptr::null(), std::ptr::from_ref);
    // SAFETY: the kernel only reads the event.
    unsafe { libc::syscall(libc::SYS_epoll_ctl, poll, operation, descriptor, event) as c_int }
}

#[test]
fn this_program_hears_of_no_room_in_a_stream() {
    use std::io::{Read, Write};
    use std::time::Duration;

    let (mut writer, mut reader) = std::os::unix::net::UnixStream::pair().unwrap();
    writer.set_nonblocking(true).unwrap();
    let written: usize = std::iter::from_fn(|| writer.write(&[0; 4096]).ok()).sum();
    let mut poller = zmqkit::Poller::new().unwrap();
    let key = poller.add(zmqkit::Descriptor(writer)).unwrap();
    poller.watch_writable(key, true);
    assert!(poller.wait_timeout(Duration::ZERO).unwrap().is_empty());
    reader.read_exact(&mut vec![0; written]).unwrap();
    assert!(poller.wait_timeout(Duration::ZERO).unwrap().is_empty());
}
