//! The listed passwords and keys, and the files that they come from.

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::hash::Hash;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::security::passwords::{self, Password};
use crate::security::text::{fault, in_file};
use crate::security::{Certificate, PublicKey};

/// An error names this many faults, and counts the rest.
const MAX_FAULTS_SHOWN: usize = 10;

type Metadata = BTreeMap<String, String>;

#[derive(Default)]
pub(super) struct Roster {
    pub(super) passwords: HashMap<String, Password>,
    pub(super) keys: HashMap<PublicKey, Metadata>,
}

impl Roster {
    /// Keeps only what `earlier` granted too, in the same terms.
    pub(super) fn narrow_to(&mut self, earlier: &Self) {
        self.passwords.retain(|name, password| earlier.passwords.get(name) == Some(password));
        self.keys.retain(|key, metadata| earlier.keys.get(key) == Some(metadata));
    }
}

#[derive(Default)]
pub(super) struct Sources {
    pub(super) passwords: Vec<(String, Password)>,
    pub(super) password_files: Vec<PathBuf>,
    pub(super) certificates: Vec<Certificate>,
    pub(super) certificate_folders: Vec<PathBuf>,
}

impl Sources {
    /// All that could be read, and an error if that is not everything.
    pub(super) fn load(&self) -> (Roster, Result<()>) {
        let mut faults = Vec::new();
        let passwords = self.load_passwords(&mut faults);
        let keys = self.load_keys(&mut faults);
        (Roster { passwords, keys }, summarise(&faults))
    }

    fn load_passwords(&self, faults: &mut Vec<Error>) -> HashMap<String, Password> {
        let mut grants = Grants::new("the same user with another password");
        for (name, password) in &self.passwords {
            grants.add(name.clone(), password.clone(), format!("`password({name:?}, ..)`"));
        }
        for path in &self.password_files {
            for login in passwords::read_file(path) {
                match login {
                    Ok(login) => {
                        let origin = format!("{}: line {}", path.display(), login.line);
                        grants.add(login.username, login.password, origin);
                    }
                    Err(error) => faults.push(in_file(path, error)),
                }
            }
        }
        grants.finish(faults)
    }

    fn load_keys(&self, faults: &mut Vec<Error>) -> HashMap<PublicKey, Metadata> {
        let mut grants = Grants::new("the same key with other metadata");
        for certificate in &self.certificates {
            let key = certificate.public_key();
            grants.add(key, certificate.metadata().clone(), format!("the builder's key {key}"));
        }
        for folder in &self.certificate_folders {
            let paths = list(folder).map_err(|error| faults.push(in_file(folder, error)));
            for path in paths.unwrap_or_default() {
                match read_listed(&path) {
                    Ok(Some(certificate)) => {
                        let origin = path.display().to_string();
                        grants.add(
                            certificate.public_key(),
                            certificate.metadata().clone(),
                            origin,
                        );
                    }
                    Ok(None) => {}
                    Err(error) => faults.push(error),
                }
            }
        }
        grants.finish(faults)
    }
}

fn list(folder: &Path) -> Result<Vec<PathBuf>> {
    let paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
    let mut paths = paths.collect::<Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

/// Only `NAME.key` grants access, so that a backup or a renamed copy cannot undo a revocation.
fn read_listed(path: &Path) -> Result<Option<Certificate>> {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    if name.starts_with('.') {
        return Ok(None);
    }
    if name.ends_with(".key") {
        // Opening a named pipe would wait for ever.
        if fs::metadata(path).is_ok_and(|file| !file.is_file()) {
            return Err(in_file(path, fault("it is not a regular file")));
        }
        return Certificate::read(path).map(Some);
    }
    // czmq takes any name, and a folder of its users must not seem to work while it is ignored.
    let is_set_aside = name.contains(".key") || name.ends_with("_secret");
    if !is_set_aside && path.is_file() && Certificate::read(path).is_ok() {
        return Err(in_file(path, fault("to count, a certificate's name must end in `.key`")));
    }
    Ok(None)
}

/// Collects grants, and withholds those that contradict each other.
struct Grants<K, V> {
    /// Each with where it was first seen.
    granted: HashMap<K, (V, String)>,
    contested: Vec<(K, Error)>,
    contradiction: &'static str,
}

impl<K: Hash + Eq, V: PartialEq> Grants<K, V> {
    fn new(contradiction: &'static str) -> Self {
        Self { granted: HashMap::new(), contested: Vec::new(), contradiction }
    }

    fn add(&mut self, holder: K, terms: V, origin: String) {
        match self.granted.get(&holder) {
            None => _ = self.granted.insert(holder, (terms, origin)),
            Some((same, _)) if *same == terms => {}
            Some((_, first)) => {
                let cause = format!("{origin}: {first} has {}", self.contradiction);
                self.contested.push((holder, fault(cause)));
            }
        }
    }

    fn finish(mut self, faults: &mut Vec<Error>) -> HashMap<K, V> {
        for (holder, fault) in self.contested {
            self.granted.remove(&holder);
            faults.push(fault);
        }
        self.granted.into_iter().map(|(holder, (terms, _))| (holder, terms)).collect()
    }
}

fn summarise(faults: &[Error]) -> Result<()> {
    let Some(first) = faults.first() else { return Ok(()) };
    let mut lines: Vec<_> = faults.iter().take(MAX_FAULTS_SHOWN).map(Error::to_string).collect();
    if faults.len() > lines.len() {
        lines.push(format!("and {} more", faults.len() - lines.len()));
    }
    Err(first.clone().because(lines.join("\n")))
}
