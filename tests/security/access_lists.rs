//! Who may read a certificate on Windows.
#![cfg(windows)]

use std::os::windows::ffi::OsStrExt;
use std::path::Path;
use std::{fs, ptr};

use windows_sys::Win32::Foundation::LocalFree;
use windows_sys::Win32::Security::Authorization::{
    ConvertSecurityDescriptorToStringSecurityDescriptorW as describe, SDDL_REVISION_1,
};
use windows_sys::Win32::Security::{DACL_SECURITY_INFORMATION as LIST, GetFileSecurityW};
use zmqkit::security::Certificate;

use crate::certificates::sample;

/// Everyone that the file's access list names, bar the system itself.
fn trustees(path: &Path) -> Vec<String> {
    let path: Vec<u16> = path.as_os_str().encode_wide().chain([0]).collect();
    let (mut buffer, mut text, mut len) = ([0_u64; 512], ptr::null_mut(), 0);
    let (size, descriptor) = (size_of_val(&buffer) as u32, buffer.as_mut_ptr().cast());
    // SAFETY: the path ends in a NUL, at most `size` bytes are written, and the text is read up
    // to its NUL and then freed.
    let list = unsafe {
        assert_ne!(GetFileSecurityW(path.as_ptr(), LIST, descriptor, size, &mut len), 0);
        assert_ne!(describe(descriptor, SDDL_REVISION_1, LIST, &mut text, &mut len), 0);
        let units = (0..).map(|index| *text.add(index)).take_while(|&unit| unit != 0);
        let list = String::from_utf16_lossy(&units.collect::<Vec<_>>());
        LocalFree(text.cast());
        list
    };
    let names = list.split_terminator(')').filter_map(|entry| entry.rsplit(';').next());
    names.filter(|&name| name != "SY").map(str::to_owned).collect()
}

#[test]
fn a_secret_file_is_its_users_alone_whatever_the_folder_or_the_old_file_allowed() {
    let dir = tempfile::tempdir().unwrap();
    let (public, secret) = (dir.path().join("a.key"), dir.path().join("a.key_secret"));
    fs::write(&secret, "old").unwrap();
    assert!(trustees(&secret).len() > 1, "{:?}", trustees(&secret));
    sample().overwrite(&public).unwrap();
    sample().save(dir.path().join("b.key")).unwrap();

    for secret in [secret, dir.path().join("b.key_secret")] {
        // The first administrator has a short name.
        let is_a_user = |name: &str| name.starts_with("S-1-") || name == "LA";
        let trustees = trustees(&secret);
        assert!(matches!(&trustees[..], [only] if is_a_user(only)), "{trustees:?}");
        assert_eq!(Certificate::load(&secret).unwrap(), sample());
    }
    assert!(trustees(&public).len() > 1);
}
