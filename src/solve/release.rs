//! Gives the memory of solvers that have ended back to the system.
//!
//! The program has CaDiCaL allocate through mimalloc. That returns free memory only during later
//! calls, and after the search none comes. The assembly has another allocator, and cannot reuse it.

use libmimalloc_sys::{mi_free, mi_malloc};

// SAFETY: these are the signatures in mimalloc.h and malloc.h. Both touch only memory that is free.
unsafe extern "C" {
    safe fn mi_collect(force: bool);
    #[cfg(target_env = "gnu")]
    safe fn malloc_trim(padding: usize) -> std::ffi::c_int;
}

/// To be called once the solvers' threads have ended.
pub(crate) fn release_solver_memory() {
    // mimalloc collects nothing for a thread that has never allocated.
    // SAFETY: the block is freed once, and never used.
    unsafe { mi_free(mi_malloc(1)) };
    mi_collect(true);
    // The tracers' tables came from the system's allocator, which keeps what each thread has freed.
    #[cfg(target_env = "gnu")]
    malloc_trim(0);
}
