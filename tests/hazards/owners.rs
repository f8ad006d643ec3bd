//! Frame owners whose destructors do anything, and frames that are shared too often.

use std::os::unix::process::ExitStatusExt;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::Duration;

use zmqkit::{Context, Frame, Pub, Pull, Push};

use crate::common::{ANY_PORT, MOMENT, PATIENCE, ipc, isolated, rerun_in_child};
use crate::support::{LARGE, RawServer, brisk, next, scene};

struct Owner(Vec<u8>, Option<Box<dyn FnOnce() + Send>>);

impl AsRef<[u8]> for Owner {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl Drop for Owner {
    fn drop(&mut self) {
        self.1.take().unwrap()();
    }
}

fn sized_frame(len: usize, on_drop: impl FnOnce() + Send + 'static) -> Frame {
    Frame::from_owner(Owner(vec![7; len], Some(Box::new(on_drop))))
}

fn frame(on_drop: impl FnOnce() + Send + 'static) -> Frame {
    sized_frame(100, on_drop)
}

fn pipeline(ctx: &Context) -> (Push, Pull) {
    let pull = Pull::bind(ctx, ANY_PORT).unwrap();
    (Push::connect(ctx, pull.endpoint()).unwrap(), pull)
}

#[test]
fn an_owner_may_wait_for_the_thread_that_sent_its_frame() {
    scene(|ctx, _| {
        let ((mut push, mut pull), (done, is_done), ctx) =
            (pipeline(ctx), mpsc::channel(), ctx.clone());
        let exchange = move || {
            let (mut push, mut pull) = pipeline(&ctx);
            push.send("inner").unwrap();
            assert_eq!(next(&mut pull), "inner");
            push.close_and_wait().unwrap();
            done.send(()).unwrap();
        };
        push.send(frame(exchange)).unwrap();
        next(&mut pull);
        is_done.recv_timeout(PATIENCE).unwrap();
    });
}

/// The vendored libzmq discards the queue in the reaper's visit, and the system's in a call.
#[test]
fn an_owner_may_use_and_drop_the_socket_that_discards_it() {
    scene(|ctx, dir| {
        let (server, (done, is_done)) = (RawServer::bind(dir, "pull"), mpsc::channel());
        let mut push: Push = brisk(ctx).immediate(true).connect(&server.endpoint).unwrap();
        let peer = server.greet("PULL");
        (0..2).for_each(|_| push.send(vec![0; LARGE]).unwrap());
        let shared = Arc::new(Mutex::new(Some(push)));
        for is_last in [false, false, true] {
            let (socket, done) = (shared.clone(), done.clone());
            let meddle = move || {
                let mut socket = socket.lock().unwrap();
                assert!(socket.as_mut().unwrap().try_send("released").is_err());
                socket.take_if(|_| is_last);
                done.send(()).unwrap();
            };
            shared.lock().unwrap().as_mut().unwrap().send(frame(meddle)).unwrap();
        }
        drop(peer);
        for _ in 0..3 {
            while is_done.recv_timeout(MOMENT).is_err() {
                if let Some(push) = shared.lock().unwrap().as_mut().filter(|_| !cfg!(vendored)) {
                    push.disconnect("inproc://nowhere").unwrap_err();
                }
            }
        }
    });
}

#[test]
fn an_owner_that_blocks_or_panics_stops_no_traffic() {
    scene(|ctx, _| {
        let (mut push, mut pull) = pipeline(ctx);
        let ((go, gate), (dropped, order)) = (mpsc::channel(), mpsc::channel());
        push.send(frame(move || gate.recv().unwrap())).unwrap();
        push.send(frame(|| panic!("on purpose"))).unwrap();
        for number in 0..20 {
            let dropped = dropped.clone();
            push.send(sized_frame(1 << 20, move || dropped.send(number).unwrap())).unwrap();
        }
        (0..22).for_each(|_| drop(next(&mut pull)));
        go.send(()).unwrap();
        (0..20).for_each(|number| assert_eq!(order.recv_timeout(PATIENCE), Ok(number)));
    });
}

#[test]
fn an_owner_is_dropped_before_the_send_that_discards_it_returns() {
    scene(|ctx, _| {
        let (dropped, by) = mpsc::channel();
        let mut unheard = Pub::bind(ctx, "inproc://unheard").unwrap();
        unheard.send(frame(move || dropped.send(thread::current().id()).unwrap())).unwrap();
        assert_eq!(by.try_recv(), Ok(thread::current().id()));
    });
}

#[test]
fn an_owner_may_use_the_shared_sender_that_discards_it() {
    scene(|ctx, _| {
        let (done, results) = mpsc::channel();
        let sender = Pub::bind(ctx, "inproc://blocking").unwrap().into_shared();
        let (again, report) = (sender.clone(), done.clone());
        sender.send(frame(move || report.send(again.send("released").is_ok()).unwrap())).unwrap();
        assert_eq!(results.try_recv(), Ok(true));

        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        runtime.block_on(async {
            let sender = Pub::bind(ctx, "inproc://async").unwrap().into_async().unwrap();
            let sender = sender.into_shared();
            let again = sender.clone();
            let meddle = move || done.send(again.try_send("released").is_ok()).unwrap();
            sender.send(frame(meddle)).await.unwrap();
        });
        assert_eq!(results.try_recv(), Ok(true));
    });
}

#[test]
fn the_end_of_a_context_waits_for_its_owners() {
    isolated(|| {
        static DROPPED: AtomicUsize = AtomicUsize::new(0);
        let (ctx, dir) = (Context::new().unwrap(), tempfile::tempdir().unwrap());
        let mut push: Push = brisk(&ctx).connect(ipc(&dir, "nobody")).unwrap();
        for _ in 0..3 {
            let slowly = || {
                thread::sleep(Duration::from_millis(10));
                DROPPED.fetch_add(1, Ordering::SeqCst);
            };
            push.send(frame(slowly)).unwrap();
        }
        drop((push, ctx));
        assert_eq!(DROPPED.load(Ordering::SeqCst), 3);
    });
}

/// Sets the count at `offset` in what the frame's word `word` points to, as two billion forgotten
/// shares would, and expects the next share to abort.
fn assert_aborts(word: usize, offset: usize) {
    let child = rerun_in_child(|| {
        let (mut push, mut pull) = pipeline(&Context::new().unwrap());
        push.send(vec![7; 100]).unwrap();
        let mut frame = next(&mut pull).pop().unwrap();
        std::mem::forget(frame.share());
        // SAFETY: this is the layout of libzmq 4.3.4 and 4.3.5, and no other thread is at work.
        unsafe {
            let block = (&raw const frame).cast::<*mut u8>().add(word).read();
            let count = block.add(offset).cast::<u32>();
            assert!((2..2000).contains(&count.read()));
            count.write(1 << 31);
        }
        println!("about to share");
        std::mem::forget(frame.share());
    });
    if let Some(mut child) = child {
        let (status, lines) = child.finish();
        assert!(lines.iter().any(|line| line.contains("about to share")), "{lines:?}");
        assert_eq!(status.signal(), Some(libc::SIGABRT));
    }
}

#[test]
fn shared_too_often() {
    assert_aborts(1, 4 * size_of::<usize>());
}

#[test]
fn properties_shared_too_often() {
    assert_aborts(0, 0);
}
