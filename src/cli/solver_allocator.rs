//! Replaces C++'s `operator new` and `operator delete` by mimalloc, for the embedded solver.
//!
//! On application formulas CaDiCaL spends a fifth of its time in the system's `malloc`, and gains
//! from the huge pages that mimalloc asks for. C++ lets a program replace these functions, and its
//! forms for arrays call them. The names are those of the Itanium ABI. The safe twin is a `Vec`.

use std::alloc::{Layout, handle_alloc_error};
use std::ffi::c_void;

use libmimalloc_sys::{mi_free, mi_malloc};

// SAFETY: the four names are defined nowhere else in the program, and have C++'s signatures.
#[unsafe(export_name = "_ZnwmRKSt9nothrow_t")]
extern "C" fn try_new(size: usize, _no_throw: *const c_void) -> *mut c_void {
    // SAFETY: any size may be asked for.
    unsafe { mi_malloc(size) }
}

/// Without memory, this ends the program just as an allocation of Rust does.
#[unsafe(export_name = "_Znwm")]
extern "C" fn new(size: usize) -> *mut c_void {
    let block = try_new(size, std::ptr::null());
    if block.is_null() {
        handle_alloc_error(Layout::array::<u8>(size).unwrap_or(Layout::new::<u8>()));
    }
    block
}

#[unsafe(export_name = "_ZdlPv")]
unsafe extern "C" fn delete(block: *mut c_void) {
    // SAFETY: C++ passes null, or a block from `new` that it no longer uses.
    unsafe { mi_free(block) }
}

#[unsafe(export_name = "_ZdlPvm")]
unsafe extern "C" fn delete_sized(block: *mut c_void, _size: usize) {
    // SAFETY: as in `delete`.
    unsafe { delete(block) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_hold_what_vectors_do() {
        let vectors: Vec<Vec<u8>> = (0..24).map(|power| vec![power; (1 << power) - 1]).collect();
        let blocks: Vec<*mut u8> = vectors.iter().map(|vector| new(vector.len()).cast()).collect();
        // SAFETY: each block is as long as its vector, is filled before it is read, and is deleted last.
        unsafe {
            for (block, vector) in blocks.iter().zip(&vectors) {
                block.copy_from(vector.as_ptr(), vector.len());
            }
            for (&block, vector) in blocks.iter().zip(&vectors) {
                assert!(std::slice::from_raw_parts(block, vector.len()) == vector);
                delete_sized(block.cast(), vector.len());
            }
        }
        assert!(std::hint::black_box(try_new(usize::MAX, std::ptr::null())).is_null());
    }
}
