//! What is printed, and what is read.

use zmqkit::Msg;

use crate::support::*;

fn printed(format: &str, messages: &[&[&[u8]]]) -> Vec<u8> {
    let (mut push, endpoint) = bound("push");
    let recv = start(&format!("recv pull -c {endpoint} -f {format} -n {}", messages.len()));
    for frames in messages {
        push.send(frames.iter().copied().collect::<Msg>()).unwrap();
    }
    recv.end().with(0, "").out.clone()
}

/// How `send` ends, and the messages that it has sent.
fn read(format: &str, input: impl Into<Vec<u8>>, count: usize) -> (Ended, Vec<Msg>) {
    let (mut pull, endpoint) = bound("pull");
    let ended = start(&format!("send push -c {endpoint} -f {format}")).fed(input).end();
    let messages = (0..count).map(|_| pull.recv().expect(&ended.err)).collect();
    assert_eq!(pull.try_recv().unwrap(), None);
    (ended, messages)
}

#[test]
fn text_is_one_line_without_a_byte_that_a_terminal_would_obey() {
    let out = printed(
        "text",
        &[
            &[b"\x1b[2J\x07\r\n\t\x7f", "\u{9b}\u{202e}".as_bytes(), b"\xff\0"],
            &["héllo \"世界\"".as_bytes(), b"", b"a | b|c \\n"],
        ],
    );
    let expected = r#"\x1b[2J\x07\r\n\t\x7f | \xc2\x9b\xe2\x80\xae | \xff\x00
héllo "世界" | "" | a \| b|c \\n
"#;
    assert_eq!(String::from_utf8(out).unwrap(), expected);
}

#[test]
fn json_hex_and_raw_are_as_the_help_says() {
    let msg: &[&[u8]] = &[b"a\"\x1b\x7f", b"", b"\0\xff"];
    assert_eq!(printed("json", &[msg]), b"[\"a\\\"\\u001b\\u007f\",\"\",{\"hex\":\"00ff\"}]\n");
    assert_eq!(printed("hex", &[msg]), b"61221b7f - 00ff\n");
    assert_eq!(printed("raw", &[msg, msg]), b"a\"\x1b\x7f\0\xffa\"\x1b\x7f\0\xff");
}

#[test]
fn json_and_hex_carry_any_frames_unchanged() {
    let (bytes, ascii) = (Vec::from_iter(0..=255), Vec::from_iter(0..128));
    let marks = "\u{feff}\u{85}\u{2028}🦀\r\n".as_bytes();
    let messages: &[&[&[u8]]] = &[&[&bytes, b"", &ascii], &[b""], &[b"", b""], &[marks, b"-"]];
    for format in ["json", "hex"] {
        let (ended, sent) = read(format, printed(format, messages), messages.len());
        ended.ok();
        for (sent, frames) in sent.iter().zip(messages) {
            assert_eq!(*sent, frames.iter().copied().collect::<Msg>());
        }
    }
}

#[test]
fn raw_input_is_one_frame_with_its_marks_and_line_ends() {
    let input = b"\xef\xbb\xbfone\r\n\0two\n";
    assert_eq!(read("raw", input, 1).1, [Msg::from(input)]);
}

#[test]
fn an_empty_input_is_pointed_out() {
    read("json", "\u{feff}", 0).0.with(0, "the input has no messages");
    start(&format!("request -b {ANY_PORT}")).fed("").end().with(0, "the input has no messages");
}

#[test]
fn the_advice_on_bad_input_can_be_followed() {
    read("json", "plain\n", 0).0.with(FAILED, "add `--input text`");
    assert_eq!(read("json --input text", "plain\n", 1).1, ["plain"]);
}

#[test]
fn hex_frames_can_be_on_the_command_line() {
    let (mut pull, endpoint) = bound("pull");
    run(&format!("send push -c {endpoint} -f hex 00FF - 61")).ok();
    assert_eq!(pull.recv().unwrap(), [&b"\0\xff"[..], b"", b"a"]);
}

#[test]
fn lines_are_the_same_however_they_were_saved() {
    for (format, text) in [("text", "é\n🦀 Ċ\n"), ("json", "[\"é\"]\n\n[\"🦀 Ċ\"]\n")] {
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let saved: [Vec<u8>; 7] = [
            text.trim_end().into(),
            windows.clone().into(),
            text.replacen('\n', "\n\u{feff}", 1).into(),
            windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            windows.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
            windows.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
        ];
        for input in saved {
            let (ended, sent) = read(format, input, 2);
            ended.ok();
            assert_eq!(sent, ["é", "🦀 Ċ"]);
        }
    }
}

#[test]
fn text_that_only_begins_like_a_mark_keeps_its_bytes() {
    assert_eq!(read("text", b"\xff\n\xfe\n", 2).1, [Msg::from(b"\xff"), Msg::from(b"\xfe")]);
}

#[test]
fn a_bad_line_is_refused_with_its_number_after_those_before_it_have_left() {
    for (format, good, bad, cause) in [
        ("json", "[\"a\"]", "[\"b\",", "bad JSON at column 5"),
        ("json", "[\"a\"]", "{\"b\":1}", "the JSON is not a list of frames"),
        ("json", "[\"a\"]", "[]", "the list has no frames"),
        ("json", "[\"a\"]", "[\"b\",7]", "frame 2 is neither a string nor"),
        ("json", "[\"a\"]", "[{\"hex\":\"abc\"}]", "in frame 1, \"abc\" has an odd number"),
        ("hex", "61", "62 0x63", "\"0x63\" is not hex"),
    ] {
        let (ended, sent) = read(format, format!("{good}\n\n{bad}\n{good}\n"), 1);
        ended.with(FAILED, &format!("line 3 of the input: {cause}"));
        ended.with(FAILED, "Sent before it: 1 message.");
        assert_eq!(sent, ["a"]);
    }
}

#[test]
fn text_that_would_be_misread_is_refused() {
    read("text", "one\rtwo\r", 0).0.with(FAILED, "line 1 of the input: the lines end in CR alone");
    read("text", b"h\0i\0\n\0", 0).0.with(FAILED, "line 1 of the input: this looks like UTF-16");
    read("text", b"\xff\xfea\0\n\0b", 1)
        .0
        .with(FAILED, "line 2 of the input: it is not valid UTF-16");
}
