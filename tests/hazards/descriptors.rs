//! A process that is short of descriptors or privileges.

use rustix::process::{Resource, Rlimit, Uid, geteuid, setrlimit};
use zmqkit::libzmq::{self, Version};
use zmqkit::{Context, ErrorKind, Poller, Pull, Push, Scheduling};

use crate::common::isolated;
use crate::support::{descriptors_to_start, hog_descriptors, scene};

#[test]
fn a_context_starts_or_fails_cleanly_with_any_number_of_descriptors() {
    isolated(|| assert!(descriptors_to_start(&Context::builder()) >= 6));
}

#[test]
fn without_descriptors_a_new_socket_is_an_error_that_says_so() {
    scene(|ctx, _| {
        let _hogged = hog_descriptors(0);
        let error = Pull::new(ctx).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::LimitReached);
        assert!(error.to_string().contains("ulimit"), "{error}");
        assert_eq!(Poller::new().unwrap_err().kind(), ErrorKind::LimitReached);
    });
}

#[test]
fn a_context_ends_without_descriptors_while_a_connect_awaits_its_bind() {
    isolated(|| {
        let mut push = Push::connect(&Context::new().unwrap(), "inproc://never").unwrap();
        push.send("unread").unwrap();
        let _hogged = hog_descriptors(0);
        drop(push);
    });
}

#[test]
fn scheduling_without_privileges_works_or_is_an_error() {
    isolated(|| {
        setrlimit(Resource::Rtprio, Rlimit { current: Some(0), maximum: Some(0) }).unwrap();
        if geteuid().is_root() {
            rustix::thread::set_thread_uid(Uid::from_raw(65534)).unwrap();
        }
        let error = Context::builder().thread_scheduling(Scheduling::Fifo(1)).build().unwrap_err();
        assert!(error.to_string().contains("refuses thread_scheduling"), "{error}");

        let normal = Context::builder().thread_scheduling(Scheduling::Normal).build();
        let is_old = libzmq::version() < Version { major: 4, minor: 3, patch: 5 };
        assert_eq!(
            normal.err().map(|error| error.kind()),
            is_old.then_some(ErrorKind::Unsupported)
        );
    });
}
