//! Saving and loading certificates.

use std::fs;
#[cfg(unix)]
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use tempfile::tempdir;
use zmqkit::ErrorKind;
use zmqkit::security::{Certificate, KeyPair, PublicKey};

use crate::common::*;
use crate::support::*;

// What the first release wrote. Every later one must read these: add samples, never edit them.
const PUBLIC_FILE: &str = r#"# A public ZeroMQ CURVE certificate, written by zmqkit.
# Anyone may read it. Hand it over by a route on which nobody can change it.

metadata
    empty = ""
    motto = 'say "hi" # twice'
    name = "Zoë O'Neill"
curve
    public-key = "Yne@$w-vo<fVvi]a<NY6T1ed:M$fCG*[IaLV{hID"
"#;

pub(crate) const SECRET_FILE: &str = r#"# A SECRET ZeroMQ CURVE certificate, written by zmqkit.
# Whoever reads this file can pass for its owner. Never share it.

metadata
    empty = ""
    motto = 'say "hi" # twice'
    name = "Zoë O'Neill"
curve
    public-key = "Yne@$w-vo<fVvi]a<NY6T1ed:M$fCG*[IaLV{hID"
    secret-key = "D:)Q[IlAW!ahhC2ac:9*A}h:p?([4%wOTJ%JR%cs"
"#;

pub(crate) fn sample() -> Certificate {
    Certificate::from(KeyPair::from_secret(SECRET.parse().unwrap()).unwrap())
        .with_metadata("name", "Zoë O'Neill")
        .with_metadata("motto", "say \"hi\" # twice")
        .with_metadata("empty", "")
}

fn names_in(folder: impl AsRef<Path>) -> Vec<String> {
    let names = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name());
    let mut names: Vec<_> = names.map(|name| name.into_string().unwrap()).collect();
    names.sort();
    names
}

#[cfg(unix)]
fn mode(path: impl AsRef<Path>) -> u32 {
    fs::metadata(path).unwrap().permissions().mode() & 0o777
}

#[test]
fn the_first_releases_files_are_read_and_written() {
    assert_eq!(SECRET_FILE.parse::<Certificate>().unwrap(), sample());
    assert_eq!(PUBLIC_FILE.parse::<Certificate>().unwrap(), sample().to_public());

    let dir = tempdir().unwrap();
    let (public, secret) = (dir.path().join("Zoë.key"), dir.path().join("Zoë.key_secret"));
    sample().save(&public).unwrap();
    assert_eq!(names_in(&dir), ["Zoë.key", "Zoë.key_secret"]);
    assert_eq!(fs::read_to_string(&public).unwrap(), PUBLIC_FILE);
    assert_eq!(fs::read_to_string(&secret).unwrap(), SECRET_FILE);
    assert_eq!(PublicKey::load(&public).unwrap().to_string(), PUBLIC);
    assert_fails(KeyPair::load(&public), &format!("usually in {}", secret.display()));
    assert!(!format!("{:?}", sample()).contains(SECRET));
}

#[cfg(unix)]
#[test]
fn a_secret_file_is_private_whatever_the_umask_or_the_old_mode() {
    let dir = tempdir().unwrap();
    let (public, secret) = (dir.path().join("a.key"), dir.path().join("a.key_secret"));
    let mut shell = std::process::Command::new("sh");
    let keygen = example("keygen");
    shell.args(["-c", "umask 0; exec \"$@\" a", "sh"]).arg(keygen.get_program());
    shell.args(keygen.get_args());
    Process::run(shell.current_dir(&dir));
    assert_eq!((mode(&public), mode(&secret)), (0o644, 0o600));

    fs::set_permissions(&secret, fs::Permissions::from_mode(0o666)).unwrap();
    sample().overwrite(&public).unwrap();
    assert_eq!(mode(&secret), 0o600);
    assert_eq!(Certificate::load(&secret).unwrap(), sample());
}

#[test]
fn saving_never_overwrites_or_leaves_half_a_pair() {
    for taken in ["a.key", "a.key_secret"] {
        let dir = tempdir().unwrap();
        fs::write(dir.path().join(taken), "precious").unwrap();
        let cause = format!("{taken}: the file already exists");
        let error = assert_fails(sample().save(dir.path().join("a.key")), &cause);
        assert_eq!(error.errno(), Some(libc::EEXIST));
        assert_eq!(names_in(&dir), [taken]);
        assert_eq!(fs::read_to_string(dir.path().join(taken)).unwrap(), "precious");
        let error = assert_fails(sample().save(dir.path().join("no/a.key")), "no/a.key: ");
        assert_eq!(error.kind(), ErrorKind::NotFound);
    }
}

#[test]
fn a_reader_never_sees_part_of_a_file() {
    let (dir, _watchdog) = (tempdir().unwrap(), watchdog());
    let path = dir.path().join("a.key");
    sample().save(&path).unwrap();
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| (0..30).for_each(|_| sample().overwrite(&path).unwrap()));
        while !writer.is_finished() {
            assert_eq!(fs::read_to_string(dir.path().join("a.key_secret")).unwrap(), SECRET_FILE);
        }
    });
}

#[test]
fn metadata_that_the_format_cannot_hold_is_refused() {
    let dir = tempdir().unwrap();
    for (name, value, cause) in [
        ("", "x", "a name has 1 to 255"),
        ("full name", "x", "a name has 1 to 255"),
        ("größe", "x", "a name has 1 to 255"),
        ("/a", "x", "start or end with `/`"),
        ("public-key-old", "x", "take it for a key"),
        ("a", "it's \"x\"", "both kinds of quote"),
        ("a", "x\ncurve", "line ends"),
        ("a", "x\0", "control characters"),
        ("a", &"x".repeat(1013), "1,013 bytes"),
    ] {
        let saved = sample().with_metadata(name, value).save(dir.path().join("a.key"));
        assert_eq!(assert_fails(saved, cause).kind(), ErrorKind::InvalidInput);
    }
    let mut large = sample();
    large.metadata_mut().extend((0..70).map(|number| (number.to_string(), "x".repeat(1000))));
    assert_fails(large.save(dir.path().join("a.key")), "larger than 64 KiB");
    assert_eq!(names_in(&dir), [""; 0]);
}

#[test]
fn files_read_the_same_however_they_were_saved() {
    let dir = tempdir().unwrap();
    let path = dir.path().join("a.key_secret");
    let mut forms = as_people_save(SECRET_FILE);
    forms.push(("comments after lines", SECRET_FILE.replace('\n', " # note = 'x\n").into()));
    for (form, bytes) in forms {
        fs::write(&path, bytes).unwrap();
        assert_eq!(Certificate::load(&path).expect(form), sample(), "{form}");
    }
}

#[test]
fn bare_values_and_other_sections_are_read() {
    let key = "0#1#2".repeat(8);
    let text = format!(
        "curve\n public-key={key} # ours\n secret-key = '{}'\nother\n public-key = x\n\
         metadata\n größe = two words # note\n flag\n",
        "0".repeat(40)
    );
    let expected = Certificate::from(key.parse::<PublicKey>().unwrap());
    let expected = expected.with_metadata("größe", "two words").with_metadata("flag", "");
    assert_eq!(text.parse::<Certificate>().unwrap(), expected);
}

#[test]
fn a_bad_file_gives_file_line_and_cause() {
    let dir = tempdir().unwrap();
    let (path, other) = (dir.path().join("bad.key"), new_keys().public_key().to_string());
    for (from, to, cause) in [
        ("cs\"", "cs", "line 10: the closing quote is missing"),
        ("cs\"", "cs\" x", "line 10: only a comment may follow"),
        ("cs\"", "c\"", "line 10: `secret-key`: a key has 40 characters of Z85, not 39"),
        ("D:)Q", "D:)~", "line 10: `secret-key`: character 4 is not used in Z85"),
        ("\"D:)Q", "“D:)Q", "line 10: the quotes are curly"),
        ("secret-key =", "secret-key", "line 10: expected a section's name or `name = "),
        (PUBLIC, &other, "line 10: the secret key does not belong to the public key"),
        ("secret-key", "public-key", "line 10: it repeats the name on line 9"),
        ("metadata\n", "", "line 4: expected `metadata` or `curve`"),
        ("curve\n", "", "there is no `public-key` in a `curve` section"),
        ("Zoë", "Zo\0", "line 7: there is a control character"),
    ] {
        for line_end in ["\n", "\r\n", "\r"] {
            fs::write(&path, SECRET_FILE.replace(from, to).replace('\n', line_end)).unwrap();
            let error = assert_fails(Certificate::load(&path), &format!("bad.key: {cause}"));
            assert_eq!(error.kind(), ErrorKind::InvalidData);
            assert!(!error.to_string().contains(&SECRET[5..15]), "{error}");
        }
    }
    fs::write(&path, b"metadata\n    name = Zo\xeb\n").unwrap();
    assert_fails(Certificate::load(&path), "line 2: the text is not Unicode");
    assert_eq!(
        assert_fails(Certificate::load(dir.path().join("x")), "x: ").kind(),
        ErrorKind::NotFound
    );
}

#[test]
fn a_file_past_the_limit_is_refused_unread() {
    let (dir, _watchdog) = (tempdir().unwrap(), watchdog());
    let path = dir.path().join("large.key");
    fs::write(&path, SECRET_FILE.to_owned() + &"#".repeat(65_536 - SECRET_FILE.len())).unwrap();
    assert_eq!(Certificate::load(&path).unwrap(), sample());
    // Sparse: reading the larger one would outlast the watchdog.
    for length in [65_537, 1 << 40] {
        fs::File::options().write(true).open(&path).unwrap().set_len(length).unwrap();
        assert_fails(Certificate::load(&path), "large.key: the file is larger than 64 KiB");
    }
}
