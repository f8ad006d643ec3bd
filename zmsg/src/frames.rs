//! Where a message keeps its frames: always in one slice, with cheap changes at both ends.

use std::collections::VecDeque;
use std::mem;

use smallvec::SmallVec;

/// Holds a request with two hops, so that routing it does not allocate again.
const MULTIPART_CAPACITY: usize = 6;

/// Up to this many frames, moving them all for a push is cheaper than keeping room in front.
const MOST_SHORT: usize = 24;

pub(crate) enum Frames<F> {
    Short {
        slots: SmallVec<[F; 1]>,
        /// Slots before this one hold the placeholders that `pop_front` left.
        head: u8,
    },
    /// Never left wrapped around. A deque, because nothing else in safe Rust keeps room in front
    /// of frames whose type gives no placeholder to fill it with.
    Long(VecDeque<F>),
}

use Frames::{Long, Short};

impl<F> Frames<F> {
    #[inline]
    pub(crate) fn new() -> Self {
        Short { slots: SmallVec::new(), head: 0 }
    }

    #[inline]
    pub(crate) fn of_one(frame: F) -> Self {
        Short { slots: SmallVec::from_buf([frame]), head: 0 }
    }

    #[inline]
    pub(crate) fn as_slice(&self) -> &[F] {
        match self {
            Short { slots, head } => &slots[usize::from(*head)..],
            Long(frames) => frames.as_slices().0,
        }
    }

    #[inline]
    pub(crate) fn as_mut_slice(&mut self) -> &mut [F] {
        match self {
            Short { slots, head } => &mut slots[usize::from(*head)..],
            Long(frames) => frames.as_mut_slices().0,
        }
    }

    #[inline]
    pub(crate) fn push_front(&mut self, frame: F) {
        match self {
            Short { slots, head: head @ 1.. } => {
                *head -= 1;
                slots[usize::from(*head)] = frame;
            }
            _ => {
                self.make_room();
                match self {
                    Short { slots, .. } => slots.insert(0, frame),
                    Long(frames) => add(frames, VecDeque::push_front, frame),
                }
            }
        }
    }

    /// Takes a function, so that the frame is made where it will stay.
    #[inline(always)]
    pub(crate) fn push_back(&mut self, frame: impl FnOnce() -> F) {
        self.make_room();
        match self {
            Short { slots, .. } => slots.push(frame()),
            Long(frames) => add(frames, VecDeque::push_back, frame()),
        }
    }

    #[inline]
    pub(crate) fn pop_front(&mut self, placeholder: impl FnOnce() -> F) -> Option<F> {
        match self {
            Short { slots, head } => {
                let frame = mem::replace(slots.get_mut(usize::from(*head))?, placeholder());
                *head += 1;
                Some(frame)
            }
            Long(frames) => frames.pop_front(),
        }
    }

    pub(crate) fn pop_back(&mut self) -> Option<F> {
        match self {
            Short { slots, head } if slots.len() == usize::from(*head) => None,
            Short { slots, .. } => slots.pop(),
            Long(frames) => frames.pop_back(),
        }
    }

    #[inline]
    pub(crate) fn truncate(&mut self, len: usize) {
        match self {
            Short { slots, head } => slots.truncate(len.saturating_add((*head).into())),
            Long(frames) => truncate(frames, len),
        }
    }

    #[inline]
    pub(crate) fn into_iter(self) -> smallvec::IntoIter<[F; 1]> {
        match self {
            Short { slots, head } => {
                let mut frames = slots.into_iter();
                frames.by_ref().take(head.into()).for_each(drop);
                frames
            }
            Long(frames) => SmallVec::from_vec(frames.into()).into_iter(),
        }
    }

    #[inline]
    fn make_room(&mut self) {
        if matches!(self, Short { slots, .. } if slots.len() == slots.capacity()) {
            self.grow();
        }
    }

    #[inline(never)]
    fn grow(&mut self) {
        let Short { slots, head } = self else { return };
        let popped = usize::from(*head);
        if popped > slots.len() - popped {
            slots.drain(..popped);
            *head = 0;
        } else if slots.len() < MOST_SHORT {
            slots.grow((slots.len() * 2).max(MULTIPART_CAPACITY));
        } else {
            *self = Long(slots.drain(popped..).collect());
        }
    }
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
