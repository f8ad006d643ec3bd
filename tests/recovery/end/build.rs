//! Makes the socket that a scenario's options describe.

use std::time::Duration;

use zmqkit::security::{KeyPair, SecretKey};
use zmqkit::{AnySocket, Context, KindOptions, Result, SocketBuilder, SocketType};

use crate::options::{
    Curve, HANDSHAKE_TIMEOUT, HEARTBEAT_INTERVAL, HEARTBEAT_TIMEOUT, Identity, Options, ticks,
};

/// Longer than any wait of the suite, so that no message is lost to it.
const LINGER: Duration = Duration::from_secs(120);

pub(super) fn socket(ctx: &Context, options: &Options, identity: &str) -> Result<AnySocket> {
    let builder = AnySocket::builder(ctx)
        .socket_type(options.kind)
        .linger(if options.lingers { LINGER } else { Duration::ZERO })
        .reconnect_interval(ticks(1))
        // zmqkit refuses these two together on the system's libzmq.
        .immediate(options.immediate && (cfg!(vendored) || !options.handover))
        .send_hwm(options.send_mark.unwrap_or(10_000))
        .recv_hwm(options.recv_mark.unwrap_or(10_000));
    let mut builder = match options.kind {
        SocketType::Pub | SocketType::XPub => builder.no_drop(options.waits_for_room),
        SocketType::Sub | SocketType::XSub => (0..options.topics)
            .map(|topic| format!("{topic} "))
            .fold(builder, SocketBuilder::subscribe),
        SocketType::Req if cfg!(vendored) => builder.relaxed(true),
        // The system's REQ gives up for good when a reply meets its full queue, whoever sent that.
        SocketType::Req => builder.relaxed(true).recv_hwm(None),
        SocketType::Router => builder.mandatory(options.waits_for_room).handover(options.handover),
        _ => builder,
    };
    if options.kind != SocketType::Stream {
        builder = builder.handshake_timeout(ticks(HANDSHAKE_TIMEOUT));
    }
    if options.identity != Identity::Anonymous {
        builder = builder.identity(identity);
    }
    if options.conflates {
        builder = builder.conflate(true);
    }
    if options.backs_off {
        builder = builder.reconnect_interval_max(ticks(8));
    }
    if options.small_buffers {
        // A receive buffer below loopback's segment size would stall tcp itself.
        builder = builder.send_buffer(16 << 10).recv_buffer(64 << 10);
    }
    if options.heartbeats {
        builder = builder
            .heartbeat_interval(ticks(HEARTBEAT_INTERVAL))
            .heartbeat_timeout(ticks(HEARTBEAT_TIMEOUT));
    }
    if let Some(side) = options.curve {
        let keys = KeyPair::from_secret(SecretKey::from(&[7; 32]))?;
        builder = match side {
            Curve::Server => builder.curve_server_for_anyone(&keys),
            Curve::Client => builder.curve_client(&KeyPair::generate()?, keys.public_key()),
        };
    }
    builder.build()
}
