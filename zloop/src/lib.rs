//! A reactor with timers for ZeroMQ-style sockets, plain descriptors and channels.
//!
//! The [`Reactor`] owns its sources and lends your state to one handler at a time, so nothing
//! needs `Rc` or `RefCell`. A turn costs what is active: idle sources and waiting timers are free.
//! [`Poller`] is the same machinery without handlers.
//!
//! This crate links no libzmq. Sockets take part through the [`Source`] trait; `zmqkit`
//! implements it and re-exports everything here.
//!
//! ```
//! use std::time::Duration;
//!
//! let mut reactor: zloop::Reactor<u32> = zloop::Reactor::new()?;
//! reactor.repeat(Duration::from_millis(1), 3, |ticks, _| Ok(*ticks += 1));
//! let mut ticks = 0;
//! assert_eq!(reactor.run(&mut ticks)?, zloop::Exit::Idle);
//! assert_eq!(ticks, 3);
//! # Ok::<(), zloop::Error>(())
//! ```
#![deny(unsafe_code)]

mod channel;
mod descriptor;
mod error;
mod host;
mod key;
mod poller;
mod reactor;
mod registry;
mod source;
mod spinner;
mod sys;
mod timers;

pub use channel::Channel;
pub use crossbeam_channel;
pub use descriptor::Descriptor;
pub use error::{BoxError, Error};
pub use host::{Host, Interrupt, InterruptState, SystemHost};
pub use key::{Key, Timer, Token};
pub use poller::{Event, Events, Poller};
pub use reactor::{Exit, HandlerResult, Reactor, ReactorHandle};
pub use source::{MessageSource, Ready, Source};
#[doc(hidden)]
pub use spinner::spin_on_this_thread;
pub use sys::RawDescriptor;
