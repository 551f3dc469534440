//! The system's allocator, which also asks for huge pages for large blocks.
//!
//! A checker's tables are filled once and then read at random. With pages of 4 KiB, the kernel's
//! work for the first touch of each is a tenth of the time or more. Without huge pages,
//! `assemble` takes up to 33% longer. The safe twin is `System`.

use std::alloc::{GlobalAlloc, Layout, System};

/// Smaller blocks would waste too much of their last huge page.
const LARGE_BYTES: usize = 4 << 20;

pub struct HugePages;

/// Returns `block`, whose content stays as it is.
fn advised(block: *mut u8, size: usize) -> *mut u8 {
    #[cfg(target_os = "linux")]
    if size >= LARGE_BYTES && !block.is_null() {
        let before = block.addr() % rustix::param::page_size();
        // SAFETY: the range has only pages that the block lies on, and this advice changes no content.
        let _ = unsafe {
            rustix::mm::madvise(block.wrapping_sub(before).cast(), before + size, rustix::mm::Advice::LinuxHugepage)
        };
    }
    block
}

// SAFETY: every block comes from `System` and goes back to it, with the caller's layout.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are the ones that `System` needs.
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as in `alloc`.
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as in `alloc`.
        advised(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as in `alloc`.
        unsafe { System.dealloc(block, layout) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The bytes of a zeroed block that is written to, and grown past `LARGE_BYTES` and further.
    fn grown(allocator: &impl GlobalAlloc, first_size: usize) -> Vec<u8> {
        let layout = |size| Layout::array::<u8>(size).unwrap();
        // SAFETY: each layout is the block's current one, and only its first bytes, all set, are read.
        unsafe {
            let mut block = allocator.alloc_zeroed(layout(first_size));
            block.add(first_size - 1).write(7);
            for (size, next) in [(first_size, 2 * LARGE_BYTES + 1), (2 * LARGE_BYTES + 1, 5 * LARGE_BYTES)] {
                block = allocator.realloc(block, layout(size), next);
            }
            let bytes = std::slice::from_raw_parts(block, first_size).to_vec();
            allocator.dealloc(block, layout(5 * LARGE_BYTES));
            bytes
        }
    }

    #[test]
    fn blocks_hold_what_those_of_the_system_do() {
        for size in [100, LARGE_BYTES + 3] {
            assert!(grown(&HugePages, size) == grown(&System, size));
        }
    }
}
