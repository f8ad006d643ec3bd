//! Turns messages into output.

use std::io::Write;

use zmqkit::{Frame, Msg};

use super::{EMPTY_HEX, Format};

impl Format {
    pub(crate) fn write(self, msg: &Msg, out: &mut Vec<u8>) {
        match self {
            Self::Text if matches!(&msg[..], [only] if only.is_empty()) => {}
            Self::Text => join(msg, " | ", out, write_text),
            Self::Hex => join(msg, " ", out, write_hex),
            Self::Json => {
                out.push(b'[');
                join(msg, ",", out, write_json);
                out.push(b']');
            }
            Self::Raw => return msg.iter().for_each(|frame| out.extend_from_slice(frame)),
        }
        out.push(b'\n');
    }
}

/// Whether a terminal might obey it, or let it reorder or hide the text around it.
pub(crate) fn is_unprintable(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}')
        || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// A peer's bytes as the `text` format shows them.
pub(crate) fn printable(bytes: &[u8]) -> String {
    let mut out = Vec::new();
    write_text(bytes, &mut out);
    String::from_utf8_lossy(&out).into_owned()
}

/// The same in quotes, for use in a sentence.
pub(crate) fn quoted(bytes: &[u8]) -> String {
    if bytes.is_empty() { "\"\"".into() } else { format!("\"{}\"", printable(bytes)) }
}

fn join(frames: &[Frame], between: &str, out: &mut Vec<u8>, write: fn(&[u8], &mut Vec<u8>)) {
    for (index, frame) in frames.iter().enumerate() {
        if index > 0 {
            out.extend_from_slice(between.as_bytes());
        }
        write(frame, out);
    }
}

fn write_text(frame: &[u8], out: &mut Vec<u8>) {
    if frame.is_empty() {
        return out.extend_from_slice(b"\"\"");
    }
    for chunk in frame.utf8_chunks() {
        let text = chunk.valid();
        let is_gap = |neighbour: Option<&u8>| neighbour.is_none_or(|&byte| byte == b' ');
        for (at, character) in text.char_indices() {
            let (before, rest) = text.as_bytes().split_at(at);
            let bytes = &rest[..character.len_utf8()];
            match character {
                // Only a bar that stands alone could pass for the one between two frames.
                '|' if is_gap(before.last()) && is_gap(rest.get(1)) => out.extend(b"\\|"),
                _ if character == '\\' || is_unprintable(character) => {
                    out.extend(bytes.escape_ascii());
                }
                _ => out.extend_from_slice(bytes),
            }
        }
        out.extend(chunk.invalid().escape_ascii());
    }
}

fn write_hex(frame: &[u8], out: &mut Vec<u8>) {
    match frame {
        [] => out.extend_from_slice(EMPTY_HEX.as_bytes()),
        _ => out.extend_from_slice(hex::encode(frame).as_bytes()),
    }
}

/// Escapes more than JSON demands, so that this too is safe on a terminal.
fn write_json(frame: &[u8], out: &mut Vec<u8>) {
    let Ok(text) = std::str::from_utf8(frame) else {
        out.extend_from_slice(b"{\"hex\":\"");
        write_hex(frame, out);
        return out.extend_from_slice(b"\"}");
    };
    out.push(b'"');
    for character in text.chars() {
        match character {
            '"' | '\\' | '\n' | '\r' | '\t' => out.extend((character as u8).escape_ascii()),
            _ if is_unprintable(character) => _ = write!(out, "\\u{:04x}", u32::from(character)),
            _ => out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes()),
        }
    }
    out.push(b'"');
}
