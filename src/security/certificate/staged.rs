//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::security::text::in_file;
use crate::sys::{self, Readers};

/// A finished file under a hidden name beside its destination. Dropping it removes that name.
pub(super) struct StagedFile {
    temporary: PathBuf,
    destination: PathBuf,
}

impl StagedFile {
    /// The file has its permissions from the start, so nobody else can open it in between.
    pub(super) fn write(destination: PathBuf, contents: &[u8], readers: Readers) -> Result<Self> {
        let temporary = destination.with_file_name(format!(".zmqkit-{:x}", fastrand::u64(..)));
        let opened = sys::create_file(&temporary, readers);
        let mut file = opened.map_err(|error| in_file(&destination, error))?;
        let staged = Self { temporary, destination };
        let written = file.write_all(contents).and_then(|()| file.sync_all());
        // Windows cannot remove it while it is open.
        drop(file);
        written.map_err(|error| in_file(&staged.destination, error))?;
        Ok(staged)
    }

    pub(super) fn destination(&self) -> &Path {
        &self.destination
    }

    /// Unlike a rename, a link fails if the name is taken.
    pub(super) fn create(&self) -> Result<()> {
        self.finish(fs::hard_link(&self.temporary, &self.destination))
    }

    pub(super) fn replace(&self) -> Result<()> {
        self.finish(sys::replace_file(&self.temporary, &self.destination))
    }

    fn finish(&self, published: io::Result<()>) -> Result<()> {
        published.map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => {
                in_file(&self.destination, Error::from(error).because("the file already exists"))
            }
            _ => in_file(&self.destination, error),
        })?;
        // Makes the new name outlast a power cut, on the file systems that can.
        let _ = File::open(self.temporary.with_file_name(".")).and_then(|folder| folder.sync_all());
        Ok(())
    }
}

impl Drop for StagedFile {
    fn drop(&mut self) {
        // After a rename it is gone already.
        let _ = fs::remove_file(&self.temporary);
    }
}
