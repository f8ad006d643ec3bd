//! Messages from text and bytes (one frame), and from lists and tuples (a frame each).

use std::borrow::Cow;
use std::sync::Arc;

use crate::{Buffer, FrameType, Msg};

macro_rules! one_frame_from {
    ($($source:ty),*) => {$(
        impl<'a, F: From<$source>> From<$source> for Msg<F> {
            #[inline]
            fn from(frame: $source) -> Self {
                Self::of_one(frame.into())
            }
        }
    )*};
}

one_frame_from!(&'a str, String, &'a [u8], Vec<u8>, Box<[u8]>, Arc<[u8]>);
#[cfg(feature = "bytes")]
one_frame_from!(bytes::Bytes);

impl<F: Buffer> From<&String> for Msg<F> {
    fn from(text: &String) -> Self {
        text.as_bytes().into()
    }
}

impl<F: Buffer> From<&Vec<u8>> for Msg<F> {
    fn from(bytes: &Vec<u8>) -> Self {
        bytes.as_slice().into()
    }
}

impl<F: Buffer, const N: usize> From<&[u8; N]> for Msg<F> {
    #[inline]
    fn from(bytes: &[u8; N]) -> Self {
        bytes.as_slice().into()
    }
}

/// Copies the message.
impl<F: Buffer> From<Cow<'_, str>> for Msg<F> {
    fn from(text: Cow<'_, str>) -> Self {
        text.as_bytes().into()
    }
}

impl<F: Buffer> From<Cow<'_, [u8]>> for Msg<F> {
    fn from(bytes: Cow<'_, [u8]>) -> Self {
        (&*bytes).into()
    }
}

// Listed one by one, because a `Vec<u8>` is a single frame.
macro_rules! frames_from_vec {
    ($($source:ty),*) => {$(
        impl<'a, F: From<$source>> From<Vec<$source>> for Msg<F> {
            fn from(frames: Vec<$source>) -> Self {
                frames.into_iter().collect()
            }
        }
    )*};
}

frames_from_vec!(&'a str, String, &'a [u8], Vec<u8>);

impl<F: FrameType> From<Vec<F>> for Msg<F> {
    fn from(frames: Vec<F>) -> Self {
        frames.into_iter().collect()
    }
}

impl<F> From<Msg<F>> for Vec<F> {
    fn from(msg: Msg<F>) -> Self {
        msg.into_iter().collect()
    }
}

impl<F: Buffer> From<&Self> for Msg<F> {
    fn from(msg: &Self) -> Self {
        msg.clone()
    }
}

impl<F, T: Into<F>, const N: usize> From<[T; N]> for Msg<F> {
    fn from(frames: [T; N]) -> Self {
        frames.into_iter().collect()
    }
}

macro_rules! frames_from_tuple {
    ($(($($frame:ident: $type:ident),*))*) => {$(
        impl<F, $($type: Into<F>),*> From<($($type),*)> for Msg<F> {
            fn from(($($frame),*): ($($type),*)) -> Self {
                let mut msg = Self::new();
                $(msg.append($frame);)*
                msg
            }
        }
    )*};
}

frames_from_tuple! {
    (a: A, b: B)
    (a: A, b: B, c: C)
    (a: A, b: B, c: C, d: D)
    (a: A, b: B, c: C, d: D, e: E)
    (a: A, b: B, c: C, d: D, e: E, g: G)
}
