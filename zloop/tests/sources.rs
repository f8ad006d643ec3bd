//! Descriptors, channels and handles, with no libzmq.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use zloop::crossbeam_channel::{RecvTimeoutError, Sender, bounded, unbounded};
use zloop::{Channel, Descriptor, Error, Exit, Host, Interrupt, Key, Poller, Reactor};

const NOW: Option<Duration> = Some(Duration::ZERO);

/// Ends the process if it is not dropped in time.
fn watchdog() -> Sender<()> {
    let (alive, dropped) = bounded(0);
    thread::spawn(move || {
        if dropped.recv_timeout(Duration::from_secs(120)) == Err(RecvTimeoutError::Timeout) {
            std::process::abort();
        }
    });
    alive
}

fn pair() -> (TcpStream, TcpStream) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    (TcpStream::connect(listener.local_addr().unwrap()).unwrap(), listener.accept().unwrap().0)
}

/// Adds a channel that already holds `items` and then ends.
fn add_items<S, H: Host<Error = Error>>(
    reactor: &mut Reactor<S, H>,
    items: impl IntoIterator<Item = u32>,
) -> Key<Channel<u32>> {
    let (sender, receiver) = unbounded();
    items.into_iter().for_each(|item| sender.send(item).unwrap());
    reactor.add(Channel::new(receiver).unwrap()).unwrap()
}

fn stop<S>(_: &mut S, cx: &mut Reactor<S>) -> zloop::HandlerResult {
    cx.stop();
    Ok(())
}

fn collect<H: Host>(reactor: &mut Reactor<Vec<u32>, H>, key: Key<Channel<u32>>) {
    reactor.on_message(key, |seen, _, item| {
        seen.push(item);
        Ok(())
    });
}

#[test]
fn channels_of_any_capacity_deliver_everything_and_then_let_the_run_end() {
    let _watchdog = watchdog();
    for (sender, receiver) in [bounded(0), bounded(1), unbounded()] {
        let (mut reactor, mut seen): (Reactor<_>, _) = (Reactor::new().unwrap(), Vec::new());
        let key = reactor.add(Channel::new(receiver).unwrap()).unwrap();
        collect(&mut reactor, key);
        thread::spawn(move || (0..3000).for_each(|item| sender.send(item).unwrap()));
        assert_eq!(reactor.run(&mut seen).unwrap(), Exit::Idle);
        assert!(seen.into_iter().eq(0..3000));
    }
}

#[test]
fn dropping_a_channel_disconnects_its_senders() {
    let (_watchdog, (sender, receiver)) = (watchdog(), unbounded());
    let mut channel = Channel::new(receiver).unwrap();
    assert_eq!(channel.try_recv().unwrap(), None);
    drop(channel);
    assert!(sender.send(1).is_err());
}

#[test]
fn a_descriptor_is_served_for_as_long_as_it_has_input() {
    let (_watchdog, (mut writer, reader)) = (watchdog(), pair());
    let (mut reactor, mut seen): (Reactor<Vec<u8>>, _) = (Reactor::new().unwrap(), Vec::new());
    let key = reactor.add(Descriptor(reader)).unwrap();
    reactor.on_readable(key, move |seen, cx| {
        let mut byte = [0];
        match cx[key].read(&mut byte)? {
            0 => drop(cx.remove(key)),
            _ => seen.extend(byte),
        }
        Ok(())
    });
    thread::spawn(move || writer.write_all(&[7; 500]).unwrap());
    assert_eq!(reactor.run(&mut seen).unwrap(), Exit::Idle);
    assert_eq!(seen, [7; 500]);
}

#[cfg(unix)]
#[test]
fn a_regular_file_is_always_ready() {
    let mut poller: Poller = Poller::new().unwrap();
    let file = std::fs::File::open(std::env::current_exe().unwrap()).unwrap();
    let key = poller.add(Descriptor(file)).unwrap();
    assert!(poller.wait_timeout(Duration::ZERO).unwrap().is_readable(key));
}

#[test]
fn writers_wait_for_room_and_run_once_in_order() {
    let (_watchdog, (mut writer, mut reader)) = (watchdog(), pair());
    writer.set_nonblocking(true).unwrap();
    let (mut reactor, mut seen): (Reactor<Vec<u32>>, _) = (Reactor::new().unwrap(), Vec::new());
    let mut written = 0;
    // TCP goes on making room until the reader's side is full too.
    while let more @ 1.. = std::iter::from_fn(|| writer.write(&[0; 4096]).ok()).sum::<usize>() {
        written += more;
        thread::sleep(Duration::from_millis(50));
    }
    let key = reactor.add(Descriptor(writer)).unwrap();
    for name in [1, 2] {
        reactor.when_writable(key, move |seen, _| {
            seen.push(name);
            Ok(())
        });
    }
    assert_eq!((reactor.step(&mut seen, NOW).unwrap(), seen.len()), (None, 0));
    reader.read_exact(&mut vec![0; written]).unwrap();
    assert_eq!((reactor.run(&mut seen).unwrap(), seen), (Exit::Idle, vec![1, 2]));
}

#[test]
fn pause_and_a_new_handler_take_effect_before_the_next_message() {
    let (mut reactor, mut seen): (Reactor<Vec<u32>>, _) = (Reactor::new().unwrap(), Vec::new());
    let key = add_items(&mut reactor, 1..=3);
    reactor.on_message(key, move |seen, cx, item| {
        seen.push(item * 100);
        cx.pause(key);
        collect(cx, key);
        Ok(())
    });
    assert_eq!((reactor.run(&mut seen).unwrap(), seen.len()), (Exit::Idle, 1));
    reactor.resume(key);
    reactor.run(&mut seen).unwrap();
    assert_eq!(seen, [100, 2, 3]);
}

#[test]
fn a_removed_source_is_never_called_and_its_key_matches_nothing() {
    let (mut reactor, mut seen): (Reactor<Vec<u32>>, _) = (Reactor::new().unwrap(), Vec::new());
    let [a, b] = [[1, 1], [2, 2]].map(|items| add_items(&mut reactor, items));
    collect(&mut reactor, b);
    reactor.on_message(a, move |seen, cx, item| {
        seen.push(item);
        assert_eq!(cx.remove(b).unwrap().try_recv().unwrap(), Some(2));
        assert!(cx.remove(a).is_some());
        let successor = add_items(cx, [3]);
        collect(cx, successor);
        cx.pause(a);
        assert!(cx.get(a).is_none() && cx.remove(a).is_none());
        Ok(())
    });
    reactor.run(&mut seen).unwrap();
    assert_eq!(seen, [1, 3]);

    let mut other: Reactor<()> = Reactor::new().unwrap();
    add_items(&mut other, []);
    assert!(other.get(a).is_none());
}

#[test]
fn after_a_handlers_error_the_run_can_go_on() {
    let (mut reactor, mut seen): (Reactor<Vec<u32>>, _) = (Reactor::new().unwrap(), Vec::new());
    let key = add_items(&mut reactor, 1..=3);
    reactor.on_message(key, |seen, cx, item| {
        seen.push(item);
        if item == 2 {
            cx.run(seen)?;
        }
        Ok(())
    });
    assert!(reactor.run(&mut seen).unwrap_err().to_string().contains("its own handlers"));
    assert_eq!((reactor.run(&mut seen).unwrap(), seen), (Exit::Idle, vec![1, 2, 3]));
}

#[test]
fn a_handle_stops_wakes_and_holds_the_reactor() {
    let _watchdog = watchdog();
    let mut reactor: Reactor<()> = Reactor::new().unwrap();
    let handle = reactor.handle();
    handle.stop();
    assert_eq!(reactor.run(&mut ()).unwrap(), Exit::Stopped);
    handle.wake();
    assert_eq!(reactor.step(&mut (), None).unwrap(), None);

    let stopper = handle.clone();
    thread::spawn(move || stopper.stop());
    assert_eq!(reactor.run(&mut ()).unwrap(), Exit::Stopped);
    thread::spawn(move || drop(handle));
    assert_eq!(reactor.run(&mut ()).unwrap(), Exit::Idle);
}

#[test]
fn an_interrupt_with_grace_lets_waiting_input_through() {
    struct Interruptible(Arc<Interrupt>);
    impl Host for Interruptible {
        type Error = Error;

        fn interrupt(&self) -> Option<Arc<Interrupt>> {
            Some(self.0.clone())
        }
    }
    let _watchdog = watchdog();
    for (grace, delivered) in [(Duration::ZERO, 0), (Duration::MAX, 1000)] {
        let interrupt = Arc::new(Interrupt::new().unwrap());
        let mut reactor = Reactor::with_host(Interruptible(interrupt.clone())).unwrap();
        let (key, mut seen) = (add_items(&mut reactor, 0..1000), Vec::new());
        collect(&mut reactor, key);
        interrupt.raise(grace);
        assert_eq!((reactor.run(&mut seen).unwrap(), seen.len()), (Exit::Interrupted, delivered));
    }
}

#[test]
fn a_channel_reports_its_end_after_its_last_message() {
    let (sender, receiver) = unbounded();
    let mut channel = Channel::new(receiver).unwrap();
    sender.send(1).unwrap();
    drop(sender);
    assert_eq!(channel.try_recv().unwrap(), Some(1));
    assert!(matches!(channel.try_recv(), Err(Error::Closed)));
}

#[test]
fn a_source_that_was_swapped_out_can_be_added_again() {
    let (_watchdog, mut poller): (_, Poller) = (watchdog(), Poller::new().unwrap());
    let [(old, mut old_writer), (new, _new_writer)] = [(); 2].map(|()| pair());
    let first = poller.add(Descriptor(old)).unwrap();
    let old = std::mem::replace(&mut poller[first], Descriptor(new));
    let second = poller.add(old).unwrap();
    poller.remove(first);
    assert!(poller.wait_timeout(Duration::ZERO).unwrap().is_empty());
    old_writer.write_all(b"x").unwrap();
    assert!(poller.wait().unwrap().is_readable(second));
}

#[test]
fn a_poller_reports_a_channels_end_after_its_last_message_and_until_it_is_removed() {
    let (_watchdog, mut poller): (_, Poller) = (watchdog(), Poller::new().unwrap());
    let (sender, receiver) = unbounded();
    let key = poller.add(Channel::new(receiver).unwrap()).unwrap();
    assert!(poller.wait_timeout(Duration::ZERO).unwrap().is_empty());
    thread::spawn(move || sender.send(1).unwrap());
    assert!(poller.wait().unwrap().is_readable(key));
    assert_eq!(poller[key].try_recv().unwrap(), Some(1));
    for _ in 0..2 {
        assert!(poller.wait().unwrap().is_readable(key));
        assert!(matches!(poller[key].try_recv(), Err(Error::Closed)));
    }
    poller.pause(key);
    assert!(poller.wait_timeout(Duration::ZERO).unwrap().is_empty());
}

#[test]
fn paused_sources_with_input_let_the_loop_sleep() {
    let (_watchdog, (mut writer, reader)) = (watchdog(), pair());
    let (mut reactor, mut seen): (Reactor<Vec<u32>>, _) = (Reactor::new().unwrap(), Vec::new());
    let (sender, receiver) = unbounded();
    let channel = reactor.add(Channel::new(receiver).unwrap()).unwrap();
    let stream = reactor.add(Descriptor(reader)).unwrap();
    collect(&mut reactor, channel);
    reactor.on_readable(stream, stop);
    reactor.step(&mut seen, NOW).unwrap();
    reactor.pause(channel);
    reactor.pause(stream);
    sender.send(1).unwrap();
    writer.write_all(b"x").unwrap();

    reactor.after(Duration::from_millis(100), stop);
    let turns = std::iter::repeat_with(|| reactor.step(&mut seen, None).unwrap());
    assert!(turns.take_while(Option::is_none).count() < 10);
    reactor.resume(channel);
    reactor.resume(stream);
    assert_eq!((reactor.run(&mut seen).unwrap(), seen), (Exit::Stopped, vec![1]));
}
