//! Every fault of the system's libzmq that this crate works around. The vendored build has none of
//! them. Each name switches its workaround on, so a search for it finds the code.
//!
//! `docs/safety.md` lists the faults that have no workaround.

const STOCK: bool = !cfg!(vendored);

// Refused with `Unsupported`.

/// With `manual`, `socks_proxy`, or `handover` where pipes are dropped, a peer can corrupt memory.
pub(crate) const MISUSES_MEMORY: bool = STOCK;

/// After reconnecting, a server applies the authenticator's verdict on the last peer to the next.
pub(crate) const KEEPS_OLD_VERDICT: bool = STOCK;

/// A mark that changes after a bind or connect can stall a pipe, or abort.
pub(crate) const STALLS_ON_NEW_MARK: bool = STOCK;

/// It aborts on a multipart message. Receivers conflate in Rust, and senders take single frames.
pub(crate) const CONFLATES_FRAMES: bool = STOCK;

/// It has none of `ffi::extensions`: no limits, causes, meters, keep-alives or spinning. A close is
/// timed instead of observed, and a refused send is repeated on a timer.
pub(crate) const LACKS_EXTENSIONS: bool = STOCK;

// Worked around.

/// It drops the subscriptions beyond the send mark, so subscribers get no mark.
pub(crate) const DROPS_SUBSCRIPTIONS: bool = STOCK;

/// A send sees new peers only once a millisecond, so a monitored socket looks before each.
pub(crate) const SEES_PEERS_LATE: bool = STOCK;

/// XPUB leaks a shared frame or frees it early, so frames to and from it are copied.
pub(crate) const MISCOUNTS_SHARED_FRAMES: bool = STOCK;

/// It ignores a connect to an endpoint that it has given up on, so that is disconnected first.
pub(crate) const IGNORES_NEW_CONNECT: bool = STOCK;

/// It aborts on a connect under an identity in use, so each can be given only once.
pub(crate) const ABORTS_ON_TAKEN_IDENTITY: bool = STOCK;

/// It aborts if an inproc name is bound between a ROUTER's or REP's disconnect and its close, so
/// those close without disconnecting.
pub(crate) const ABORTS_ON_LATE_BIND: bool = STOCK;

/// After a first connection its events give a name's address, so they are matched by port.
pub(crate) const REPORTS_ADDRESS_FOR_NAME: bool = STOCK;

/// A frame keeps its 18 KB read buffer alive, so a broker copies the requests that wait.
pub(crate) const PINS_READ_BUFFERS: bool = STOCK;

/// A ROUTER cannot tell whether a peer is still there. So a broker infers it from descriptors, and
/// counts every waiting request towards its limit.
pub(crate) const HIDES_DEPARTURES: bool = STOCK;

/// An XPUB cannot be asked for its subscribers. So it reports every subscription, they are counted
/// as they pass, and the repeats are left out again.
pub(crate) const HIDES_SUBSCRIBERS: bool = STOCK;

/// Its generated identities are the same in each run, so a broker disguises those that it passes on.
pub(crate) const REPEATS_RANDOM_NUMBERS: bool = STOCK;

/// It aborts if it runs out of descriptors while starting, so they are counted first. Our fix is
/// for epoll.
pub(crate) const ABORTS_WITHOUT_DESCRIPTORS: bool = STOCK || !cfg!(target_os = "linux");
