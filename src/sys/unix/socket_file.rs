//! The file behind an ipc endpoint.

use std::fs;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::path::{self, PathBuf};

use crate::sys::Occupant;

pub(crate) struct SocketFile {
    path: PathBuf,
    device_and_inode: (u64, u64),
}

impl SocketFile {
    /// The file that a bind has just made, if it is ours to remove.
    pub(crate) fn at(path: &str) -> Option<Self> {
        // `*` is a temporary file that libzmq removes, and `@` a name without a file.
        if path.starts_with(['*', '@']) {
            return None;
        }
        let file = fs::symlink_metadata(path).ok()?;
        Some(Self { path: path::absolute(path).ok()?, device_and_inode: (file.dev(), file.ino()) })
    }

    /// Leaves the file alone if a later bind has replaced it.
    pub(crate) fn remove(self) {
        let is_ours = fs::symlink_metadata(&self.path)
            .is_ok_and(|file| (file.dev(), file.ino()) == self.device_and_inode);
        if let Some(Err(error)) = is_ours.then(|| fs::remove_file(&self.path)) {
            log::warn!("cannot remove the socket file {}: {error}", self.path.display());
        }
    }
}

/// What a bind to `path` would replace.
pub(crate) fn occupant(path: &str) -> Option<Occupant> {
    if !fs::symlink_metadata(path).ok()?.file_type().is_socket() {
        return Some(Occupant::OtherFile);
    }
    // A datagram socket is turned away for its type, so the listener notices nothing.
    let is_open = match UnixDatagram::unbound().ok()?.connect(path) {
        Ok(()) => true,
        Err(error) => error.raw_os_error() == Some(libc::EPROTOTYPE),
    };
    is_open.then_some(Occupant::OpenSocket)
}

/// Whether the path is short enough for a socket's address.
pub(crate) fn fits(path: &str) -> bool {
    SocketAddr::from_pathname(path).is_ok()
}
