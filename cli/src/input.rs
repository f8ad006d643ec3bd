//! The messages to send: one from the command line, or those on standard input.

use std::ffi::OsString;
use std::io::{self, BufRead, IsTerminal, Read};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;

use zmqkit::Msg;

use crate::console;
use crate::failure::{Failure, Result};
use crate::format::{Format, LineError, Lines};
use crate::watch::{TICK, Watch};

/// So that input without line ends cannot take all the memory.
const LONGEST_LINE: usize = 1 << 30;

const CHUNK: usize = 64 << 10;

pub(crate) const EMPTY: &str = "the input has no messages, so nothing was sent";

pub(crate) enum Input {
    Given(Option<Msg>),
    Whole(Option<Stdin>),
    Lines(Format, Lines<Stdin>),
}

/// The message that `frames` make, if there are any.
pub(crate) fn given(frames: &[OsString], format: Format) -> Result<Option<Msg>> {
    let msg = format.read_arguments(frames);
    let msg = msg.map_err(|cause| Failure::Usage(cause).and(format.advice()))?;
    Ok((!msg.is_empty()).then_some(msg))
}

impl Input {
    pub(crate) fn new(given: Option<Msg>, format: Format, watch: &Watch) -> Self {
        match (given, format) {
            (Some(msg), _) => Self::Given(Some(msg)),
            (None, Format::Raw) => Self::Whole(Some(Stdin::start(watch))),
            (None, _) => Self::Lines(format, Lines::new(Stdin::start(watch), LONGEST_LINE)),
        }
    }

    pub(crate) fn is_one_message(&self) -> bool {
        !matches!(self, Self::Lines(..))
    }

    pub(crate) fn next(&mut self) -> Result<Option<Msg>> {
        match self {
            Self::Given(msg) => Ok(msg.take()),
            Self::Whole(stdin) => stdin.take().map(read_whole).transpose(),
            Self::Lines(format, lines) => loop {
                let cause = match lines.next() {
                    Ok(None) => return Ok(None),
                    Ok(Some(line)) => match format.read(line) {
                        Ok(None) => continue,
                        Ok(msg) => return Ok(msg),
                        Err(cause) => cause,
                    },
                    Err(LineError::Io(error)) => return Err(unreadable(error)),
                    Err(LineError::Malformed(cause)) => {
                        return Err(at_line(lines, &cause).and(Format::Text.advice()));
                    }
                };
                return Err(at_line(lines, &cause).and(format.advice()));
            },
        }
    }

    /// Blames the message last given out.
    pub(crate) fn refuse(&self, cause: &str) -> Failure {
        match self {
            Self::Lines(_, lines) => at_line(lines, cause),
            _ => Failure::Usage(cause.into()),
        }
    }
}

fn at_line(lines: &Lines<Stdin>, cause: &str) -> Failure {
    Failure::Failed(format!("line {} of the input: {cause}", lines.number()))
}

fn read_whole(stdin: Stdin) -> Result<Msg> {
    let mut bytes = Vec::new();
    stdin.take(LONGEST_LINE as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() > LONGEST_LINE {
        return Err(Failure::Failed("the input has more than 1 GiB".into())
            .and("`raw` sends all of it as one frame. For a message a line, use `--input text`."));
    }
    Ok(bytes.into())
}

fn unreadable(error: io::Error) -> Failure {
    error.downcast().unwrap_or_else(|error| {
        Failure::Failed(format!("cannot read standard input: {error}"))
            .and("Give it a file or a pipe, or put the frames on the command line.")
    })
}

/// Standard input, read on a thread of its own so that Ctrl-C or a refusal can end a wait for it.
pub(crate) struct Stdin {
    chunks: Receiver<io::Result<Vec<u8>>>,
    chunk: io::Cursor<Vec<u8>>,
    watch: Watch,
}

impl Stdin {
    fn start(watch: &Watch) -> Self {
        if io::stdin().is_terminal() {
            let end = if cfg!(windows) { "Ctrl-Z" } else { "Ctrl-D" };
            console::note(format_args!("type what to send, and end with {end}"));
        }
        let (sender, chunks) = mpsc::sync_channel(2);
        thread::spawn(move || {
            let mut buffer = vec![0; CHUNK];
            loop {
                let chunk = match io::stdin().read(&mut buffer) {
                    Ok(0) => return,
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                    read => read.map(|length| buffer[..length].to_vec()),
                };
                if sender.send(chunk).is_err() {
                    return;
                }
            }
        });
        Self { chunks, chunk: io::Cursor::default(), watch: watch.clone() }
    }
}

impl BufRead for Stdin {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.chunk.fill_buf()?.is_empty() {
            let next = self.chunks.recv_timeout(TICK);
            // After the wait: a Ctrl-C that ends the writer too is no end of the input.
            self.watch.check().map_err(io::Error::other)?;
            match next {
                Ok(chunk) => self.chunk = io::Cursor::new(chunk?),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        self.chunk.fill_buf()
    }

    fn consume(&mut self, bytes: usize) {
        self.chunk.consume(bytes);
    }
}

impl Read for Stdin {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?;
        self.chunk.read(buffer)
    }
}
