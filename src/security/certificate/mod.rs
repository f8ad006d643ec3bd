//! Keys and their metadata in files.

mod read;
mod staged;
mod write;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use self::staged::StagedFile;
use super::text::{self, in_file};
use super::{KeyPair, PublicKey};
use crate::error::{Error, Result};
use crate::sys::Readers;

const MAX_FILE_KIB: u64 = 64;

/// A public key with metadata, and perhaps its secret key, in the files that czmq and pyzmq use.
///
/// ```
/// use zmqkit::security::{Certificate, KeyPair};
///
/// # let folder = tempfile::tempdir()?;
/// # let folder = folder.path();
/// let made = Certificate::generate()?.with_metadata("name", "Lucy");
/// made.save(folder.join("lucy.key"))?;
///
/// let public = Certificate::load(folder.join("lucy.key"))?;
/// assert_eq!((public.metadata()["name"].as_str(), public.key_pair()), ("Lucy", None));
/// let keys = KeyPair::load(folder.join("lucy.key_secret"))?;
/// assert_eq!(keys.public_key(), public.public_key());
/// # Ok::<(), zmqkit::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
#[doc(alias("zcert_t", "zcert_new_from"))]
pub struct Certificate {
    public_key: PublicKey,
    keys: Option<KeyPair>,
    metadata: BTreeMap<String, String>,
}

impl Certificate {
    /// A certificate for a new pair of keys.
    ///
    /// # Errors
    ///
    /// As for [`KeyPair::generate`].
    #[doc(alias("zcert_new", "create_certificates"))]
    pub fn generate() -> Result<Self> {
        KeyPair::generate().map(Self::from)
    }

    /// Reads exactly this file, of up to 64 KiB. czmq would try the `_secret` file first.
    ///
    /// # Errors
    ///
    /// If it cannot be read, or is malformed: the error gives the file, the line and the cause.
    #[doc(alias("zcert_load", "load_certificate"))]
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::read(path.as_ref()).map_err(|error| error.during("load a certificate"))
    }

    pub(super) fn read(path: &Path) -> Result<Self> {
        let text = text::read(path, MAX_FILE_KIB);
        text.and_then(|text| text.parse()).map_err(|error| in_file(path, error))
    }

    /// Writes the public file at `path`, and any secret key at `path` plus `_secret`, which only
    /// this user can read: it has mode 0600, or on Windows an access list of one entry.
    /// Each file appears whole or not at all. Folders of certificates need names that end
    /// in `.key`.
    ///
    /// # Errors
    ///
    /// If either file exists or cannot be written, or the format cannot hold the metadata.
    /// Nothing is written then.
    #[doc(alias("zcert_save", "zcert_save_secret"))]
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let saved = self.stage(path.as_ref()).and_then(|(public, secret)| {
            secret.iter().try_for_each(StagedFile::create)?;
            public.create().inspect_err(|_| {
                // It was made a moment ago, and would block a second attempt.
                let _ = secret.iter().try_for_each(|secret| fs::remove_file(secret.destination()));
            })
        });
        saved.map_err(|error| error.during("save a certificate"))
    }

    /// Like [`save`](Self::save), but replaces files that exist.
    ///
    /// # Errors
    ///
    /// If a file cannot be written, or the format cannot hold the metadata.
    pub fn overwrite(&self, path: impl AsRef<Path>) -> Result<()> {
        // The secret goes last: the old one cannot be made again, and a public file can.
        let saved = self.stage(path.as_ref()).and_then(|(public, secret)| {
            [public].iter().chain(&secret).try_for_each(StagedFile::replace)
        });
        saved.map_err(|error| error.during("save a certificate"))
    }

    fn stage(&self, path: &Path) -> Result<(StagedFile, Option<StagedFile>)> {
        let stage = |path: PathBuf, keys, readers| {
            let text = write::render(self, keys).map_err(|error| in_file(&path, error))?;
            StagedFile::write(path, text.as_bytes(), readers)
        };
        let secret =
            self.key_pair().map(|keys| stage(secret_path(path), Some(keys), Readers::OwnerOnly));
        Ok((stage(path.to_owned(), None, Readers::Anyone)?, secret.transpose()?))
    }

    /// The key to give to peers.
    pub fn public_key(&self) -> PublicKey {
        self.public_key
    }

    /// Both keys, unless this is a public certificate.
    pub fn key_pair(&self) -> Option<&KeyPair> {
        self.keys.as_ref()
    }

    /// A copy without the secret key.
    #[doc(alias = "zcert_save_public")]
    pub fn to_public(&self) -> Self {
        Self { metadata: self.metadata.clone(), ..self.public_key.into() }
    }

    /// What the certificate says about its holder. It is in the public file too.
    #[doc(alias("zcert_meta", "zcert_meta_keys"))]
    pub fn metadata(&self) -> &BTreeMap<String, String> {
        &self.metadata
    }

    /// The metadata, to change it.
    #[doc(alias = "zcert_unset_meta")]
    pub fn metadata_mut(&mut self) -> &mut BTreeMap<String, String> {
        &mut self.metadata
    }

    /// Adds or replaces one item of metadata.
    #[must_use]
    #[doc(alias = "zcert_set_meta")]
    pub fn with_metadata(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.metadata.insert(name.into(), value.into());
        self
    }
}

impl KeyPair {
    /// The keys in a secret [`Certificate`] file.
    ///
    /// # Errors
    ///
    /// As for [`Certificate::load`], or if it is a public one.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Certificate::load(path)?.keys.ok_or_else(|| {
            let usual = secret_path(path);
            let cause = format!("it has no secret key, which is usually in {}", usual.display());
            in_file(path, text::fault(cause)).during("load keys")
        })
    }
}

impl PublicKey {
    /// The public key in a [`Certificate`] file.
    ///
    /// # Errors
    ///
    /// As for [`Certificate::load`].
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Certificate::load(path).map(|certificate| certificate.public_key)
    }
}

fn secret_path(public: &Path) -> PathBuf {
    let mut path = public.as_os_str().to_owned();
    path.push("_secret");
    path.into()
}

impl From<PublicKey> for Certificate {
    fn from(public_key: PublicKey) -> Self {
        Self { public_key, keys: None, metadata: BTreeMap::new() }
    }
}

impl From<KeyPair> for Certificate {
    fn from(keys: KeyPair) -> Self {
        Self { public_key: keys.public_key(), keys: Some(keys), metadata: BTreeMap::new() }
    }
}

/// Reads a file's text that came from elsewhere, such as a store of secrets.
impl FromStr for Certificate {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        read::parse(text)
    }
}
