//! Standard error: notes, the library's log, and the live figures that stay below them.

use std::env;
use std::fmt::{Display, Write as _};
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use log::{Level, LevelFilter};

use crate::format::is_unprintable;

const PREFIX: &str = "zmqkit: ";

/// Erases from the cursor, which rests at the start of the live figures, to the screen's end.
const ERASE: &str = "\r\x1b[J";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Talk {
    Quiet,
    Normal,
    Verbose,
}

static TALK: OnceLock<Talk> = OnceLock::new();

/// The lines of figures that are on the screen.
static LIVE: Mutex<Vec<String>> = Mutex::new(Vec::new());

static LOGS_CONNECTIONS: AtomicBool = AtomicBool::new(true);

pub(crate) fn start(talk: Talk) {
    TALK.get_or_init(|| talk);
    if log::set_logger(&Logger).is_ok() {
        log::set_max_level(LevelFilter::Info);
    }
}

/// For a command whose monitors say the same as the library's log, with advice.
pub(crate) fn mute_connection_log() {
    LOGS_CONNECTIONS.store(false, Ordering::Relaxed);
}

pub(crate) fn error(text: impl Display) {
    say(text);
}

pub(crate) fn note(text: impl Display) {
    if TALK.get() != Some(&Talk::Quiet) {
        say(text);
    }
}

/// What only `--verbose` shows.
pub(crate) fn detail(text: impl Display) {
    if TALK.get() == Some(&Talk::Verbose) {
        say(text);
    }
}

/// Any text may quote a peer, so none of it reaches the terminal unescaped.
fn say(text: impl Display) {
    let mut safe = String::new();
    for character in text.to_string().chars() {
        match character != '\n' && is_unprintable(character) {
            true => safe.extend(character.escape_default()),
            false => safe.push(character),
        }
    }
    // In a log, a sentence stays on one line for `grep`.
    let width = screen().map_or(usize::MAX, |(width, _)| width.saturating_sub(PREFIX.len()));
    let lines: Vec<_> = safe.lines().flat_map(|line| wrap(line, width)).collect();
    let next_line = format!("\n{:1$}", "", PREFIX.len());
    above_figures(|| write(&format!("{PREFIX}{}\n", lines.join(&next_line))));
}

/// Breaks only at spaces, so that an endpoint or a path can be copied.
fn wrap(text: &str, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < width => {
                line.extend([" ", word]);
            }
            _ => lines.push(word.into()),
        }
    }
    lines
}

/// The columns and rows of the terminal that standard error is on.
fn screen() -> Option<(usize, usize)> {
    let (width, height) = terminal_size::terminal_size_of(io::stderr())?;
    Some((width.0.into(), height.0.into()))
}

/// Runs what writes to the terminal, with the live figures out of its way.
pub(crate) fn above_figures<T>(print: impl FnOnce() -> T) -> T {
    let live = live();
    if live.is_empty() {
        drop(live);
        return print();
    }
    write(ERASE);
    let result = print();
    draw(&live);
    result
}

/// Whether figures can be redrawn in place. Windows' old console knows no escape sequences.
pub(crate) fn can_redraw() -> bool {
    io::stderr().is_terminal()
        && env::var_os("TERM").is_none_or(|term| term != "dumb")
        && (cfg!(unix) || env::var_os("WT_SESSION").is_some())
}

/// How long a line may be, without the cursor wrapping.
pub(crate) fn room_for_figures() -> usize {
    screen().map_or(80, |(width, _)| width).saturating_sub(1)
}

/// Replaces the live figures.
pub(crate) fn show_figures(lines: Vec<String>) {
    let mut live = live();
    *live = lines;
    draw(&live);
}

/// Prints figures for good, in place of any live ones.
pub(crate) fn print_figures(lines: &[String]) {
    let mut live = live();
    let erase = if live.is_empty() { "" } else { ERASE };
    live.clear();
    write(&format!("{erase}{}\n", lines.join("\n")));
}

/// Leaves the cursor above them, so that another program's output is never what gets erased.
fn draw(lines: &[String]) {
    let (room, height) = (room_for_figures(), screen().map_or(24, |(_, height)| height));
    let lines = &lines[..lines.len().min(height.saturating_sub(1))];
    let mut text = String::from(ERASE);
    for line in lines {
        text.extend(line.chars().take(room));
        text.push('\n');
    }
    if !lines.is_empty() {
        let _ = write!(text, "\x1b[{}A", lines.len());
    }
    write(&text);
}

fn live() -> MutexGuard<'static, Vec<String>> {
    LIVE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// If standard error is closed there is nobody to tell.
fn write(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

struct Logger;

impl log::Log for Logger {
    fn enabled(&self, line: &log::Metadata<'_>) -> bool {
        match line.target() {
            "zmqkit::connection" => LOGS_CONNECTIONS.load(Ordering::Relaxed),
            _ => line.level() <= Level::Warn,
        }
    }

    fn log(&self, line: &log::Record<'_>) {
        if self.enabled(line.metadata()) {
            note(line.args());
        }
    }

    fn flush(&self) {}
}
