//! Known messages and the exact results they must give.

use zmsg::Msg;

fn msg(frames: &[&str]) -> Msg {
    frames.iter().copied().collect()
}

#[test]
fn envelopes_split_where_expected_and_rejoin() {
    let cases: [(&[&str], usize); 9] = [
        (&[], 0),
        (&["id"], 0),
        (&["id", ""], 1),
        (&["id", "body"], 1),
        (&["id", "two", "parts"], 1),
        (&["id", "", ""], 2),
        (&["", "body"], 1),
        (&["id1", "id2", "", "body"], 3),
        (&["worker", "", "client", "", "body"], 2),
    ];
    for (frames, hops) in cases {
        let mut body = msg(frames);
        assert_eq!(body.body(), &msg(&frames[hops..])[..]);
        let envelope = body.take_envelope();
        assert_eq!(envelope[..], msg(&frames[..hops])[..]);
        assert_eq!(body, msg(&frames[hops..]));
        assert_eq!(envelope.reply(body), msg(frames));
    }
}

#[test]
fn sender_is_the_nearest_hop_and_never_the_delimiter() {
    assert_eq!(msg(&["a", "b", "", "x"]).take_envelope().sender(), Some(&b"a".to_vec()));
    assert_eq!(msg(&["", "x"]).take_envelope().sender(), None);
}

#[test]
fn unwrap_takes_one_hop_and_keeps_an_empty_body() {
    let cases: [(&[&str], &[&str]); 5] = [
        (&["id"], &[]),
        (&["id", ""], &[""]),
        (&["id", "body"], &["body"]),
        (&["id", "", ""], &[""]),
        (&["id", "", "next", "", "body"], &["next", "", "body"]),
    ];
    for (before, after) in cases {
        let mut message = msg(before);
        assert_eq!(message.unwrap(), Some(b"id".to_vec()));
        assert_eq!(message, msg(after));
    }
    assert_eq!(msg(&[]).unwrap(), None);
}

#[test]
fn set_body_replaces_every_body_frame() {
    let mut message = msg(&["a", "b", "", "old", "older"]);
    message.set_body("new");
    assert_eq!(message, ["a", "b", "", "new"]);
}

#[test]
fn dump_is_the_guides() {
    let message: Msg = ("Hello", "", &b"\x00\xAB"[..], "tab\t", "\x1b[2J", "\x7f").into();
    let expected = "----------------------------------------\n[005] Hello\n[000]\n[002] 00AB\n\
                    [004] 74616209\n[004] 1B5B324A\n[001] 7F";
    assert_eq!(message.to_string(), expected);
    assert_eq!(format!("{:?}", msg(&["a\n", ""])), r#"["a\n", ""]"#);
}

#[test]
fn lengths_switch_to_the_long_form_at_255() {
    let encoded = |len| Msg::<Vec<u8>>::from(vec![7; len]).encode().unwrap();
    assert_eq!(encoded(254)[..2], [254, 7]);
    assert_eq!(encoded(255)[..6], [0xFF, 0, 0, 0, 255, 7]);
    assert_eq!(encoded(65_536)[..6], [0xFF, 0, 1, 0, 0, 7]);
}

#[test]
fn a_length_beyond_the_input_is_an_error_that_says_where() {
    let error = Msg::<Vec<u8>>::decode(b"\x01a\xFF\xFF\xFF\xFF\xFFb").unwrap_err();
    assert_eq!((error.frame, error.offset), (1, 2));
    assert_eq!(Msg::decode(b""), Ok(msg(&[])));
}

#[test]
fn signals_are_czmqs() {
    let mut bytes = [9, 0x11, 0x22, 0x33, 0x44, 0x55, 0x66, 0x77];
    if cfg!(target_endian = "big") {
        bytes.reverse();
    }
    let signal: Msg = Msg::signal(9);
    assert_eq!(signal, [bytes]);
    assert_eq!(signal.as_signal(), Some(9));
    assert_eq!(msg(&["12345678"]).as_signal(), None);
    assert_eq!(Msg::<Vec<u8>>::from([bytes, bytes]).as_signal(), None);
}

#[test]
fn vectors_give_a_frame_each_and_text_gives_one() {
    let expected: Msg = ["a", "b"].into();
    assert_eq!(Msg::from(vec!["a", "b"]), expected);
    assert_eq!(Msg::from(vec![String::from("a"), String::from("b")]), expected);
    assert_eq!(Msg::from(vec![b"a".to_vec(), b"b".to_vec()]), expected);
    assert_eq!(<Msg>::from(expected.text()), "b");
}

#[test]
fn slices_give_a_frame_each() {
    let (texts, expected): (_, Msg) = (["a", "", "bc"], ["a", "", "bc"].into());
    let parts: &[&[u8]] = &texts.map(str::as_bytes);
    assert_eq!(Msg::copy_from_slices(parts), expected);
    assert_eq!(Msg::copy_from_slices(&texts), expected);
    assert_eq!(Msg::copy_from_slices(&Vec::from(texts.map(Vec::from))), expected);
}
