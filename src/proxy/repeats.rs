//! Keeping an XSUB's count of subscriptions true behind `Verbosity::Subscriptions`.
//!
//! Such an XPUB reports every subscription to a topic but only the last unsubscription. An XSUB
//! counts both, so left alone it would stay subscribed for ever.

use std::collections::HashMap;

use crate::socket::core::Core;
use crate::{Msg, Result, Subscription};

/// How often the XSUB has been given each topic.
#[derive(Default)]
pub(super) struct Repeats(HashMap<Vec<u8>, u64>);

impl Repeats {
    /// Sends `msg`, and an unsubscription as often as it takes to bring its count to zero.
    pub(super) fn offer(&mut self, xsub: &mut Core, msg: &mut Msg) -> Result<bool> {
        match Subscription::parse(msg) {
            Some(Subscription::Subscribe(topic)) => {
                let topic = topic.to_vec();
                let sent = xsub.offer(msg)?;
                *self.0.entry(topic).or_default() += u64::from(sent);
                Ok(sent)
            }
            Some(last @ Subscription::Unsubscribe(topic)) => {
                while let Some(count @ 2..) = self.0.get_mut(topic) {
                    if !xsub.offer(&mut last.into())? {
                        return Ok(false);
                    }
                    *count -= 1;
                }
                self.0.remove(topic);
                xsub.offer(msg)
            }
            None => xsub.offer(msg),
        }
    }
}
