//! Printing messages. Neither form writes a peer's control characters to the terminal.

use std::fmt;

use crate::{Buffer, Msg};

/// The guide's dump: a line of dashes, then a line for each frame with its size and its content.
/// A frame that is not all printable ASCII is shown in hex.
impl<F: Buffer> fmt::Display for Msg<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:-<40}", "")?;
        for frame in self {
            write!(f, "\n[{:03}]{}", frame.len(), if frame.is_empty() { "" } else { " " })?;
            if frame.iter().all(|byte| matches!(byte, b' '..=b'~')) {
                f.write_str(&String::from_utf8_lossy(frame))?;
            } else {
                frame.iter().try_for_each(|byte| write!(f, "{byte:02X}"))?;
            }
        }
        Ok(())
    }
}

impl<F: Buffer> fmt::Debug for Msg<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut list = f.debug_list();
        for frame in self {
            list.entry(&format_args!("\"{}\"", frame.escape_ascii()));
        }
        list.finish()
    }
}
