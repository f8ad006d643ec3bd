//! Messages on standard output.

use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{process, thread};

use zmqkit::{Msg, interrupt};

use crate::console;
use crate::failure::{Failure, Result};
use crate::format::Format;

const BATCH: usize = 32 << 10;

/// How long after Ctrl-C a reader may take to accept the last output.
const LAST_WRITE: Duration = Duration::from_secs(1);

/// Writes in batches. Flush it before each wait.
pub(crate) struct Output {
    format: Format,
    is_terminal: bool,
    batch: Vec<u8>,
    is_writing: Arc<AtomicBool>,
}

impl Output {
    pub(crate) fn new(mut format: Format) -> Self {
        let is_terminal = io::stdout().is_terminal();
        if format == Format::Raw && is_terminal {
            console::note(
                "raw bytes could upset the terminal, so this is text; redirect it for raw",
            );
            format = Format::Text;
        }
        let is_writing = Arc::<AtomicBool>::default();
        let is_stuck = is_writing.clone();
        // A signal does not end a write to a full pipe.
        thread::spawn(move || {
            while interrupt::sleep(Duration::MAX).is_ok() {}
            loop {
                thread::sleep(LAST_WRITE);
                if is_stuck.load(Ordering::Relaxed) {
                    process::exit(Failure::Interrupted.status().into());
                }
            }
        });
        Self { format, is_terminal, batch: Vec::new(), is_writing }
    }

    pub(crate) fn print(&mut self, msg: &Msg) -> Result<()> {
        self.format.write(msg, &mut self.batch);
        if self.batch.len() < BATCH { Ok(()) } else { self.flush() }
    }

    pub(crate) fn flush(&mut self) -> Result<()> {
        if self.batch.is_empty() {
            return Ok(());
        }
        self.is_writing.store(true, Ordering::Relaxed);
        let write = || write(&self.batch);
        let written = if self.is_terminal { console::above_figures(write) } else { write() };
        self.is_writing.store(false, Ordering::Relaxed);
        self.batch.clear();
        written
    }

    /// Flushes, and finds out that the reader has gone even if there is nothing to write.
    pub(crate) fn idle(&mut self) -> Result<()> {
        if self.batch.is_empty() && has_lost_reader() {
            return Err(Failure::OutputClosed);
        }
        self.flush()
    }
}

pub(crate) fn write(bytes: &[u8]) -> Result<()> {
    let mut stdout = io::stdout().lock();
    stdout.write_all(bytes).and_then(|()| stdout.flush()).map_err(|error| match error.kind() {
        io::ErrorKind::BrokenPipe => Failure::OutputClosed,
        _ => Failure::Failed(format!("cannot write to standard output: {error}"))
            .and("What was being written is lost. Send the output somewhere else."),
    })
}

#[cfg(unix)]
fn has_lost_reader() -> bool {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    let stdout = io::stdout();
    let mut asked = [PollFd::new(&stdout, PollFlags::empty())];
    poll(&mut asked, Some(&Timespec::default())).is_ok()
        && asked[0].revents().intersects(PollFlags::ERR | PollFlags::HUP)
}

/// The next write finds out.
#[cfg(not(unix))]
fn has_lost_reader() -> bool {
    false
}
