//! Structs that live in a frame of RAM.
//!
//! The library has no heap, so an address space's state and the page cache's index are kept in
//! frames from the pool. A [`Machine`](super::Machine) shows a frame as an array of atomic words.
//! This file lets a struct of typed fields be laid over those words. Outside `ffi`, the only `unsafe`
//! code is here, and in the one line with which each such struct implements [`Fields`].

#![allow(unsafe_code)]

use core::marker::PhantomData;
use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;
use core::{ptr, slice};

/// A value that fits in one 32-bit word.
pub trait Word: Copy {
    fn to_word(self) -> u32;
    fn from_word(word: u32) -> Self;
}

impl Word for u32 {
    fn to_word(self) -> u32 {
        self
    }

    fn from_word(word: u32) -> Self {
        word
    }
}

impl Word for bool {
    fn to_word(self) -> u32 {
        self.into()
    }

    fn from_word(word: u32) -> Self {
        word != 0
    }
}

/// A field of a struct that lives in a frame. It is used like a `Cell<T>`.
#[repr(transparent)]
pub struct Field<T>(AtomicU32, PhantomData<T>);

impl<T: Word> Field<T> {
    /// Zero, `false` or `None`.
    pub const fn zero() -> Self {
        Self(AtomicU32::new(0), PhantomData)
    }

    pub fn get(&self) -> T {
        T::from_word(self.0.load(Relaxed))
    }

    pub fn set(&self, value: T) {
        self.0.store(value.to_word(), Relaxed);
    }

    pub fn update(&self, change: impl FnOnce(T) -> T) {
        self.set(change(self.get()));
    }

    pub fn holds(&self, value: T) -> bool {
        self.0.load(Relaxed) == value.to_word()
    }

    pub fn copy_from(&self, other: &Self) {
        self.0.store(other.0.load(Relaxed), Relaxed);
    }
}

/// A struct that can be laid over atomic words.
///
/// # Safety
/// It must be `#[repr(C)]`, and hold nothing but `Field`s, `AtomicU32`s, and arrays and structs of
/// those. Then any bytes are a valid value of it, and all writes to it are atomic.
pub unsafe trait Fields: Sized {
    /// The struct that lies at the start of these words. One that is too large does not compile.
    fn over<const N: usize>(words: &[AtomicU32; N]) -> &Self {
        const {
            assert!(size_of::<Self>() <= size_of::<[AtomicU32; N]>(), "the struct has no room");
            assert!(align_of::<Self>() == align_of::<AtomicU32>());
        }
        // SAFETY: it fits and is aligned, and the implementer promises that it is atomic words.
        unsafe { &*ptr::from_ref(words).cast() }
    }

    /// Sets every field to zero, `false` or `None`.
    fn clear(&self) {
        let count = size_of::<Self>() / size_of::<AtomicU32>();
        // SAFETY: the implementer promises that the struct is so many atomic words.
        let words: &[AtomicU32] =
            unsafe { slice::from_raw_parts(ptr::from_ref(self).cast(), count) };
        words.iter().for_each(|word| word.store(0, Relaxed));
    }
}
