//! Kernels that look at many bytes at once. They know varints and zero bytes, but no steps.

pub(super) mod large_varints;
pub(super) mod short_varints;
pub(super) mod window;
pub(super) mod zeros;
