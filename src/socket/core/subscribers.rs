//! Counting an XPUB's subscribers.

use std::collections::{HashMap, HashSet, VecDeque};
use std::time::Instant;

use super::Core;
use crate::error::{Error, ErrorKind, Result};
use crate::ffi::{Errno, extensions};
use crate::frame::Msg;
use crate::socket::Subscription;
use crate::{interrupt, stock};

/// Which subscribers a wait is for.
#[derive(Clone, Copy)]
pub(crate) struct Audience<'a> {
    /// The first frame of a message that they would get. `None` takes any subscription.
    pub(crate) topic: Option<&'a [u8]>,
    pub(crate) count: usize,
}

/// The system's libzmq cannot be asked. So it is made to report every subscription, and the
/// repeats that the program has not asked for are left out here.
#[derive(Default)]
pub(super) struct Subscriptions {
    /// It says that a topic's last subscriber has left, but nothing of the others.
    topics: HashMap<Vec<u8>, HashSet<Subscriber>>,
    nameless: u64,
    /// Read by a wait, and still to be received.
    unread: VecDeque<Msg>,
}

#[derive(PartialEq, Eq, Hash)]
enum Subscriber {
    Descriptor(String),
    /// Over inproc, each subscription has to pass for a peer.
    Nameless(u64),
}

impl Subscriptions {
    /// Returns whether the message repeats a subscription.
    fn note(&mut self, msg: &Msg) -> bool {
        match Subscription::parse(msg) {
            Some(Subscription::Subscribe(topic)) => {
                self.nameless += 1;
                let subscriber =
                    msg.property("__fd").map_or(Subscriber::Nameless(self.nameless), |fd| {
                        Subscriber::Descriptor(fd.into())
                    });
                let subscribers = self.topics.entry(topic.to_vec()).or_default();
                let is_repeat = !subscribers.is_empty();
                // Nothing says when these leave, so their number needs a bound.
                if subscribers.len() < 1 << 16 {
                    subscribers.insert(subscriber);
                }
                return is_repeat;
            }
            Some(Subscription::Unsubscribe(topic)) => drop(self.topics.remove(topic)),
            None => {}
        }
        false
    }

    fn count(&self, wanted: Option<&[u8]>) -> usize {
        let fits = |topic: &[u8]| wanted.is_none_or(|wanted| wanted.starts_with(topic));
        let topics = self.topics.iter().filter(|(topic, _)| fits(topic));
        topics.flat_map(|(_, subscribers)| subscribers).collect::<HashSet<_>>().len()
    }
}

impl Core {
    pub(crate) fn await_subscribers(
        &mut self,
        audience: Audience<'_>,
        deadline: Option<Instant>,
    ) -> Result<()> {
        loop {
            let seen = interrupt::state();
            let found = self.subscribers(audience.topic)?;
            if found >= audience.count {
                return Ok(());
            }
            match interrupt::wait(seen, Some(self.raw.descriptor()), deadline, "") {
                Err(error) if error.kind() == ErrorKind::TimedOut => {
                    return Err(self.too_few_subscribers(found, audience));
                }
                waited => waited.map_err(|error| self.failed(WAITING, error))?,
            }
        }
    }

    pub(crate) fn too_few_subscribers(&self, found: usize, audience: Audience<'_>) -> Error {
        let cause = format!("{found} of {} came in time", audience.count);
        self.failed(WAITING, Error::new(ErrorKind::TimedOut, cause))
    }

    /// After this, a new subscription is sure to cause an edge on the descriptor.
    pub(crate) fn subscribers(&mut self, topic: Option<&[u8]>) -> Result<usize> {
        let count = if stock::HIDES_SUBSCRIBERS {
            self.read_subscriptions().map(|seen| seen.count(topic))
        } else {
            self.ask_for_subscribers(topic)
        };
        count.map_err(|errno| self.failed(WAITING, errno))
    }

    fn ask_for_subscribers(&mut self, topic: Option<&[u8]>) -> Result<usize, Errno> {
        self.raw.handle_commands()?;
        let option = topic.map_or(extensions::SUBSCRIBERS, |_| extensions::SUBSCRIBERS_TO);
        let mut value = [&0_usize.to_ne_bytes(), topic.unwrap_or_default()].concat();
        let count = self.raw.get(option, &mut value)?.first_chunk().ok_or(Errno::INVAL)?;
        Ok(usize::from_ne_bytes(*count))
    }

    fn read_subscriptions(&mut self) -> Result<&Subscriptions, Errno> {
        let mut msg = Msg::new();
        while self.read_subscription(&mut msg)? {
            self.seen().unread.push_back(std::mem::take(&mut msg));
        }
        Ok(self.seen())
    }

    fn seen(&mut self) -> &mut Subscriptions {
        self.subscriptions.get_or_insert_default()
    }

    /// The next message from the system's XPUB that the program is to see.
    pub(super) fn take_subscription(&mut self, msg: &mut Msg) -> Result<bool, Errno> {
        match self.seen().unread.pop_front() {
            Some(unread) => *msg = unread,
            None => return self.read_subscription(msg),
        }
        Ok(true)
    }

    fn read_subscription(&mut self, msg: &mut Msg) -> Result<bool, Errno> {
        while self.read_into(msg)? {
            if !self.seen().note(msg) || !self.behaviour.hides_repeats {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

const WAITING: &str = "wait for subscribers";
