//! Reads small text files however an editor saved them, in memory that is wiped afterwards.

use std::char::REPLACEMENT_CHARACTER;
use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use zeroize::Zeroizing;

use crate::error::{Error, ErrorKind, Result};

/// Errors about a file never quote it, because any line may hold a secret.
pub(super) fn fault(cause: impl Display) -> Error {
    Error::new(ErrorKind::InvalidData, cause.to_string())
}

pub(super) fn fault_at(line: usize, cause: impl Display) -> Error {
    fault(format_args!("line {line}: {cause}"))
}

pub(super) fn in_file(path: &Path, error: impl Into<Error>) -> Error {
    let error = error.into();
    let cause = format!("{}: {error}", path.display());
    error.because(cause)
}

/// Reads no further than the limit, whatever the file's size.
pub(super) fn read(path: &Path, limit_kib: u64) -> Result<Zeroizing<String>> {
    let (file, limit) = (File::open(path)?, limit_kib * 1024);
    // A buffer that grew would leave copies behind. A pipe has no length to go by.
    let length = Some(file.metadata()?.len()).filter(|&length| length > 0).unwrap_or(limit);
    let mut bytes = Zeroizing::new(Vec::with_capacity(length.min(limit) as usize + 1));
    file.take(limit + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limit {
        return Err(fault(format_args!("the file is larger than {limit_kib} KiB")));
    }
    Ok(decode(&bytes))
}

/// UTF-8, UTF-16 or UTF-32. Anything else becomes U+FFFD, which only a comment may hold.
fn decode(bytes: &[u8]) -> Zeroizing<String> {
    let mut text = Zeroizing::new(String::with_capacity(3 * bytes.len()));
    let (width, big_endian) = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [_, 0, 0, 0, ..] => (4, false),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, _, ..] => (4, true),
        [0xff, 0xfe, ..] => (2, false),
        [0xfe, 0xff, ..] => (2, true),
        // Without a mark, the zero halves of `=` and of line ends give UTF-16 away.
        _ if has_utf16_syntax(bytes, u16::from_le_bytes) => (2, false),
        _ if has_utf16_syntax(bytes, u16::from_be_bytes) => (2, true),
        _ => (1, false),
    };
    let units = bytes.chunks_exact(width).map(|unit| {
        let shift_in = |value: u32, byte: &u8| value << 8 | u32::from(*byte);
        if big_endian { unit.iter().fold(0, shift_in) } else { unit.iter().rfold(0, shift_in) }
    });
    match width {
        4 => text.extend(units.map(|unit| char::from_u32(unit).unwrap_or(REPLACEMENT_CHARACTER))),
        2 => text.extend(
            char::decode_utf16(units.map(|unit| unit as u16))
                .map(|decoded| decoded.unwrap_or(REPLACEMENT_CHARACTER)),
        ),
        _ => bytes.utf8_chunks().for_each(|chunk| {
            text.push_str(chunk.valid());
            text.extend(chunk.invalid().first().map(|_| REPLACEMENT_CHARACTER));
        }),
    }
    if bytes.len() % width != 0 {
        text.push(REPLACEMENT_CHARACTER);
    }
    text
}

fn has_utf16_syntax(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> bool {
    let count = |order: &dyn Fn(u16) -> u16| {
        let units = bytes.chunks_exact(2).map(|pair| order(unit([pair[0], pair[1]])));
        units.filter(|unit| matches!(unit, 0x0a | 0x0d | 0x20..0x7f)).count()
    };
    // One stray NUL in UTF-8 must not pass for it.
    count(&|unit| unit) > count(&u16::swap_bytes).max(1)
}

/// A line that is neither blank nor a comment.
pub(super) struct Line<'a> {
    pub(super) number: usize,
    pub(super) indented_by: usize,
    /// Without the white space around it.
    pub(super) text: &'a str,
}

pub(super) fn lines(text: &str) -> impl Iterator<Item = Result<Line<'_>>> {
    // DOS editors end a file with Ctrl-Z.
    let lines = text.trim_end_matches('\x1a').split('\n');
    let lines = lines.flat_map(|line| line.trim_end_matches('\r').split('\r'));
    (1..).zip(lines).filter_map(|(number, line)| {
        // Files that were joined have a byte-order mark in the middle.
        let line = line.trim_start_matches('\u{feff}');
        let indented_by = line.chars().take_while(|c| c.is_whitespace()).count();
        let text = line.trim();
        if text.is_empty() || text.starts_with('#') {
            None
        } else if text.contains(REPLACEMENT_CHARACTER) {
            Some(Err(fault_at(number, "the text is not Unicode; save the file as UTF-8")))
        } else if text.contains(is_control) {
            Some(Err(fault_at(number, "there is a control character; is this a text file?")))
        } else {
            Some(Ok(Line { number, indented_by, text }))
        }
    })
}

/// What cannot stand inside a line. The last two end one in some editors.
pub(super) fn is_control(character: char) -> bool {
    character.is_control() && character != '\t' || matches!(character, '\u{2028}' | '\u{2029}')
}
