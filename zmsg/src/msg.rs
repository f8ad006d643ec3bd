//! The list of frames.

use std::borrow::Cow;
use std::hash::{Hash, Hasher};
use std::ops::{Deref, DerefMut};
use std::{fmt, slice};

use crate::Buffer;
use crate::frames::{self, Frames};

/// A multipart message.
///
/// Frames come and go at both ends in amortised O(1), with [`push_front`](Self::push_front),
/// [`push_back`](Self::push_back) and their `pop`s. czmq's words work too, and there
/// [`push`](Self::push) and [`pop`](Self::pop) mean the **front**, where the addresses are.
///
/// A message is also a slice of frames, which gives
/// it `len`, `first`, `last`, `get`, `iter` and slice patterns. `Display` prints the guide's dump.
///
/// A message of one frame allocates nothing, and one of up to six frames allocates once.
///
/// ```
/// let mut msg: zmsg::Msg = "work".into();
/// msg.wrap("client");
/// let [address, _, body] = &msg[..] else { unreachable!() };
/// assert_eq!((&address[..], &body[..]), (&b"client"[..], &b"work"[..]));
/// assert_eq!(msg.unwrap(), Some(b"client".to_vec()));
/// assert_eq!(msg, "work");
/// ```
#[doc(alias = "zmsg_t")]
pub struct Msg<F = Vec<u8>> {
    frames: Frames<F>,
}

impl<F> Msg<F> {
    /// A message with no frames.
    #[doc(alias = "zmsg_new")]
    #[inline]
    pub fn new() -> Self {
        Self { frames: Frames::Inline(None) }
    }

    /// Adds a frame at the front.
    #[inline]
    pub fn push_front(&mut self, frame: impl Into<F>) {
        self.frames.push_front(frame.into());
    }

    /// Adds a frame at the back.
    #[inline(always)]
    pub fn push_back(&mut self, frame: impl Into<F>) {
        self.frames.push_back(|| frame.into());
    }

    /// czmq's word for [`push_front`](Self::push_front). Unlike a `Vec`'s, it adds at the front.
    #[doc(alias("zmsg_push", "zmsg_prepend", "zmsg_pushstr", "zmsg_pushmem"))]
    #[inline]
    pub fn push(&mut self, frame: impl Into<F>) {
        self.push_front(frame);
    }

    /// czmq's word for [`push_back`](Self::push_back).
    #[doc(alias("zmsg_append", "zmsg_add", "zmsg_addstr", "zmsg_addmem"))]
    #[inline(always)]
    pub fn append(&mut self, frame: impl Into<F>) {
        self.push_back(frame);
    }

    /// Removes the last frame.
    pub fn pop_back(&mut self) -> Option<F> {
        self.frames.pop_back()
    }

    /// Keeps the first `len` frames.
    #[inline]
    pub fn truncate(&mut self, len: usize) {
        self.frames.truncate(len);
    }

    /// Keeps the first `at` frames and returns the rest, uncopied. If there are no more than `at`,
    /// the rest is empty: a peer's short message causes no panic.
    #[must_use = "to drop the rest, use `truncate`"]
    pub fn split_off(&mut self, at: usize) -> Self {
        let mut rest: Self = (at..self.len()).filter_map(|_| self.pop_back()).collect();
        rest.reverse();
        rest
    }

    #[inline]
    pub(crate) fn of_one(frame: F) -> Self {
        Self { frames: Frames::Inline(Some(frame)) }
    }
}

impl<F: Buffer> Msg<F> {
    /// A copy of some frames, such as `&msg[1..]` or `msg.body()`.
    // Not a `From`: with a second one for slices, the compiler could not infer `send(&[][..])`.
    pub fn copy_from_frames(frames: &[F]) -> Self {
        frames.iter().map(|frame| &**frame).collect()
    }

    /// A frame for each part of a `&[&[u8]]`, a `&[&str]`, a `&Vec<Vec<u8>>` or the like.
    // Not a `From`, for the same reason.
    pub fn copy_from_slices(parts: &[impl AsRef<[u8]>]) -> Self {
        parts.iter().map(AsRef::as_ref).collect()
    }

    /// Removes the first frame.
    #[inline]
    pub fn pop_front(&mut self) -> Option<F> {
        self.frames.pop_front(|| F::from(&[]))
    }

    /// czmq's word for [`pop_front`](Self::pop_front). Unlike a `Vec`'s, it takes the first frame.
    #[doc(alias("zmsg_pop", "zmsg_popstr"))]
    #[inline]
    pub fn pop(&mut self) -> Option<F> {
        self.pop_front()
    }

    /// The bytes in all frames together.
    #[doc(alias = "zmsg_content_size")]
    pub fn content_size(&self) -> usize {
        self.iter().map(|frame| frame.len()).sum()
    }

    /// The last frame as text, with U+FFFD for bytes that are not UTF-8. Empty without frames.
    #[doc(alias = "zstr_recv")]
    pub fn text(&self) -> Cow<'_, str> {
        self.last().map_or(Cow::Borrowed(""), |frame| String::from_utf8_lossy(frame))
    }

    fn bytes(&self) -> impl Iterator<Item = &[u8]> {
        self.iter().map(|frame| &**frame)
    }
}

impl<F> Default for Msg<F> {
    fn default() -> Self {
        Self::new()
    }
}

/// Copies the bytes, so it also works for frame types that are not `Clone`.
impl<F: Buffer> Clone for Msg<F> {
    fn clone(&self) -> Self {
        self.bytes().collect()
    }
}

impl<F> Deref for Msg<F> {
    type Target = [F];

    #[inline]
    fn deref(&self) -> &[F] {
        self.frames.as_slice()
    }
}

impl<F> DerefMut for Msg<F> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [F] {
        self.frames.as_mut_slice()
    }
}

impl<F: Buffer> PartialEq for Msg<F> {
    fn eq(&self, other: &Self) -> bool {
        self.bytes().eq(other.bytes())
    }
}

impl<F: Buffer> Eq for Msg<F> {}

impl<F: Buffer> Hash for Msg<F> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.len().hash(state);
        self.bytes().for_each(|frame| frame.hash(state));
    }
}

/// Compares frame by frame: `msg == ["id", "", "body"]`.
impl<F: Buffer, T: AsRef<[u8]>, const N: usize> PartialEq<[T; N]> for Msg<F> {
    fn eq(&self, frames: &[T; N]) -> bool {
        self.bytes().eq(frames.iter().map(T::as_ref))
    }
}

/// True for a message of exactly this one frame.
impl<F: Buffer> PartialEq<&str> for Msg<F> {
    fn eq(&self, text: &&str) -> bool {
        *self == [text]
    }
}

/// True for a message of exactly this one frame.
impl<F: Buffer> PartialEq<String> for Msg<F> {
    fn eq(&self, text: &String) -> bool {
        *self == [text]
    }
}

impl<F, T: Into<F>> Extend<T> for Msg<F> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, frames: I) {
        frames.into_iter().for_each(|frame| self.append(frame));
    }
}

impl<F, T: Into<F>> FromIterator<T> for Msg<F> {
    fn from_iter<I: IntoIterator<Item = T>>(frames: I) -> Self {
        let mut msg = Self::new();
        msg.extend(frames);
        msg
    }
}

impl<F> IntoIterator for Msg<F> {
    type Item = F;
    type IntoIter = IntoIter<F>;

    fn into_iter(self) -> IntoIter<F> {
        IntoIter(self.frames.into_iter())
    }
}

impl<'a, F> IntoIterator for &'a Msg<F> {
    type Item = &'a F;
    type IntoIter = slice::Iter<'a, F>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<'a, F> IntoIterator for &'a mut Msg<F> {
    type Item = &'a mut F;
    type IntoIter = slice::IterMut<'a, F>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter_mut()
    }
}

/// The frames of a [`Msg`], by value.
pub struct IntoIter<F>(frames::IntoIter<F>);

impl<F> Iterator for IntoIter<F> {
    type Item = F;

    fn next(&mut self) -> Option<F> {
        self.0.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<F> DoubleEndedIterator for IntoIter<F> {
    fn next_back(&mut self) -> Option<F> {
        self.0.next_back()
    }
}

impl<F> ExactSizeIterator for IntoIter<F> {}

impl<F> fmt::Debug for IntoIter<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IntoIter").field("remaining", &self.len()).finish()
    }
}
