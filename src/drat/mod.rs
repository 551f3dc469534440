//! Checks a DRAT refutation backwards, and finds its hints, on any number of threads and ranks.
//!
//! The `forward` pass applies the steps unchecked, and cuts them into segments that can be undone (`segment`). The
//! leading thread then goes back from the conflict, and checks just the needed lemmas (`backward`, `lead`).
//!
//! Meanwhile other threads start from the front. They cannot know which lemmas will be needed, so they `guess`:
//! all that are live at the end of their segments, since no later step can use another. When the leader comes to
//! such segments, it only follows the hints in their `findings`. The `board` says who has which segments, and
//! `ranks` extends it to other processes.

mod backward;
mod board;
mod findings;
mod forward;
mod guess;
mod lead;
mod live;
mod ranks;
mod segment;
mod shelf;
#[cfg(test)]
mod tests;

pub(crate) use lead::check;
pub(crate) use ranks::with_help_of_other_ranks;
