use std::time::Duration;

use zmqkit::{Context, ErrorKind, Exit, Pair, Poller, Pull, Push, Reactor, Router, Scheduling};

use crate::common::{ANY_PORT, isolated, setup, spawn_until_asleep, unbound, watchdog};

#[test]
fn shutdown_wakes_every_kind_of_wait() {
    let (ctx, _watchdog) = setup();
    let (mut pull, mut push) = (Pull::new(&ctx).unwrap(), Push::new(&ctx).unwrap());
    let mut poller = Poller::new().unwrap();
    poller.add(Pull::new(&ctx).unwrap()).unwrap();
    let waits = [
        spawn_until_asleep(move || pull.recv().unwrap_err().kind()),
        spawn_until_asleep(move || push.send("x").unwrap_err().kind()),
        spawn_until_asleep(move || poller.wait().unwrap_err().kind()),
    ];
    let paused = Pull::new(&ctx).unwrap();
    let reactor = spawn_until_asleep(move || {
        let mut reactor = Reactor::new().unwrap();
        let key = reactor.add(paused).unwrap();
        reactor.pause(key);
        let _keeps_it_waiting = reactor.handle();
        reactor.run(&mut ()).unwrap()
    });

    ctx.shutdown();
    assert_eq!(waits.map(|wait| wait.join().unwrap()), [ErrorKind::Terminated; 3]);
    assert_eq!(reactor.join().unwrap(), Exit::Terminated);
}

#[test]
fn shutdown_can_be_repeated_and_reaches_every_clone() {
    let (ctx, _watchdog) = setup();
    let mut socket = Router::connect(&ctx, "inproc://never-bound").unwrap();
    let clone = ctx.clone();
    clone.shutdown();
    clone.shutdown();
    assert!(ctx.is_shut_down());
    assert_eq!(Pull::new(&ctx).unwrap_err().kind(), ErrorKind::Terminated);
    for error in
        [socket.connect("inproc://x").err(), socket.bind(ANY_PORT).err(), socket.try_recv().err()]
    {
        assert_eq!(error.unwrap().kind(), ErrorKind::Terminated);
    }
}

#[test]
fn the_socket_limit_is_exact_and_its_error_names_the_setting() {
    let _watchdog = watchdog();
    let ctx = Context::builder().max_sockets(4).build().unwrap();
    let _sockets = [(); 4].map(|()| Pair::new(&ctx).unwrap());
    let error = Pair::new(&ctx).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::LimitReached);
    assert!(
        error.to_string().contains("limit of 4 sockets")
            && error.to_string().contains("max_sockets")
    );
}

#[test]
fn one_setting_allows_more_than_1023_sockets() {
    isolated(|| {
        #[cfg(unix)]
        {
            use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
            let maximum = getrlimit(Resource::Nofile).maximum;
            setrlimit(Resource::Nofile, Rlimit { current: Some(3000), maximum }).unwrap();
        }
        let ctx = Context::builder().max_sockets(1200).build().unwrap();
        let sockets: Vec<_> = std::iter::from_fn(|| Pull::new(&ctx).ok()).collect();
        assert_eq!(sockets.len(), 1200);
    });
}

#[test]
fn bad_settings_are_errors_that_name_them() {
    let builder = Context::builder;
    for (settings, name) in [
        (builder().max_sockets(0), "max_sockets"),
        (builder().max_sockets(usize::MAX), "max_sockets"),
        (builder().io_threads(65), "io_threads"),
        (builder().thread_affinity([1000]), "thread_affinity"),
        (builder().thread_affinity([usize::MAX]), "thread_affinity"),
        (builder().thread_scheduling(Scheduling::Fifo(0)), "thread_scheduling"),
    ] {
        let error = settings.build().unwrap_err();
        assert!(error.to_string().contains(name), "{error}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn thread_settings_reach_libzmqs_threads() {
    use std::fs;
    isolated(|| {
        let allowed = rustix::thread::sched_getaffinity(None).unwrap();
        let cpu = (0..).find(|&cpu| allowed.is_set(cpu)).unwrap();
        let settings = Context::builder().thread_name_prefix(77).thread_affinity([cpu]);
        let ctx = settings.build().unwrap();
        // The I/O thread has applied its settings once it has carried a message.
        let mut pull = Pull::bind(&ctx, ANY_PORT).unwrap();
        Push::connect(&ctx, pull.endpoint()).unwrap().send("x").unwrap();
        pull.recv().unwrap();

        let status = |task: fs::DirEntry| fs::read_to_string(task.path().join("status")).ok();
        let mut statuses = fs::read_dir("/proc/self/task").unwrap().flatten().filter_map(status);
        let io_thread = statuses.find(|status| status.contains("77/ZMQbg/IO/0")).unwrap();
        assert!(io_thread.contains(&format!("Cpus_allowed_list:\t{cpu}\n")), "{io_thread}");
    });
}

#[test]
fn without_io_threads_only_inproc_works() {
    let ctx = Context::builder().io_threads(0).build().unwrap();
    assert!(Pull::bind(&ctx, ANY_PORT).unwrap_err().to_string().contains("I/O thread"));
    assert_eq!(Pull::bind(&ctx, "inproc://x").unwrap().endpoint(), "inproc://x");
}

#[test]
fn a_socket_outlives_the_function_that_made_its_context() {
    fn make() -> Pull {
        Pull::bind(&Context::new().unwrap(), "inproc://made").unwrap()
    }
    let (_watchdog, mut pull) = (watchdog(), make());
    Push::connect(pull.context(), "inproc://made").unwrap().send("alive").unwrap();
    assert_eq!(pull.recv().unwrap(), "alive");
}

#[cfg(target_os = "linux")]
#[test]
fn every_drop_order_ends_the_context_and_frees_its_descriptors() {
    use zmqkit::Dealer;
    isolated(|| {
        let before = crate::common::open_descriptors().len();
        for order in 0..24 {
            let ctx = Context::new().unwrap();
            let mut server = Router::bind(&ctx, ANY_PORT).unwrap();
            let monitor = server.monitor().unwrap();
            let mut reactor: Reactor = Reactor::new().unwrap();
            let client = reactor.add(Dealer::connect(&ctx, server.endpoint()).unwrap()).unwrap();
            reactor[client].send("hello").unwrap();
            assert_eq!(server.recv().unwrap()[1], "hello");

            let mut parts: Vec<Box<dyn std::any::Any>> =
                vec![Box::new(ctx), Box::new(server), Box::new(monitor), Box::new(reactor)];
            for choice in [order % 4, order / 4 % 3, order / 12, 0] {
                parts.remove(choice);
            }
            assert_eq!(crate::common::open_descriptors().len(), before, "order {order}");
        }
    });
}

#[test]
fn an_unsendable_message_does_not_hang_a_drop_even_during_a_panic() {
    let (_watchdog, dir) = (watchdog(), tempfile::tempdir().unwrap());
    let unwound = std::panic::catch_unwind(|| {
        let mut push = Push::connect(&Context::new().unwrap(), unbound(&dir, "dead")).unwrap();
        push.send("stuck").unwrap();
        std::panic::resume_unwind(Box::new("unwinding"));
    });
    assert_eq!(unwound.unwrap_err().downcast_ref(), Some(&"unwinding"));
}

#[test]
fn the_last_messages_leave_after_a_drop() {
    let (ctx, _watchdog) = setup();
    let mut pull = Pull::bind(&ctx, ANY_PORT).unwrap();
    let sender = Push::builder(&Context::new().unwrap()).linger(Duration::from_secs(60));
    let mut push = sender.connect(pull.endpoint()).unwrap();
    (0..500).for_each(|n| push.send(n.to_string()).unwrap());
    drop((push, sender));
    (0..500).for_each(|n| assert_eq!(pull.recv().unwrap(), n.to_string()));
}
