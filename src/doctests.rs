//! Has `cargo test` run the README's code, and check what must not compile.

#[doc = include_str!("../README.md")]
mod readme {}

/// Each case is a pair of programs that differ in one place. The first must compile, so the
/// second can fail only for that difference.
macro_rules! only_the_first_compiles {
    ($($name:ident: $before:literal ($good:literal, not $bad:literal) $after:literal;)*) => {$(
        #[doc = concat!("```no_run\n", only_the_first_compiles!(@program $before, $good, $after))]
        #[doc = concat!("```compile_fail\n", only_the_first_compiles!(@program $before, $bad, $after))]
        mod $name {}
    )*};
    (@program $($part:literal),*) => {
        concat!("use zmqkit::*; let ctx = Context::new().unwrap();\n", $($part,)* "\n```")
    };
}

only_the_first_compiles! {
    recv_on_pub: "" ("XPub", not "Pub") "::new(&ctx).unwrap().recv();";
    recv_on_push: "" ("Pull", not "Push") "::new(&ctx).unwrap().try_recv();";
    send_on_sub: "" ("XSub", not "Sub") "::new(&ctx).unwrap().send(\"\");";
    send_on_pull: "" ("Push", not "Pull") "::new(&ctx).unwrap().try_send(\"\");";
    subscribe_on_push: "" ("Sub", not "Push") "::new(&ctx).unwrap().subscribe(\"\");";
    mandatory_on_rep: "" ("Router", not "Rep") "::builder(&ctx).mandatory(true);";
    security_on_stream: "" ("Router", not "Stream") "::builder(&ctx).plain_server();";
    conflate_on_router: "" ("Dealer", not "Router") "::builder(&ctx).conflate(true);";
    connect_as_on_dealer: "" ("Router", not "Dealer") "::new(&ctx).unwrap().connect_as(\"a\", \"b\");";
    hwm_on_a_live_socket: "Push::builder(&ctx)" ("", not ".build().unwrap()") ".send_hwm(1);";
    message_handler_on_pub:
        "let mut r: Reactor = Reactor::new().unwrap(); let key = r.add(" ("Sub", not "Pub")
        "::new(&ctx).unwrap()).unwrap(); r.on_message(key, |_, _, _| Ok(()));";
    socket_shared_between_threads:
        "let socket = Pull::new(&ctx).unwrap(); std::thread::scope(|s| { s.spawn(" ("move", not "")
        " || socket.port()); });";
    sender_shared_that_must_receive: "" ("Dealer", not "Req") "::new(&ctx).unwrap().into_shared();";
    socket_cloned: "Clone::clone(&" ("ctx", not "Pull::new(&ctx).unwrap()") ");";
    frame_written_through: "let mut frame = Frame::from(\"a\"); " ("frame.to_vec()", not "frame") "[0] = 0;";
    frame_shared_through_a_reference: "let " ("mut", not "") " frame = Frame::new(); frame.share();";
    frame_of_a_borrowed_owner: "let bytes = vec![0]; Frame::from_owner(" ("bytes", not "&bytes") ");";
    frame_of_an_owner_that_is_not_send: "Frame::from_owner(std::" ("sync::Arc", not "rc::Rc") "::<[u8]>::from([0]));";
    frame_of_data_that_is_not_static: "let bytes = [0]; Frame::from_static(" ("&[0]", not "&bytes") ");";
    raw_socket_through_a_bound:
        "fn reach(socket: &mut impl RawHandle) { socket" ("", not ".raw_socket()") "; }";
    raw_handle_in_safe_code: "" ("unsafe", not "") " { Pull::new(&ctx).unwrap().raw_handle() };";
}
