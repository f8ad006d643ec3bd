//! Stops a thread between posting a command and signalling it, as a busy machine sometimes does.

use std::ffi::{c_int, c_void};
use std::sync::atomic::{AtomicI32, Ordering::SeqCst};
use std::thread;

use zmqkit::kind::{self, Kind};
use zmqkit::zloop::Source;
use zmqkit::{Dealer, Pub, Pull, Push, Router, Socket, Sub};

use crate::common::{ANY_PORT, await_asleep, thread_id};
use crate::support::{brisk, next, scene};

const NONE: c_int = -1;

/// The next write to this descriptor waits until `OWNER` sleeps.
static HELD: AtomicI32 = AtomicI32::new(NONE);
static OWNER: AtomicI32 = AtomicI32::new(0);

/// Takes the place of the C library's function.
#[unsafe(no_mangle)]
unsafe extern "C" fn write(descriptor: c_int, bytes: *const c_void, len: usize) -> isize {
    if descriptor != NONE && HELD.compare_exchange(descriptor, NONE, SeqCst, SeqCst).is_ok() {
        await_asleep(OWNER.load(SeqCst));
    }
    // SAFETY: the caller passes what the real function needs.
    unsafe { libc::syscall(libc::SYS_write, descriptor, bytes, len) as isize }
}

/// Returns when `socket` has been sent the leaving of a peer of kind `P`, but no signal.
fn hold_signal<P: Kind>(socket: &mut Socket<impl Kind>) {
    let peer = Socket::<P>::connect(socket.context(), "inproc://held").unwrap();
    socket.bind("inproc://held").unwrap();
    // Any bind handles the commands so far.
    socket.bind("inproc://idle").unwrap();
    OWNER.store(thread_id(), SeqCst);
    HELD.store(socket.descriptor(), SeqCst);
    drop(peer);
    while HELD.load(SeqCst) != NONE {
        thread::yield_now();
    }
}

#[test]
fn late_signal() {
    scene(|ctx, _| {
        let mut publisher = Pub::bind(ctx, "inproc://news").unwrap();
        hold_signal::<kind::Sub>(&mut publisher);
        let mut subscriber = Sub::builder(ctx).subscribe("").connect("inproc://news").unwrap();
        publisher.send("news").unwrap();
        assert_eq!(subscriber.try_recv().unwrap().unwrap(), "news");
    });
}

#[test]
fn late_signal_before_a_receive() {
    scene(|ctx, _| {
        let mut pull = Pull::bind(ctx, "inproc://work").unwrap();
        hold_signal::<kind::Push>(&mut pull);
        let mut push = Push::connect(ctx, "inproc://work").unwrap();
        push.send("work").unwrap();
        assert_eq!(pull.try_recv().unwrap().unwrap(), "work");
    });
}

#[test]
fn late_signal_before_an_unbind() {
    scene(|ctx, _| {
        let mut server: Router = brisk(ctx).build().unwrap();
        hold_signal::<kind::Dealer>(&mut server);
        let endpoint = server.bind(ANY_PORT).unwrap().to_string();
        server.unbind(&endpoint).unwrap();
        // A listener that stayed would keep the port.
        server.bind(&endpoint).unwrap();
        let mut client = Dealer::connect(ctx, &endpoint).unwrap();
        client.send("flows").unwrap();
        assert_eq!(next(&mut server)[1], "flows");
    });
}
