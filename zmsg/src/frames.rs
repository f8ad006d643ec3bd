//! Where a message keeps its frames: always in one slice, with cheap changes at both ends.

use std::collections::VecDeque;
use std::{iter, mem, option, vec};

/// Holds a request with two hops, so that routing it does not allocate again.
const MULTIPART_CAPACITY: usize = 6;

/// Up to this many frames, moving them all for a push is cheaper than keeping room in front.
const MOST_SHORT: usize = 24;

pub(crate) type IntoIter<F> = iter::Chain<option::IntoIter<F>, vec::IntoIter<F>>;

pub(crate) enum Frames<F> {
    Inline(Option<F>),
    Short {
        slots: Vec<F>,
        /// Slots before this one hold the placeholders that `pop_front` left.
        head: usize,
    },
    /// Never left wrapped around. A deque, because nothing else in safe Rust keeps room in front
    /// of frames whose type gives no placeholder to fill it with.
    Long(VecDeque<F>),
}

use Frames::{Inline, Long, Short};

impl<F> Frames<F> {
    #[inline]
    pub(crate) fn as_slice(&self) -> &[F] {
        match self {
            Inline(frame) => frame.as_slice(),
            Short { slots, head } => &slots[*head..],
            Long(frames) => long_slice(frames),
        }
    }

    #[inline]
    pub(crate) fn as_mut_slice(&mut self) -> &mut [F] {
        match self {
            Inline(frame) => frame.as_mut_slice(),
            Short { slots, head } => &mut slots[*head..],
            Long(frames) => long_slice_mut(frames),
        }
    }

    #[inline]
    pub(crate) fn push_front(&mut self, frame: F) {
        loop {
            match self {
                Short { slots, head: head @ 1.. } => {
                    *head -= 1;
                    return slots[*head] = frame;
                }
                Short { slots, .. } if slots.len() < slots.capacity() => {
                    return slots.insert(0, frame);
                }
                Inline(empty @ None) => return *empty = Some(frame),
                Long(frames) => return add(frames, VecDeque::push_front, frame),
                _ => self.grow(),
            }
        }
    }

    /// Takes a function, so that the frame is made where it will stay.
    #[inline(always)]
    pub(crate) fn push_back(&mut self, frame: impl FnOnce() -> F) {
        loop {
            match self {
                Inline(empty @ None) => return *empty = Some(frame()),
                Short { slots, .. } if slots.len() < slots.capacity() => {
                    return slots.push(frame());
                }
                Long(frames) => return add(frames, VecDeque::push_back, frame()),
                _ => self.grow(),
            }
        }
    }

    #[inline]
    pub(crate) fn pop_front(&mut self, placeholder: impl FnOnce() -> F) -> Option<F> {
        match self {
            Inline(frame) => frame.take(),
            Short { slots, head } => {
                let frame = mem::replace(slots.get_mut(*head)?, placeholder());
                *head += 1;
                Some(frame)
            }
            Long(frames) => frames.pop_front(),
        }
    }

    pub(crate) fn pop_back(&mut self) -> Option<F> {
        match self {
            Inline(frame) => frame.take(),
            Short { slots, head } if slots.len() == *head => None,
            Short { slots, .. } => slots.pop(),
            Long(frames) => frames.pop_back(),
        }
    }

    #[inline]
    pub(crate) fn truncate(&mut self, len: usize) {
        match self {
            Inline(frame) if len == 0 => *frame = None,
            Inline(_) => {}
            Short { slots, head } => slots.truncate(len.saturating_add(*head)),
            Long(frames) => truncate(frames, len),
        }
    }

    #[inline]
    pub(crate) fn into_iter(self) -> IntoIter<F> {
        let (inline, slots, head) = match self {
            Inline(frame) => (frame, Vec::new(), 0),
            Short { slots, head } => (None, slots, head),
            Long(frames) => (None, frames.into(), 0),
        };
        let mut slots = slots.into_iter();
        slots.by_ref().take(head).for_each(drop);
        inline.into_iter().chain(slots)
    }

    /// Makes room for a frame at either end.
    #[inline(never)]
    fn grow(&mut self) {
        match self {
            Inline(frame) => {
                let mut slots = Vec::with_capacity(MULTIPART_CAPACITY);
                slots.extend(frame.take());
                *self = Short { slots, head: 0 };
            }
            Short { slots, head } if *head > slots.len() - *head => {
                drop(slots.drain(..mem::take(head)))
            }
            Short { slots, .. } if slots.len() < MOST_SHORT => slots.reserve(1),
            Short { slots, head } => *self = Long(slots.drain(*head..).collect()),
            Long(_) => {}
        }
    }
}

// Out of line, so that the code for short messages stays small.
#[cold]
#[inline(never)]
fn long_slice<F>(frames: &VecDeque<F>) -> &[F] {
    frames.as_slices().0
}

#[cold]
#[inline(never)]
fn long_slice_mut<F>(frames: &mut VecDeque<F>) -> &mut [F] {
    frames.as_mut_slices().0
}

#[cold]
fn truncate<F>(frames: &mut VecDeque<F>, len: usize) {
    frames.truncate(len);
}

#[cold]
fn add<F>(frames: &mut VecDeque<F>, push: fn(&mut VecDeque<F>, F), frame: F) {
    push(frames, frame);
    if !frames.as_slices().1.is_empty() {
        centre(frames);
    }
}

/// Moves the frames to the middle of a buffer twice their size, so that many pushes at either end
/// pass before the next move.
fn centre<F>(frames: &mut VecDeque<F>) {
    let len = frames.len();
    let mut rest = mem::replace(frames, VecDeque::with_capacity(2 * len)).into_iter();
    frames.extend(rest.by_ref().take(len / 2));
    // A full turn keeps their order, and leaves as many free slots in front.
    for _ in 0..frames.len() {
        let first = frames.pop_front();
        frames.extend(first);
    }
    frames.extend(rest);
    // The slice is whole even if the deque lays itself out in some other way.
    frames.make_contiguous();
}
