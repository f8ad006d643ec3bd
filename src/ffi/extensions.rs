//! What only the vendored libzmq has. `vendor/include/extensions.h` says what each means.

use std::ffi::c_int;

pub(crate) const WHOLE_SENDS: c_int = 1000;
