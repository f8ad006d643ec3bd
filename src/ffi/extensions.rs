//! What only the vendored libzmq has. `vendor/include/extensions.h` says what each means.

use std::ffi::c_int;

pub(crate) const OBSERVER: c_int = 1001;
pub(crate) const MONITOR_CAUSES: c_int = 1002;
pub(crate) const LAST_ARRIVAL: c_int = 1003;
pub(crate) const MAX_MESSAGE_SIZE: c_int = 1004;
pub(crate) const MAX_FRAMES: c_int = 1005;
pub(crate) const MAX_SUBSCRIPTIONS: c_int = 1006;
pub(crate) const MAX_CONNECTIONS: c_int = 1007;
pub(crate) const SPIN: c_int = 1100;
pub(crate) const REST: c_int = 1101;
pub(crate) const CONFIRM_CLOSE: c_int = 1200;
pub(crate) const COMMANDS_HANDLED: c_int = 1300;
pub(crate) const REPORT_DEPARTURES: c_int = 1400;
pub(crate) const CLOSE_PEER: c_int = 1401;
pub(crate) const SUBSCRIBERS: c_int = 1402;
pub(crate) const SUBSCRIBERS_TO: c_int = 1403;
pub(crate) const FIND_PEER: c_int = 1404;

pub(crate) const EVENT_NOT_SERVED: c_int = 0x8000;

pub(crate) const PROPERTY_KEEP_ALIVE: &str = "X-Keep-Alive";
