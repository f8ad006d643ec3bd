//! The frames of ZAP, the protocol in which libzmq asks an authenticator (ZeroMQ RFC 27).

use super::{AuthRequest, Mechanism, Peer, PeerAddress, Refusal, User, Verdict};
use crate::frame::{Frame, Msg};
use crate::security::passwords::Password;

const VERSION: &str = "1.0";

/// libzmq acts on some of these even in an authenticator's reply, and programs trust the rest.
const RESERVED: [&str; 6] =
    ["User-Id", "Peer-Address", "Socket-Type", "Identity", "Routing-Id", "__fd"];

/// The request's id, what it asks, and whether it must be refused unheard.
pub(super) fn decode(msg: &Msg) -> Option<(&Frame, AuthRequest, Result<(), Refusal>)> {
    let [version, id, domain, address, _identity, name, credentials @ ..] = &msg[..] else {
        return None;
    };
    let text = |frame: &Frame| String::from_utf8_lossy(frame).into_owned();
    let (mechanism, password, fit) = match (&name[..], credentials) {
        (b"NULL", []) => (Mechanism::Null, None, Ok(())),
        (b"PLAIN", [username, password]) => {
            let is_text = std::str::from_utf8(username).is_ok() && !username.contains(&0);
            let fit = if is_text { Ok(()) } else { Err(Refusal::Malformed) };
            (Mechanism::Plain { username: text(username) }, Password::new(password), fit)
        }
        (b"CURVE", [key]) => {
            (Mechanism::Curve { key: <[u8; 32]>::try_from(&key[..]).ok()?.into() }, None, Ok(()))
        }
        _ => (Mechanism::Other { name: text(name) }, None, Err(Refusal::NoRule)),
    };
    let peer =
        Peer { domain: text(domain), address: PeerAddress::parse(&text(address)), mechanism };
    (*version == VERSION).then_some((id, AuthRequest { peer, password }, fit))
}

/// Leaves only what messages can carry, so that a decision says what they will say.
pub(super) fn make_fit(mut user: User) -> Verdict {
    user.properties.retain(|name, _| {
        let reserved = RESERVED.iter().any(|reserved| reserved.eq_ignore_ascii_case(name));
        if reserved {
            log::warn!("the property {name:?} of {:?} is left out: libzmq owns that name", user.id);
        }
        !reserved
    });
    // They are read as C strings, so a NUL would cut one short.
    if user.id.contains('\0') {
        return Err(Refusal::Failed("the user id contains NUL".into()));
    }
    for (name, value) in &user.properties {
        let sizes_fit = (1..=255).contains(&name.len()) && u32::try_from(value.len()).is_ok();
        if !sizes_fit || name.contains('\0') || value.contains('\0') {
            let cause = format!("the property {name:?} needs a name of 1 to 255 bytes, and no NUL");
            return Err(Refusal::Failed(cause));
        }
    }
    Ok(user)
}

/// An admitted user must have been through [`make_fit`].
pub(super) fn encode(id: &[u8], verdict: &Verdict) -> Msg {
    let (status, text) = match verdict {
        Ok(_) => ("200", "OK"),
        Err(Refusal::Failed(_)) => ("500", "Internal error"),
        Err(_) => ("400", "No access"),
    };
    let user_id = verdict.as_ref().map_or("", |user| &user.id);
    let mut metadata = Vec::new();
    for (name, value) in verdict.iter().flat_map(|user| &user.properties) {
        metadata.push(name.len() as u8);
        metadata.extend(name.bytes());
        metadata.extend((value.len() as u32).to_be_bytes());
        metadata.extend(value.bytes());
    }
    [VERSION.as_bytes(), id, status.as_bytes(), text.as_bytes(), user_id.as_bytes(), &metadata]
        .into_iter()
        .collect()
}
