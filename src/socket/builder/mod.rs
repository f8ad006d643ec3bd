//! Collects a socket's options, and applies them before its first bind or connect.

mod any_kind;
mod by_kind;
mod byte_marks;
mod connections;
mod limits;
mod numbering;
mod queues;

use std::collections::BTreeMap;
use std::ffi::c_int;
use std::fmt;
use std::marker::PhantomData;
use std::ops::RangeInclusive;
use std::time::Duration;

use zeroize::Zeroizing;

pub use any_kind::KindOptions;
pub use by_kind::Verbosity;

use super::core::{Behaviour, ByteMarks, Core};
use super::{Endpoints, Socket, Subscription, units};
use crate::context::Context;
use crate::error::{Error, ErrorKind, Result};
use crate::ffi::{extensions, sys};
use crate::kind::{Ability, Kind, SocketType};
use crate::stock;

/// Long enough for last messages to leave, short enough that a drop never seems to hang.
const DEFAULT_LINGER_MS: c_int = 2000;

/// Makes XSUB and XPUB look for a subscription only in a message's first frame. A draft option,
/// but one that every supported libzmq accepts.
const ZMQ_ONLY_FIRST_SUBSCRIBE: c_int = 108;

/// Adds a property to the handshake. Also a draft option.
const ZMQ_METADATA: c_int = 95;

/// What CURVE adds to each frame on the wire.
pub(super) const CURVE_OVERHEAD: u64 = 33;

/// The options of a socket that is yet to be made. Defaults are libzmq's, except for
/// [`linger`](Self::linger).
///
/// A bad value is reported when the socket is made. One builder can make any number of sockets.
///
/// ```
/// use std::time::Duration;
/// use zmqkit::{Context, Router};
///
/// let server = Router::builder(&Context::new()?)
///     .mandatory(true)
///     .max_frame_size(1 << 20)
///     .heartbeat_interval(Duration::from_secs(5))
///     .bind("tcp://127.0.0.1:*")?;
/// assert!(server.port().is_some());
/// # Ok::<(), zmqkit::Error>(())
/// ```
#[must_use = "a builder does nothing until `bind`, `connect`, `attach` or `build`"]
#[doc(alias = "zmq_setsockopt")]
pub struct SocketBuilder<K> {
    settings: Settings,
    kind: PhantomData<K>,
}

#[derive(Clone)]
struct Settings {
    context: Context,
    /// `None` until an `AnySocket`'s is chosen.
    socket_type: Option<SocketType>,
    /// In the order given: the last security option decides the mechanism.
    options: Vec<(c_int, Setting)>,
    topics: Vec<Vec<u8>>,
    max_frame_size: Option<u64>,
    max_message_size: Option<u64>,
    send_bytes: ByteMarks,
    recv_bytes: ByteMarks,
    /// The methods used that set no option of their own, and that only some kinds have.
    needs: Vec<(&'static str, Ability)>,
    ipc_takeover: bool,
    peers_may_leave: bool,
    /// The first bad value.
    error: Option<Error>,
}

#[derive(Clone)]
struct Setting {
    /// The builder method, for errors.
    name: &'static str,
    value: Value,
}

#[derive(Clone)]
enum Value {
    Int(c_int),
    /// Wiped on drop, because keys and passwords pass through here.
    Bytes(Zeroizing<Vec<u8>>),
}

impl<K: Kind> SocketBuilder<K> {
    pub(super) fn new(context: &Context) -> Self {
        let context = context.clone();
        let settings = Settings {
            context,
            socket_type: SocketType::of::<K>(),
            needs: Vec::new(),
            options: Vec::new(),
            topics: Vec::new(),
            max_frame_size: None,
            max_message_size: None,
            send_bytes: ByteMarks::default(),
            recv_bytes: ByteMarks::default(),
            ipc_takeover: true,
            peers_may_leave: false,
            error: None,
        };
        Self { settings, kind: PhantomData }
    }

    /// Makes a socket that is neither bound nor connected yet.
    ///
    /// # Errors
    ///
    /// If an option has a bad value, or the context is shut down or out of sockets.
    pub fn build(&self) -> Result<Socket<K>> {
        let socket_type = self.settings.socket_type.ok_or_else(|| {
            Error::invalid("choose its kind with `AnySocket::builder(&ctx).socket_type(..)`")
                .during("make a socket")
        })?;
        let core = self.settings.build(socket_type);
        core.map(|core| Socket(Endpoints::new(core)))
            .map_err(|error| error.during(format!("make a {socket_type} socket")))
    }

    /// Makes a socket and binds it.
    ///
    /// # Errors
    ///
    /// As for [`build`](Self::build) and [`Endpoints::bind`].
    pub fn bind(&self, endpoint: impl AsRef<str>) -> Result<Socket<K>> {
        let mut socket = self.build()?;
        socket.0.bind(endpoint)?;
        Ok(socket)
    }

    /// Makes a socket and connects it.
    ///
    /// # Errors
    ///
    /// As for [`build`](Self::build) and [`Endpoints::connect`].
    pub fn connect(&self, endpoint: impl AsRef<str>) -> Result<Socket<K>> {
        let mut socket = self.build()?;
        socket.0.connect(endpoint)?;
        Ok(socket)
    }

    /// Makes a socket and attaches it to a czmq-style list of endpoints.
    ///
    /// # Errors
    ///
    /// As for [`build`](Self::build) and [`Endpoints::attach`].
    pub fn attach(&self, endpoints: impl AsRef<str>) -> Result<Socket<K>> {
        let mut socket = self.build()?;
        socket.0.attach(endpoints)?;
        Ok(socket)
    }

    /// The context that the sockets will belong to.
    pub fn context(&self) -> &Context {
        &self.settings.context
    }

    pub(crate) fn int(
        mut self,
        name: &'static str,
        option: c_int,
        value: impl Into<c_int>,
    ) -> Self {
        self.settings.set(option, Setting { name, value: Value::Int(value.into()) });
        self
    }

    pub(crate) fn bytes(mut self, name: &'static str, option: c_int, value: &[u8]) -> Self {
        self.settings.set(option, Setting { name, value: Value::Bytes(value.to_vec().into()) });
        self
    }

    /// Whether one of the options comes from the builder method of this name.
    pub(crate) fn was_given(&self, method: &str) -> bool {
        self.settings.options.iter().any(|(_, setting)| setting.name == method)
    }

    /// Makes the build fail with `error`, unless an earlier option already does.
    pub(crate) fn refuse(mut self, error: Error) -> Self {
        self.settings.error.get_or_insert(error);
        self
    }

    /// For a method that [`Settings::check_fit`] cannot tell by its option.
    fn needs(mut self, name: &'static str, ability: Ability) -> Self {
        self.settings.needs.push((name, ability));
        self
    }

    fn checked(self, name: &'static str, option: c_int, value: Result<c_int>) -> Self {
        match value {
            Ok(value) => self.int(name, option, value),
            Err(error) => self.refuse(error),
        }
    }

    fn bounded(
        self,
        name: &'static str,
        option: c_int,
        value: u128,
        range: RangeInclusive<c_int>,
        unit: &str,
    ) -> Self {
        self.checked(name, option, units::bounded(name, value, range, unit))
    }

    fn millis(
        self,
        name: &'static str,
        option: c_int,
        time: Duration,
        range: RangeInclusive<c_int>,
    ) -> Self {
        self.checked(name, option, units::millis(name, time, range))
    }
}

impl Settings {
    fn set(&mut self, option: c_int, setting: Setting) {
        self.options.retain(|&(earlier, _)| earlier != option);
        self.options.push((option, setting));
    }

    fn get(&self, option: c_int) -> Option<&Value> {
        self.options.iter().find(|entry| entry.0 == option).map(|(_, setting)| &setting.value)
    }

    fn is(&self, option: c_int, expected: c_int) -> bool {
        matches!(self.get(option), Some(&Value::Int(value)) if value == expected)
    }

    /// In milliseconds, if heartbeats are on.
    fn heartbeat_timeout(&self) -> Option<c_int> {
        let interval = self.get(sys::ZMQ_HEARTBEAT_IVL)?;
        match self.get(sys::ZMQ_HEARTBEAT_TIMEOUT).unwrap_or(interval) {
            Value::Int(timeout) => Some(*timeout),
            Value::Bytes(_) => None,
        }
    }

    fn build(&self, socket_type: SocketType) -> Result<Core> {
        self.error.clone().map_or(Ok(()), Err)?;
        self.check_fit(socket_type)?;
        let behaviour = Behaviour {
            conflate: self.is(sys::ZMQ_CONFLATE, 1),
            immediate: self.is(sys::ZMQ_IMMEDIATE, 1),
            ipv6: self.is(sys::ZMQ_IPV6, 1) || self.context.ipv6() && !self.is(sys::ZMQ_IPV6, 0),
            manual: self.is(sys::ZMQ_XPUB_MANUAL, 1),
            no_drop: self.is(sys::ZMQ_XPUB_NODROP, 1),
            repeats_subscriptions: self.is(sys::ZMQ_XPUB_VERBOSE, 1),
            hides_repeats: stock::HIDES_SUBSCRIBERS
                && socket_type == SocketType::XPub
                && !self.is(sys::ZMQ_XPUB_VERBOSE, 1)
                && !self.is(sys::ZMQ_XPUB_VERBOSER, 1),
            peers_may_leave: self.peers_may_leave,
            send_bytes: self.send_bytes,
            recv_bytes: self.recv_bytes,
            relaxed: self.is(sys::ZMQ_REQ_RELAXED, 1),
            authenticates_on_reconnect: self.get(sys::ZMQ_ZAP_DOMAIN).is_some()
                && !self.is(sys::ZMQ_RECONNECT_IVL, -1),
        };
        if stock::MISUSES_MEMORY {
            self.check_sound_without_fixes(behaviour)?;
        }

        let mut core = Core::new(&self.context, socket_type, behaviour)?;
        if !self.ipc_takeover {
            core.refuse_ipc_takeover();
        }
        // A subscriber has only subscriptions to send, so it keeps libzmq's linger of zero.
        if !matches!(socket_type, SocketType::Sub | SocketType::XSub) {
            core.raw.set_int(sys::ZMQ_LINGER, DEFAULT_LINGER_MS)?;
        }
        if matches!(socket_type, SocketType::XPub | SocketType::XSub) {
            core.raw.set_int(ZMQ_ONLY_FIRST_SUBSCRIBE, 1)?;
        }
        if !stock::LACKS_EXTENSIONS {
            core.raw.set(extensions::MAX_FRAMES, &limits::DEFAULT_MAX_FRAMES.to_ne_bytes())?;
            if let Some(timeout) = self.heartbeat_timeout() {
                let request = format!("{}:{timeout}", extensions::PROPERTY_KEEP_ALIVE);
                core.raw.set(ZMQ_METADATA, request.as_bytes())?;
            }
        }
        for &(option, Setting { name, ref value }) in &self.options {
            if option == sys::ZMQ_CONFLATE && stock::CONFLATES_FRAMES && socket_type.receives() {
                continue;
            }
            let set = match value {
                Value::Int(value) => core.raw.set_int(option, *value),
                Value::Bytes(value) => core.raw.set(option, value),
            };
            set.map_err(|errno| {
                Error::from(errno).because(format!("libzmq refuses {name}: {}", Error::from(errno)))
            })?;
        }
        if stock::DROPS_SUBSCRIPTIONS && matches!(socket_type, SocketType::Sub | SocketType::XSub) {
            core.raw.set_int(sys::ZMQ_SNDHWM, 0)?;
        }
        if behaviour.hides_repeats {
            core.raw.set_int(sys::ZMQ_XPUB_VERBOSE, 1)?;
        }
        // A frame is refused by its header, before any memory is set aside for it.
        if let Some(size) = self.max_frame_size.into_iter().chain(self.max_message_size).min() {
            let encrypted =
                self.is(sys::ZMQ_CURVE_SERVER, 1) || self.get(sys::ZMQ_CURVE_SERVERKEY).is_some();
            let on_the_wire = size.saturating_add(if encrypted { CURVE_OVERHEAD } else { 0 });
            core.raw.set(
                sys::ZMQ_MAXMSGSIZE,
                &i64::try_from(on_the_wire).unwrap_or(i64::MAX).to_ne_bytes(),
            )?;
        }
        self.topics.iter().try_for_each(|topic| Subscription::Subscribe(topic).apply(&mut core))?;
        Ok(core)
    }

    /// Refuses the options with which a peer can make an unfixed libzmq misuse memory.
    fn check_sound_without_fixes(&self, behaviour: Behaviour) -> Result<()> {
        let drops_pipes = behaviour.immediate || self.is(sys::ZMQ_RECONNECT_IVL, -1);
        let unsound = if behaviour.manual {
            "`manual`"
        } else if self.get(sys::ZMQ_SOCKS_PROXY).is_some() {
            "`socks_proxy`"
        } else if drops_pipes && self.is(sys::ZMQ_ROUTER_HANDOVER, 1) {
            "`handover` together with `immediate` or without reconnection"
        } else {
            return Ok(());
        };
        Err(Error::new(
            ErrorKind::Unsupported,
            format!("{unsound} is memory-safe only with the vendored libzmq"),
        ))
    }
}

impl<K> Clone for SocketBuilder<K> {
    fn clone(&self) -> Self {
        Self { settings: self.settings.clone(), kind: PhantomData }
    }
}

/// Shows numbers, but no bytes: they may be secret.
impl<K: Kind> fmt::Debug for SocketBuilder<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = |Setting { name, value }: &Setting| match value {
            Value::Int(value) => (*name, value.to_string()),
            Value::Bytes(_) => (*name, "..".to_owned()),
        };
        let options: BTreeMap<_, _> =
            self.settings.options.iter().map(|(_, setting)| shown(setting)).collect();
        let mut builder = f.debug_struct("SocketBuilder");
        if let Some(socket_type) = &self.settings.socket_type {
            builder.field("kind", socket_type);
        }
        builder.field("options", &options).finish()
    }
}
