//! One socket that many threads send on.

use std::thread;

use zmqkit::{ErrorKind, Pull, Push};

use crate::common::{ANY_PORT, MOMENT, setup};

#[test]
fn each_threads_messages_arrive_whole_and_in_order() {
    let (ctx, _watchdog) = setup();
    for endpoint in [ANY_PORT, "inproc://shared"] {
        let mut pull = Pull::builder(&ctx).hwm(4).bind(endpoint).unwrap();
        let sender = Push::builder(&ctx).hwm(4).connect(pull.endpoint()).unwrap().into_shared();
        thread::scope(|scope| {
            for thread in 0..8_u8 {
                let sender = &sender;
                scope.spawn(move || {
                    (0..=255_u8).for_each(|n| sender.send([[thread], [n]]).unwrap())
                });
            }
            let mut next = [0; 8];
            for _ in 0..8 * 256 {
                let [thread, n] = &pull.recv().unwrap()[..] else { panic!("not two frames") };
                assert_eq!(usize::from(n[0]), next[usize::from(thread[0])]);
                next[usize::from(thread[0])] += 1;
            }
        });
    }
}

#[test]
fn it_keeps_the_default_timeout_and_the_last_clone_gives_the_socket_back() {
    let (ctx, _watchdog) = setup();
    let socket = Push::builder(&ctx).default_send_timeout(MOMENT).bind("inproc://alone").unwrap();
    let sender = socket.into_shared();
    assert_eq!(sender.send("x").unwrap_err().kind(), ErrorKind::TimedOut);
    drop(sender.clone().into_socket().unwrap_err());
    assert_eq!(sender.into_socket().unwrap().endpoint(), "inproc://alone");
}

mod waiting {
    use zmqkit::{Actor, Context, SharedSender, kind};

    use super::*;
    use crate::common::spawn_until_asleep;

    /// Its queue holds two messages, and they are there.
    fn full_pair(ctx: &Context) -> (SharedSender<kind::Push>, Pull) {
        let pull = Pull::builder(ctx).hwm(1).bind("inproc://full").unwrap();
        let sender = Push::builder(ctx).hwm(1).connect("inproc://full").unwrap().into_shared();
        assert_eq!(std::iter::from_fn(|| sender.try_send("filler").ok()).count(), 2);
        (sender, pull)
    }

    #[test]
    fn a_sender_behind_a_waiting_one_keeps_its_own_limits() {
        let (ctx, _watchdog) = setup();
        let (sender, mut pull) = full_pair(&ctx);
        let (first, in_actor) = (sender.clone(), sender.clone());
        let first = spawn_until_asleep(move || first.send("first"));

        assert_eq!(sender.try_send("x").unwrap_err().kind(), ErrorKind::WouldBlock);
        let late = sender.send_timeout("late", MOMENT).unwrap_err();
        assert_eq!((late.kind(), late.into_msg()), (ErrorKind::TimedOut, "late".into()));
        let actor = Actor::spawn(&ctx, move |start| {
            let _pipe = start.ready();
            Ok(in_actor.send("stopped").unwrap_err().kind())
        });
        assert_eq!(actor.unwrap().stop().unwrap(), Some(ErrorKind::Interrupted));

        assert_eq!([(); 3].map(|()| pull.recv().unwrap()), ["filler", "filler", "first"]);
        first.join().unwrap().unwrap();
        assert_eq!(pull.try_recv().unwrap(), None);
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn only_the_last_in_line_ever_wakes_and_it_passes_on_a_stop() {
        use crate::common::{await_asleep, thread_id};
        fn sleeps(thread: i32) -> u32 {
            let status =
                std::fs::read_to_string(format!("/proc/self/task/{thread}/status")).unwrap();
            let count = status.lines().find_map(|it| it.strip_prefix("voluntary_ctxt_switches:"));
            count.unwrap().trim().parse().unwrap()
        }
        let (ctx, _watchdog) = setup();
        let (sender, _pull) = full_pair(&ctx);
        let [first, in_actor, last] = [(); 3].map(|()| sender.clone());
        let _first = spawn_until_asleep(move || first.send("first"));
        let (tell, told) = std::sync::mpsc::channel();
        let actor = Actor::spawn(&ctx, move |start| {
            let _pipe = start.ready();
            tell.send(thread_id()).unwrap();
            Ok(in_actor.send("stopped").unwrap_err().kind())
        });
        let middle = told.recv().unwrap();
        await_asleep(middle);
        sender.send_timeout("gives the actor time to queue", 10 * MOMENT).unwrap_err();
        let _last = spawn_until_asleep(move || last.send("last"));
        // Until now the actor was the last, and kept the watch for however long that took.
        let before = sleeps(middle);
        // As long as forty looks for an interrupt.
        thread::sleep(100 * MOMENT);
        let sleeps = sleeps(middle) - before;
        assert!(sleeps < 20, "{sleeps} sleeps");
        assert_eq!(actor.unwrap().stop().unwrap(), Some(ErrorKind::Interrupted));
        ctx.shutdown();
    }

    #[test]
    fn a_shutdown_ends_every_waiting_sender() {
        let (ctx, _watchdog) = setup();
        let (sender, _pull) = full_pair(&ctx);
        let waiting =
            [(); 3].map(|()| sender.clone()).map(|own| spawn_until_asleep(move || own.send("x")));
        ctx.shutdown();
        let ends = waiting.map(|thread| thread.join().unwrap().unwrap_err().kind());
        assert_eq!(ends, [ErrorKind::Terminated; 3]);
    }
}
