//! Output to a terminal.

use std::fs::File;

use rustix::pty::{OpenptFlags, ioctl_tiocgptpeer, openpt, unlockpt};
use rustix::termios::{Winsize, tcsetwinsize};

use crate::support::*;

const COLUMNS: u16 = 72;

/// Runs it with both outputs on one terminal, and captures that.
fn on_terminal(line: &str) -> (Running, Capture) {
    let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
    let screen = openpt(flags).unwrap();
    unlockpt(&screen).unwrap();
    let size = Winsize { ws_row: 24, ws_col: COLUMNS, ws_xpixel: 0, ws_ypixel: 0 };
    tcsetwinsize(&screen, size).unwrap();
    let side = || ioctl_tiocgptpeer(&screen, flags).unwrap();
    let running = Running::new(command(line).env("TERM", "xterm").stdout(side()).stderr(side()));
    (running, Capture::of(Some(File::from(screen))))
}

#[test]
fn raw_bytes_do_not_reach_it() {
    let (mut push, endpoint) = bound("push");
    let (recv, screen) = on_terminal(&format!("recv pull -c {endpoint} -n 1 --format raw"));
    push.send("\x1b[2Jboo").unwrap();
    recv.end().ok();
    assert_eq!(screen.after(r"\x1b[2J"), "boo");
    assert!(!screen.all().contains(&0x1b));
}

#[test]
fn the_live_figures_make_way_for_each_message() {
    let (mut push, endpoint) = bound("push");
    let (recv, screen) = on_terminal(&format!("recv pull -c {endpoint} -n 1 --stats"));
    assert!(screen.after("peers").ends_with("queued  dropped"));
    // Only the vendored libzmq lists its peers.
    if zmqkit::libzmq::is_vendored() {
        let peer = screen.after("\n~");
        assert_eq!(peer.split_whitespace().skip(1).collect::<Vec<_>>(), ["0"; 4], "{peer}");
    }
    push.send("hello").unwrap();
    recv.end().ok();
    assert_eq!(screen.after("A\r\x1b[Jhel"), "lo");
    assert!(screen.all().ends_with(b"\r\n"), "the cursor is left below the last figures");
}

#[test]
fn a_note_is_wrapped_between_words() {
    let (endpoint, _held) = dead_end();
    let (probe, screen) = on_terminal(&format!("probe {endpoint} -t 1m"));
    probe.end().with(FAILED, "");
    let text = String::from_utf8(screen.all()).unwrap();
    assert!(text.lines().all(|line| line.len() <= COLUMNS.into()), "{text}");
    let words = Vec::from_iter(text.split_whitespace()).join(" ");
    assert!(words.ends_with("Only the end that binds can be probed."), "{text}");
}
