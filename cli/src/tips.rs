//! Help with the command lines that people guess at first.

use clap::error::{ContextKind, ContextValue};
use zmqkit::SocketType;

pub(crate) fn add_to(mut error: clap::Error) -> clap::Error {
    let word = |place| error.get(place).map(ContextValue::to_string);
    let tip = match (word(ContextKind::InvalidSubcommand), word(ContextKind::InvalidArg)) {
        (Some(word), _) => word
            .parse()
            .ok()
            .and_then(command_for)
            .map(|command| format!("for that kind of socket, use 'zmqkit {command}'")),
        (_, Some(word)) if word.contains("://") => {
            Some("put '--connect' or '--bind' before an endpoint".into())
        }
        _ => None,
    };
    if let Some(tip) = tip {
        error.remove(ContextKind::SuggestedSubcommand);
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
    error
}

/// The command whose own socket is of this kind.
fn command_for(kind: SocketType) -> Option<String> {
    use SocketType::*;
    let name = kind.to_string().to_lowercase();
    match kind {
        Req => Some("request".into()),
        Rep => Some("reply".into()),
        Push | Pub | XPub => Some(format!("send {name}")),
        Pull | Sub | XSub | Dealer | Router | Pair => Some(format!("recv {name}")),
        _ => None,
    }
}
