//! Telling cheaply whether files have changed since they were read.

use std::fs::{self, Permissions};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

/// How many of the folders' files one look covers.
const FILES_PER_LOOK: usize = 1000;

/// Some file systems keep times this coarsely, so a younger stamp can hide a second change.
const COARSEST_CLOCK: Duration = Duration::from_secs(2);

pub(super) struct Stamps {
    /// The password files and the folders, whose own stamps show new, renamed and deleted files.
    listed: Vec<Stamped>,
    /// The folders' files, which can be rewritten in place.
    contents: Vec<Stamped>,
    next: usize,
    is_conclusive: bool,
}

struct Stamped {
    path: PathBuf,
    stamp: Option<Stamp>,
}

#[derive(PartialEq)]
struct Stamp {
    modified: SystemTime,
    len: u64,
    permissions: Permissions,
}

impl Stamps {
    /// Take them before reading, so that a change meanwhile is not missed.
    pub(super) fn take(files: &[PathBuf], folders: &[PathBuf]) -> Self {
        let stamped = |path: PathBuf| Stamped { stamp: stamp(&path), path };
        let listed: Vec<_> = files.iter().chain(folders).cloned().map(stamped).collect();
        let entries = folders.iter().flat_map(fs::read_dir).flatten().flatten();
        let contents: Vec<_> = entries.map(|entry| stamped(entry.path())).collect();
        let age = |stamp: &Stamp| stamp.modified.elapsed().unwrap_or_else(|ahead| ahead.duration());
        let mut stamps = listed.iter().chain(&contents).flat_map(|file| &file.stamp);
        let is_conclusive = stamps.all(|stamp| age(stamp) > COARSEST_CLOCK);
        Self { listed, contents, next: 0, is_conclusive }
    }

    /// Looks at all that is listed, and at the next of the folders' files.
    pub(super) fn may_have_changed(&mut self) -> bool {
        let batch = self.contents.iter().skip(self.next).take(FILES_PER_LOOK);
        self.next += FILES_PER_LOOK;
        if self.next >= self.contents.len() {
            self.next = 0;
        }
        !self.is_conclusive
            || self.listed.iter().chain(batch).any(|file| stamp(&file.path) != file.stamp)
    }
}

fn stamp(path: &Path) -> Option<Stamp> {
    let file = fs::metadata(path).ok()?;
    Some(Stamp {
        modified: file.modified().ok()?,
        len: file.len(),
        permissions: file.permissions(),
    })
}
