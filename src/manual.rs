//! The manual. Begin with [`getting_started`].

/// The pages link to each other's files. The first definition of a label wins, so here these do.
macro_rules! links {
    () => {
        "[async]: crate::manual::async_sockets
[command]: crate::manual::command
[examples]: https://docs.rs/crate/zmqkit/latest/source/examples/
[feed]: crate::manual::feed
[getting-started]: crate::manual::getting_started
[linking]: crate::manual::linking
[messages]: crate::manual::messages
[options]: crate::manual::options
[patterns]: crate::manual::patterns
[performance]: crate::manual::performance
[platforms]: crate::manual::platforms
[production]: crate::manual::production
[reactor]: crate::manual::reactor
[readme]: https://docs.rs/crate/zmqkit/latest
[recipes]: crate::manual::recipes
[safety]: crate::manual::safety
[security]: crate::manual::security
[services]: crate::manual::services
[sockets]: crate::manual::sockets
"
    };
}

macro_rules! pages {
    ($($name:ident: $file:literal,)*) => {$(
        #[doc = concat!(links!(), "\n", include_str!(concat!("../docs/", $file)))]
        pub mod $name {}
    )*};
}

pages! {
    async_sockets: "async.md",
    command: "command.md",
    feed: "feed.md",
    from_czmq: "from-czmq.md",
    from_zmq_crate: "from-zmq-crate.md",
    getting_started: "getting-started.md",
    linking: "linking.md",
    messages: "messages.md",
    options: "options.md",
    patterns: "patterns.md",
    performance: "performance.md",
    platforms: "platforms.md",
    production: "production.md",
    reactor: "reactor.md",
    recipes: "recipes.md",
    safety: "safety.md",
    security: "security.md",
    services: "services.md",
    sockets: "sockets.md",
    upgrading: "upgrading.md",
}
