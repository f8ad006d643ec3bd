//! Splits text into lines, however an editor or a shell saved it.

use std::io::{self, BufRead, Chain, Cursor, Read};

const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";

/// Where one mark starts with another, the longer comes first.
const WIDE_MARKS: [(&[u8], Wide); 4] = [
    (b"\xff\xfe\0\0", Wide { bytes: 4, big_endian: false }),
    (b"\0\0\xfe\xff", Wide { bytes: 4, big_endian: true }),
    (b"\xff\xfe", Wide { bytes: 2, big_endian: false }),
    (b"\xfe\xff", Wide { bytes: 2, big_endian: true }),
];

/// UTF-16 or UTF-32.
#[derive(Clone, Copy)]
struct Wide {
    bytes: usize,
    big_endian: bool,
}

pub(crate) enum LineError {
    Io(io::Error),
    /// Completes "line 7: ...".
    Malformed(String),
}

impl From<io::Error> for LineError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

/// Lines without their LF or CRLF, and without a byte-order mark. Text that is marked as UTF-16 or
/// UTF-32 becomes UTF-8, and any other keeps its bytes.
pub(crate) struct Lines<R> {
    /// The bytes that turned out to be no mark, and then the rest.
    source: Chain<Cursor<Vec<u8>>, R>,
    wide: Option<Wide>,
    limit: usize,
    line: Vec<u8>,
    number: u64,
}

impl<R: BufRead> Lines<R> {
    /// A line may have `limit` bytes.
    pub(crate) fn new(source: R, limit: usize) -> Self {
        let source = Cursor::new(Vec::new()).chain(source);
        Self { source, wide: None, limit, line: Vec::new(), number: 0 }
    }

    /// The number of the line last asked for, from 1.
    pub(crate) fn number(&self) -> u64 {
        self.number
    }

    pub(crate) fn next(&mut self) -> Result<Option<&[u8]>, LineError> {
        self.number += 1;
        if self.number == 1 {
            self.find_mark()?;
        }
        self.line.clear();
        match self.wide {
            Some(wide) => self.read_wide(wide)?,
            None => {
                let mut source = self.source.by_ref().take(self.limit as u64 + 1);
                source.read_until(b'\n', &mut self.line)?;
            }
        }
        if self.line.len() > self.limit {
            return Err(LineError::Malformed(format!("it has more than {} bytes", self.limit)));
        }
        if let Some(cause) = (self.number == 1).then(|| foreign_form(&self.line)).flatten() {
            return Err(LineError::Malformed(cause.into()));
        }
        // Files that were joined have a mark in the middle.
        let line = self.line.strip_prefix(UTF8_MARK).unwrap_or(&self.line);
        let text = line.strip_suffix(b"\n").unwrap_or(line);
        Ok((!line.is_empty()).then(|| text.strip_suffix(b"\r").unwrap_or(text)))
    }

    /// Reads no further than a mark might go, since the next byte may be long in coming.
    fn find_mark(&mut self) -> io::Result<()> {
        let (start, source) = self.source.get_mut();
        let start = start.get_mut();
        let may_grow = |start: &[u8]| {
            WIDE_MARKS.iter().any(|(mark, _)| mark.len() > start.len() && mark.starts_with(start))
        };
        while may_grow(start) && source.by_ref().take(1).read_to_end(start)? > 0 {}
        if let Some((mark, wide)) = WIDE_MARKS.iter().find(|(mark, _)| start.starts_with(mark)) {
            start.drain(..mark.len());
            self.wide = Some(*wide);
        }
        Ok(())
    }

    fn read_wide(&mut self, wide: Wide) -> Result<(), LineError> {
        let broken = || {
            LineError::Malformed(format!(
                "it is not valid UTF-{}; save it as UTF-8",
                8 * wide.bytes
            ))
        };
        while !self.line.ends_with(b"\n") && self.line.len() <= self.limit {
            if self.source.fill_buf()?.is_empty() {
                break;
            }
            let character = match self.read_unit(wide)?.ok_or_else(broken)? {
                high @ 0xd800..0xdc00 if wide.bytes == 2 => {
                    let low = self.read_unit(wide)?.ok_or_else(broken)?;
                    char::decode_utf16([high as u16, low as u16]).next().and_then(Result::ok)
                }
                unit => char::from_u32(unit),
            };
            self.line.extend(character.ok_or_else(broken)?.encode_utf8(&mut [0; 4]).bytes());
        }
        Ok(())
    }

    /// `None` if the input ends first.
    fn read_unit(&mut self, wide: Wide) -> io::Result<Option<u32>> {
        let mut unit = [0; 4];
        match self.source.read_exact(&mut unit[..wide.bytes]) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Ok(None),
            read => read?,
        }
        if wide.big_endian {
            unit[..wide.bytes].reverse();
        }
        Ok(Some(u32::from_le_bytes(unit)))
    }
}

/// Tells from a first line that splitting at LF bytes would misread the text.
fn foreign_form(line: &[u8]) -> Option<&'static str> {
    match line {
        // Two characters of ASCII.
        [b' '..=b'~', 0, b'\n'..=b'~', 0, ..] | [0, b' '..=b'~', 0, b'\n'..=b'~', ..] => {
            Some("this looks like UTF-16 without a byte-order mark; save it as UTF-8")
        }
        [text @ .., last] if *last != b'\n' && text.contains(&b'\r') => {
            Some("the lines end in CR alone; save them with LF or CRLF")
        }
        _ => None,
    }
}
