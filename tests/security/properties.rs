//! Seeded property tests of the file readers. A failure names its seed.

use std::fs;

use fastrand::Rng;
use tempfile::tempdir;
use zmqkit::security::{Authenticator, Certificate, KeyPair};
use zmqkit::{Context, ErrorKind};

use crate::certificates::{SECRET_FILE, sample};
use crate::support::*;

const AWKWARD: &str = "ab1 \t#='\"\\/%$-_.é李🔑\u{a0}\u{feff}\n\r\0";

fn text(rng: &mut Rng, alphabet: &str, longest: usize) -> String {
    let alphabet: Vec<_> = alphabet.chars().collect();
    (0..rng.usize(..=longest)).map(|_| *rng.choice(&alphabet).unwrap()).collect()
}

/// Its metadata may or may not fit the format.
pub(crate) fn random_certificate(seed: u64) -> Certificate {
    let rng = &mut Rng::with_seed(seed);
    let keys = KeyPair::from_secret((&std::array::from_fn(|_| rng.u8(..))).into()).unwrap();
    (0..rng.usize(..3)).fold(keys.into(), |certificate: Certificate, _| {
        certificate.with_metadata(text(rng, "abcXYZ019$-_@.&+/ =", 6), text(rng, AWKWARD, 8))
    })
}

fn damage(rng: &mut Rng, mut bytes: Vec<u8>) -> Vec<u8> {
    for _ in 0..rng.usize(1..4) {
        let start = rng.usize(..=bytes.len());
        let end = bytes.len().min(start + rng.usize(..8));
        let patch = match rng.u8(..4) {
            0 => vec![rng.u8(..)],
            1 => text(rng, AWKWARD, 3).into(),
            2 => bytes[rng.usize(..=start)..end].to_vec(),
            _ => Vec::new(),
        };
        bytes.splice(start..end, patch);
    }
    bytes
}

#[test]
fn what_can_be_saved_loads_unchanged() {
    let (dir, mut saved) = (tempdir().unwrap(), 0);
    for seed in 0..400 {
        let (certificate, path) = (random_certificate(seed), dir.path().join(seed.to_string()));
        if let Err(error) = certificate.save(&path) {
            assert!(error.kind() == ErrorKind::InvalidInput && !path.exists(), "seed {seed}");
            continue;
        }
        let secret = dir.path().join(format!("{seed}_secret"));
        assert_eq!(Certificate::load(path).unwrap(), certificate.to_public(), "seed {seed}");
        assert_eq!(Certificate::load(secret).unwrap(), certificate, "seed {seed}");
        saved += usize::from(!certificate.metadata().is_empty());
    }
    assert!(saved > 30, "only {saved} had metadata that fits");
}

#[test]
fn a_damaged_certificate_is_an_error_or_keeps_its_keys() {
    let (dir, forms, mut loaded) = (tempdir().unwrap(), as_people_save(SECRET_FILE), 0);
    let path = dir.path().join("damaged.key");
    for seed in 0..5000 {
        let rng = &mut Rng::with_seed(seed);
        let form = rng.choice(&forms).unwrap().1.clone();
        fs::write(&path, damage(rng, form)).unwrap();
        match Certificate::load(&path) {
            Ok(certificate) => {
                let keys = certificate.key_pair().map(KeyPair::public_key);
                assert!(keys.is_none_or(|key| key == sample().public_key()), "seed {seed}");
                loaded += 1;
            }
            Err(error) => {
                let (kind, error) = (error.kind(), error.to_string());
                let placed = error.contains("damaged.key: line ") || error.contains("no `public");
                assert!(kind == ErrorKind::InvalidData && placed, "seed {seed}: {error}");
                assert!(!error.contains(&SECRET[10..20]), "seed {seed}: {error}");
            }
        }
    }
    assert!((500..4500).contains(&loaded), "{loaded} loaded");
}

#[test]
fn a_certificate_cut_short_never_has_another_key() {
    for (cut, _) in SECRET_FILE.char_indices() {
        let parsed = SECRET_FILE[..cut].parse::<Certificate>();
        assert!(parsed.ok().is_none_or(|got| got == sample() || got == sample().to_public()));
    }
}

#[test]
fn a_damaged_password_file_is_read_or_gives_its_line() {
    let (ctx, dir) = (Context::new().unwrap(), tempdir().unwrap());
    let (path, forms) = (dir.path().join("users"), as_people_save("ann=hunter2\nZoë=hunter2\n"));
    fs::write(&path, "").unwrap();
    let auth = Authenticator::builder(&ctx).password_file(&path).spawn().unwrap();
    let mut refused = 0;
    for seed in 0..3000 {
        let rng = &mut Rng::with_seed(seed);
        let form = rng.choice(&forms).unwrap().1.clone();
        fs::write(&path, damage(rng, form)).unwrap();
        if let Err(error) = auth.reload().map_err(|error| error.to_string()) {
            assert!(error.contains("users: line ") && !error.contains("hunter"), "{seed}: {error}");
            refused += 1;
        }
    }
    assert!((300..2700).contains(&refused), "{refused} refused");
}
