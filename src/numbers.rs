//! Frames of numbers, in this machine's byte order.

use std::any::type_name;
use std::borrow::Cow;
use std::marker::PhantomData;

use bytemuck::{NoUninit, Pod};

use crate::error::{Error, ErrorKind, Result};
use crate::frame::Frame;

/// Lends the numbers that `O` owns as bytes.
struct Numbers<O, T>(O, PhantomData<fn() -> T>);

impl<O: AsRef<[T]>, T: NoUninit> AsRef<[u8]> for Numbers<O, T> {
    fn as_ref(&self) -> &[u8] {
        bytemuck::cast_slice(self.0.as_ref())
    }
}

impl Frame {
    /// A frame that points at the numbers in a `Vec`, a `Box` or an `Arc`, without a copy. They
    /// travel in this machine's byte order.
    ///
    /// ```
    /// let frame = zmqkit::Frame::from_numbers(vec![1.5_f32, 2.5]);
    /// let samples: Vec<f32> = frame.to_numbers()?;
    /// assert_eq!(samples, [1.5, 2.5]);
    /// # Ok::<(), zmqkit::Error>(())
    /// ```
    pub fn from_numbers<T: NoUninit>(numbers: impl AsRef<[T]> + Send + 'static) -> Self {
        Self::from_owner(Numbers(numbers, PhantomData))
    }

    /// Copies the frame into numbers, wherever its bytes start.
    ///
    /// # Errors
    ///
    /// [`InvalidData`](ErrorKind::InvalidData), unless it holds a whole number of them.
    pub fn to_numbers<T: Pod>(&self) -> Result<Vec<T>> {
        self.numbers().map(Cow::into_owned)
    }

    /// Like [`to_numbers`](Self::to_numbers), but copies only if the bytes are not aligned for `T`.
    ///
    /// # Errors
    ///
    /// As for `to_numbers`.
    pub fn numbers<T: Pod>(&self) -> Result<Cow<'_, [T]>> {
        let (len, size) = (self.len(), size_of::<T>());
        if len.checked_rem(size) != Some(0) {
            let cause = format!("its {len} bytes are not a multiple of {size}");
            let action = format!("read a frame as {}", type_name::<T>());
            return Err(Error::new(ErrorKind::InvalidData, cause).during(action));
        }
        Ok(match bytemuck::try_cast_slice(self) {
            Ok(numbers) => Cow::Borrowed(numbers),
            Err(_) => Cow::Owned(bytemuck::pod_collect_to_vec(self)),
        })
    }
}
