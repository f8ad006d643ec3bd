//! Making and replacing files. The standard library cannot give a new one an access list.
#![allow(unsafe_code)]

use std::ffi::c_void;
use std::fs::{self, File};
use std::os::windows::ffi::OsStrExt;
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::path::{self, Path};
use std::time::{Duration, Instant};
use std::{io, ptr, thread};

use windows_sys::Win32::Foundation::{
    ERROR_ACCESS_DENIED, ERROR_SHARING_VIOLATION, GENERIC_WRITE, INVALID_HANDLE_VALUE, LocalFree,
};
use windows_sys::Win32::Security::Authorization::{
    ConvertSidToStringSidW, ConvertStringSecurityDescriptorToSecurityDescriptorW, SDDL_REVISION_1,
};
use windows_sys::Win32::Security::{
    GetTokenInformation, SECURITY_ATTRIBUTES, TOKEN_QUERY, TOKEN_USER, TokenUser,
};
use windows_sys::Win32::Storage::FileSystem::{CREATE_NEW, CreateFileW, FILE_ATTRIBUTE_NORMAL};
use windows_sys::Win32::System::Threading::{GetCurrentProcess, OpenProcessToken};
use windows_sys::core::BOOL;

use crate::sys::Readers;

/// Fails if the file exists. It has its permissions from the start.
pub(crate) fn create_file(path: &Path, readers: Readers) -> io::Result<File> {
    match readers {
        Readers::Anyone => File::create_new(path),
        Readers::OwnerOnly => create_private(path),
    }
}

/// Waits a little for readers, such as a virus scanner: a file that is open may not be replaced.
pub(crate) fn replace_file(from: &Path, to: &Path) -> io::Result<()> {
    let is_open = |error: &io::Error| {
        let code = error.raw_os_error().map(|code| code as u32);
        matches!(code, Some(ERROR_ACCESS_DENIED | ERROR_SHARING_VIOLATION))
    };
    let deadline = Instant::now() + Duration::from_secs(2);
    loop {
        match fs::rename(from, to) {
            Err(error) if is_open(&error) && Instant::now() < deadline => {
                thread::sleep(Duration::from_millis(1));
            }
            renamed => return renamed,
        }
    }
}

fn create_private(path: &Path) -> io::Result<File> {
    // Protected, so that it inherits nothing from its folder, with one entry: all access.
    let descriptor = security_descriptor(&format!("D:P(A;;FA;;;{})", current_user()?))?;
    let attributes = SECURITY_ATTRIBUTES {
        nLength: size_of::<SECURITY_ATTRIBUTES>() as u32,
        lpSecurityDescriptor: descriptor.0,
        bInheritHandle: false.into(),
    };
    let path = long_path(path)?;
    let (access, flags, template) = (GENERIC_WRITE, FILE_ATTRIBUTE_NORMAL, ptr::null_mut());
    // SAFETY: the path ends in a NUL, and it and the attributes outlive the call.
    match unsafe { CreateFileW(path.as_ptr(), access, 0, &attributes, CREATE_NEW, flags, template) }
    {
        INVALID_HANDLE_VALUE => Err(io::Error::last_os_error()),
        // SAFETY: the handle is open, and ours alone.
        handle => Ok(unsafe { File::from_raw_handle(handle) }),
    }
}

/// In the form that may exceed 260 characters, with a NUL after it.
fn long_path(path: &Path) -> io::Result<Vec<u16>> {
    let path = path::absolute(path)?;
    let (folder, name) = path.parent().zip(path.file_name()).ok_or(io::ErrorKind::InvalidInput)?;
    Ok(folder.canonicalize()?.join(name).as_os_str().encode_wide().chain([0]).collect())
}

/// Memory that a system call has allocated for its caller.
struct Local<T>(*mut T);

impl<T> Drop for Local<T> {
    fn drop(&mut self) {
        // SAFETY: it is null or from `LocalAlloc`, and is not used again.
        unsafe { LocalFree(self.0.cast()) };
    }
}

fn check(succeeded: BOOL) -> io::Result<()> {
    if succeeded == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

fn security_descriptor(text: &str) -> io::Result<Local<c_void>> {
    let text: Vec<u16> = text.encode_utf16().chain([0]).collect();
    let mut descriptor = Local(ptr::null_mut());
    // SAFETY: the text ends in a NUL; one pointer is written, and the size is optional.
    check(unsafe {
        ConvertStringSecurityDescriptorToSecurityDescriptorW(
            text.as_ptr(),
            SDDL_REVISION_1,
            &mut descriptor.0,
            ptr::null_mut(),
        )
    })?;
    Ok(descriptor)
}

/// The security identifier of the process's user, such as `S-1-5-21-...`.
fn current_user() -> io::Result<String> {
    let mut token = ptr::null_mut();
    // SAFETY: the process's own handle is always valid; one handle is written.
    check(unsafe { OpenProcessToken(GetCurrentProcess(), TOKEN_QUERY, &mut token) })?;
    // SAFETY: the handle is open, and ours alone.
    let token = unsafe { OwnedHandle::from_raw_handle(token) };

    // A `TOKEN_USER`, and the identifier that it points to, which has at most 68 bytes.
    let (mut buffer, mut used) = ([0_u64; 16], 0);
    let (size, user) = (size_of_val(&buffer) as u32, buffer.as_mut_ptr().cast::<TOKEN_USER>());
    // SAFETY: at most `size` bytes are written.
    check(unsafe {
        GetTokenInformation(token.as_raw_handle(), TokenUser, user.cast(), size, &mut used)
    })?;
    let mut text = Local(ptr::null_mut());
    // SAFETY: the buffer is aligned for the struct, and has been filled; one pointer is written.
    check(unsafe { ConvertSidToStringSidW((*user).User.Sid, &mut text.0) })?;
    // SAFETY: the text ends in a NUL, and nothing after that is read.
    let units = (0..).map(|index| unsafe { *text.0.add(index) }).take_while(|&unit| unit != 0);
    Ok(String::from_utf16_lossy(&units.collect::<Vec<_>>()))
}
