//! Turns input into messages.

use std::ffi::OsString;

use serde_json::Value;
use zmqkit::{Frame, Msg};

use super::{EMPTY_HEX, Format, quoted};

impl Format {
    /// `None` for a blank line that stands for no message. An error completes "line 7: ...".
    pub(crate) fn read(self, line: &[u8]) -> Result<Option<Msg>, String> {
        match self {
            Self::Text | Self::Raw => Ok(Some(line.into())),
            _ if line.trim_ascii().is_empty() => Ok(None),
            Self::Json => read_json(line).map(Some),
            Self::Hex => {
                let words = line.split(|byte| b" \t".contains(byte));
                let frames = words.filter(|word| !word.is_empty()).map(read_hex);
                frames.collect::<Result<_, _>>().map(Some)
            }
        }
    }

    /// A shell has done the quoting already, so only `hex` has anything to decode.
    pub(crate) fn read_arguments(self, frames: &[OsString]) -> Result<Msg, String> {
        let frames = frames.iter().map(|frame| frame.as_encoded_bytes());
        match self {
            Self::Hex => frames.map(read_hex).collect(),
            _ => Ok(frames.collect()),
        }
    }

    /// What its input should look like.
    pub(crate) fn advice(self) -> &'static str {
        match self {
            Self::Json => {
                "Each line is a list of frames, such as [\"topic\",{\"hex\":\"00ff\"}]. \
                 To send lines as they are, add `--input text`."
            }
            Self::Hex => {
                "Each frame is pairs of hex digits, or - if it is empty. \
                 To send text as it is, add `--input text`."
            }
            Self::Text | Self::Raw => "To send the whole input unchanged, add `--input raw`.",
        }
    }
}

fn read_hex(word: &[u8]) -> Result<Frame, String> {
    if word == EMPTY_HEX.as_bytes() {
        return Ok(Frame::new());
    }
    hex::decode(word).map(Frame::from).map_err(|_| {
        let (start, rest) = word.split_at(word.len().min(24));
        let fault = match word.iter().all(u8::is_ascii_hexdigit) {
            true => "has an odd number of hex digits",
            false => "is not hex",
        };
        format!("{}{} {fault}", quoted(start), if rest.is_empty() { "" } else { "..." })
    })
}

fn read_json(line: &[u8]) -> Result<Msg, String> {
    let value = serde_json::from_slice(line).map_err(|error| {
        // Its own line number is always 1.
        let text = error.to_string();
        let cause = text.rsplit_once(" at line ").map_or(&*text, |(cause, _)| cause);
        format!("bad JSON at column {}: {cause}", error.column())
    })?;
    match value {
        Value::Array(frames) if frames.is_empty() => Err("the list has no frames".into()),
        Value::Array(frames) => (1..).zip(frames).map(read_json_frame).collect(),
        _ => Err("the JSON is not a list of frames".into()),
    }
}

fn read_json_frame((number, frame): (usize, Value)) -> Result<Frame, String> {
    match (&frame, &frame["hex"]) {
        (Value::String(text), _) => Ok(text.as_bytes().into()),
        (Value::Object(fields), Value::String(digits)) if fields.len() == 1 => {
            read_hex(digits.as_bytes()).map_err(|cause| format!("in frame {number}, {cause}"))
        }
        _ => Err(format!("frame {number} is neither a string nor {{\"hex\":\"...\"}}")),
    }
}
