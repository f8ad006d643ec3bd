//! Facts about the libzmq that this program is linked to.

use std::fmt;

use crate::ffi;

/// A libzmq version. Later versions compare greater.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Version {
    /// The 4 of 4.3.5.
    pub major: u32,
    /// The 3 of 4.3.5.
    pub minor: u32,
    /// The 5 of 4.3.5.
    pub patch: u32,
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}.{}", self.major, self.minor, self.patch)
    }
}

/// The library's version.
#[doc(alias = "zmq_version")]
pub fn version() -> Version {
    let [major, minor, patch] = ffi::version().map(i32::unsigned_abs);
    Version { major, minor, patch }
}

/// Whether it is the vendored build, with this crate's fixes, rather than the system's.
pub const fn is_vendored() -> bool {
    cfg!(vendored)
}

/// Whether it can encrypt with CURVE.
#[doc(alias = "zmq_has")]
pub fn has_curve() -> bool {
    ffi::has(c"curve")
}
