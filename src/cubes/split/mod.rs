//! Chooses the variables to split a formula on.

mod again;
mod choice;
pub(crate) mod counters;
mod counting;
mod external;
pub(crate) mod prefix;

pub(super) use again::choose_again;

pub(crate) use crate::cubes::cube::cube_over;
