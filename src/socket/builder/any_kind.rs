//! Options for a kind that is chosen at run time.

use std::ffi::c_int;
use std::marker::PhantomData;

use super::{Settings, SocketBuilder, Verbosity};
use crate::error::Result;
use crate::ffi::{extensions, sys};
use crate::kind::{self, Ability, SocketType};

impl SocketBuilder<kind::Any> {
    /// The kind of socket to make. An option that this kind lacks is an error when it is made.
    ///
    /// For the options of a single kind, such as `mandatory`, import [`KindOptions`].
    pub fn socket_type(mut self, socket_type: SocketType) -> Self {
        self.settings.socket_type = Some(socket_type);
        self
    }
}

impl<K> SocketBuilder<K> {
    fn recast<L>(self) -> SocketBuilder<L> {
        SocketBuilder { settings: self.settings, kind: PhantomData }
    }
}

mod sealed {
    pub trait Sealed {}
    impl Sealed for super::SocketBuilder<super::kind::Any> {}
}

// A trait, because a second inherent `mandatory` would stop the compiler inferring ROUTER from it.
macro_rules! kind_options {
    ($($kind:ident: $option:ident($value:ident: $type:ty);)*) => {
        /// Gives an [`AnySocket`](crate::AnySocket)'s builder the options that belong to one kind.
        pub trait KindOptions: sealed::Sealed {
            $(
                #[doc = concat!("See [`SocketBuilder::", stringify!($option), "`].")]
                #[must_use]
                fn $option(self, $value: $type) -> Self;
            )*
        }

        impl KindOptions for SocketBuilder<kind::Any> {
            $(fn $option(self, $value: $type) -> Self {
                self.recast::<kind::$kind>().$option($value).recast()
            })*
        }
    };
}

kind_options! {
    Router: mandatory(on: bool);
    Router: handover(on: bool);
    Router: report_departures(on: bool);
    Req: correlate(on: bool);
    Req: relaxed(on: bool);
    XPub: verbosity(verbosity: Verbosity);
    XPub: manual(on: bool);
    XPub: welcome(frame: impl AsRef<[u8]>);
    Stream: notify(on: bool);
}

impl Settings {
    /// libzmq takes some options on kinds that then abort, and ignores others, such as security
    /// on a STREAM.
    pub(super) fn check_fit(&self, socket_type: SocketType) -> Result<()> {
        for (option, setting) in &self.options {
            socket_type.require_that(|kind| fits(*option, kind), setting.name)?;
        }
        self.needs.iter().try_for_each(|&(name, ability)| socket_type.require(ability, name))
    }
}

fn fits(option: c_int, kind: SocketType) -> bool {
    use sys::*;
    match option {
        ZMQ_ROUTER_MANDATORY | ZMQ_ROUTER_HANDOVER => kind == SocketType::Router,
        extensions::REPORT_DEPARTURES => kind == SocketType::Router,
        ZMQ_REQ_CORRELATE | ZMQ_REQ_RELAXED => kind == SocketType::Req,
        ZMQ_XPUB_VERBOSE | ZMQ_XPUB_VERBOSER | ZMQ_XPUB_MANUAL | ZMQ_XPUB_WELCOME_MSG => {
            kind == SocketType::XPub
        }
        ZMQ_STREAM_NOTIFY => kind == SocketType::Stream,
        ZMQ_RCVTIMEO => kind.receives(),
        ZMQ_SNDTIMEO => kind.sends(),
        ZMQ_ROUTING_ID => kind.has(Ability::Identifies),
        ZMQ_PROBE_ROUTER => kind.has(Ability::Probes),
        ZMQ_INVERT_MATCHING => kind.has(Ability::Filters),
        ZMQ_XPUB_NODROP => kind.has(Ability::Publishes),
        ZMQ_CONFLATE => kind.has(Ability::Conflates),
        ZMQ_PLAIN_SERVER | ZMQ_PLAIN_USERNAME | ZMQ_CURVE_SERVER | ZMQ_CURVE_SERVERKEY
        | ZMQ_ZAP_DOMAIN => kind.has(Ability::Handshakes),
        _ => true,
    }
}
