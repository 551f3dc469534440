//! A list that is filled again and again, and so need not clear its items before they are written.

/// A buffer reserves this much at once. Pages that are never written cost nothing, whereas growing by
/// reallocation touches new ones.
const RESERVED_BYTES: usize = 1 << 20;

#[derive(Default)]
pub(crate) struct Buffer<T> {
    /// The first `len` are the list. The others are left from earlier use.
    items: Vec<T>,
    len: usize,
}

impl<T: Copy + Default> Buffer<T> {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn items(&self) -> &[T] {
        &self.items[..self.len]
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    #[inline(always)]
    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    /// Appends `count` items of any value, for the caller to overwrite.
    #[inline(always)]
    pub fn append(&mut self, count: usize) -> &mut [T] {
        let start = self.len;
        self.len += count;
        if self.items.len() < self.len {
            self.grow();
        }
        &mut self.items[start..self.len]
    }

    #[cold]
    fn grow(&mut self) {
        self.items.reserve((RESERVED_BYTES / size_of::<T>()).saturating_sub(self.items.len()));
        self.items.resize(self.len + self.len / 8, T::default());
    }
}
