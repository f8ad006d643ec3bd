//! Certificate folders and password files, and reloading them.

use std::fs;

use tempfile::tempdir;
use zmqkit::security::{Authenticator, Certificate, Refusal};
use zmqkit::{Context, ErrorKind};

use crate::common::*;
use crate::support::*;

#[test]
fn a_reload_adds_and_revokes() {
    let ((ctx, _watchdog), dir) = (setup(), tempdir().unwrap());
    let zoe = enrol(dir.path(), "Zoë");
    let mut auth = Authenticator::builder(&ctx).certificate_folder(&dir).spawn().unwrap();
    assert_eq!(present(&ctx, &mut auth, &zoe).unwrap().property("name"), Some("Zoë"));

    let bob = enrol(dir.path(), "bob");
    assert_eq!(present(&ctx, &mut auth, &bob), Err(Refusal::UnknownKey));
    // Neither the secret file nor these copies keep the key alive.
    fs::create_dir(dir.path().join("revoked")).unwrap();
    for copy in ["Zoë.key~", "Zoë.key.bak", ".Zoë.key", "revoked/Zoë.key"] {
        fs::copy(dir.path().join("Zoë.key"), dir.path().join(copy)).unwrap();
    }
    fs::write(dir.path().join("README"), "One file for each client.").unwrap();
    fs::remove_file(dir.path().join("Zoë.key")).unwrap();
    let handle = auth.handle();
    std::thread::spawn(move || handle.reload()).join().unwrap().unwrap();
    assert_eq!(present(&ctx, &mut auth, &zoe), Err(Refusal::UnknownKey));
    present(&ctx, &mut auth, &bob).unwrap();
}

#[test]
fn a_failed_reload_only_takes_access_away() {
    let ((ctx, _watchdog), dir) = (setup(), tempdir().unwrap());
    let path = |name| dir.path().join(format!("{name}.key"));
    let [kept, deleted, damaged, promoted] =
        ["kept", "deleted", "damaged", "promoted"].map(|name| enrol(dir.path(), name));
    let mut auth = Authenticator::builder(&ctx).certificate_folder(&dir).spawn().unwrap();

    let added = enrol(dir.path(), "added");
    fs::remove_file(path("deleted")).unwrap();
    fs::write(path("damaged"), "curve\n    public-key = \"short\"\n").unwrap();
    let promotion = Certificate::from(promoted.clone()).with_metadata("role", "admin");
    promotion.overwrite(path("promoted")).unwrap();
    let cause = "damaged.key: line 2: `public-key`: a key has 40 characters of Z85, not 5";
    assert_eq!(assert_fails(auth.reload(), cause).kind(), ErrorKind::InvalidData);
    present(&ctx, &mut auth, &kept).unwrap();
    for keys in [&deleted, &damaged, &promoted, &added] {
        assert_eq!(present(&ctx, &mut auth, keys), Err(Refusal::UnknownKey));
    }

    fs::remove_file(path("damaged")).unwrap();
    auth.reload().unwrap();
    present(&ctx, &mut auth, &added).unwrap();
    assert_eq!(present(&ctx, &mut auth, &promoted).unwrap().property("role"), Some("admin"));

    dir.close().unwrap();
    assert_eq!(auth.reload().unwrap_err().kind(), ErrorKind::NotFound);
    assert_eq!(present(&ctx, &mut auth, &kept), Err(Refusal::UnknownKey));
}

#[cfg(unix)]
#[test]
fn every_fault_in_a_folder_is_named() {
    let ((ctx, _watchdog), dir) = (setup(), tempdir().unwrap());
    let path = |name| dir.path().join(name);
    Certificate::from(enrol(dir.path(), "ann")).save(path("twin.key")).unwrap();
    Certificate::generate().unwrap().save(path("czmq.cert")).unwrap();
    fs::write(path("empty.key"), "").unwrap();
    Process::run(std::process::Command::new("mkfifo").arg(path("pipe.key")));
    std::os::unix::fs::symlink(path("nowhere"), path("link.key")).unwrap();

    let error = Authenticator::builder(&ctx).certificate_folder(&dir).spawn().unwrap_err();
    let expected = "cannot start an authenticator: \
        czmq.cert: to count, a certificate's name must end in `.key`\n\
        empty.key: there is no `public-key` in a `curve` section\n\
        link.key: No such file or directory (os error 2)\n\
        pipe.key: it is not a regular file\n\
        twin.key: ann.key has the same key with other metadata";
    assert_eq!(error.to_string().replace(&format!("{}/", dir.path().display()), ""), expected);
}

#[test]
fn password_files_read_the_same_however_they_were_saved() {
    let ((ctx, _watchdog), dir) = (setup(), tempdir().unwrap());
    let file = dir.path().join("Passwörter");
    for (form, bytes) in as_people_save("李一=open sesame\nZoë=\"#1🔑\n") {
        fs::write(&file, bytes).unwrap();
        let mut auth = Authenticator::builder(&ctx).password_file(&file).spawn().expect(form);
        assert_eq!(
            log_in(&ctx, &mut auth, "李一", "open sesame").expect(form).user_id(),
            Some("李一")
        );
        log_in(&ctx, &mut auth, "Zoë", "\"#1🔑").expect(form);
    }
}

#[test]
fn a_bad_password_file_gives_the_line_and_no_password() {
    let (ctx, dir) = (Context::new().unwrap(), tempdir().unwrap());
    let file = dir.path().join("passwords");
    for (line, cause) in [
        (&b"bob:hunter2"[..], "line 3: expected `name=password`"),
        (b"bob=", "line 3: a password must have 1 to 255 bytes, not 0"),
        (b"=hunter2", "line 3: a user name must have 1 to 255 bytes, not 0"),
        (b"bob=hunter2 # temporary", "line 3: ` #` could start a comment"),
        (b"bob = 'hunter2'", "line 3: the quotes could enclose the password"),
        (b"Zo\xeb=hunter2", "line 3: the text is not Unicode"),
        (b"bob=hunter2\0", "line 3: there is a control character"),
        (b"ann=hunter2", "line 2 has the same user with another password"),
        (&[b'#'; 4 << 20], "the file is larger than 4096 KiB"),
    ] {
        fs::write(&file, [b"# users\r\nann=sesame\r\n", line].concat()).unwrap();
        let started = Authenticator::builder(&ctx).password_file(&file).spawn();
        let error = assert_fails(started, &format!("{}: {cause}", file.display()));
        assert!(!error.to_string().contains("hunter2"), "{error}");
    }
}

#[test]
fn a_bad_line_does_not_keep_a_removed_password_alive() {
    let ((ctx, _watchdog), dir) = (setup(), tempdir().unwrap());
    let file = dir.path().join("passwords");
    fs::write(&file, "ann=a=1\nbob=2\ncy=3\n").unwrap();
    let mut auth = Authenticator::builder(&ctx).password_file(&file).spawn().unwrap();
    fs::write(&file, "ann=a=1\noops\ncy=new\ndee=4\n").unwrap();
    assert_fails(auth.reload(), "passwords: line 2");
    log_in(&ctx, &mut auth, "ann", "a=1").unwrap();
    for (name, password) in [("bob", "2"), ("cy", "3"), ("cy", "new"), ("dee", "4")] {
        assert_eq!(log_in(&ctx, &mut auth, name, password), Err(Refusal::UnknownUser));
    }

    fs::write(&file, "oops\n".repeat(25)).unwrap();
    assert_fails(auth.reload(), "line 10: expected `name=password`\nand 15 more");
}

#[test]
fn files_are_read_again_only_when_they_have_changed() {
    use std::time::{Duration, SystemTime};

    let ((ctx, _watchdog), dir) = (crate::common::setup(), tempfile::tempdir().unwrap());
    let path = dir.path().join("passwords");
    let write = |text: &str, age: u64| {
        std::fs::write(&path, text).unwrap();
        let file = std::fs::File::options().write(true).open(&path).unwrap();
        file.set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(1_000_000_000 - age))
            .unwrap();
    };
    write("a=b", 2);
    let auth = zmqkit::security::Authenticator::builder(&ctx).password_file(&path).spawn().unwrap();
    auth.handle().reload_if_changed().unwrap();

    // The same size and time, so only a reading would find the fault.
    write("a b", 2);
    auth.handle().reload_if_changed().unwrap();
    write("a b", 1);
    (0..2).for_each(|_| assert!(auth.handle().reload_if_changed().is_err()));
    write("a=c", 0);
    auth.handle().reload_if_changed().unwrap();
}
