//! Checks a DRAT refutation backwards, and finds its hints, on any number of threads and ranks.
//!
//! The `forward` pass applies the steps unchecked, and cuts them into segments that can be undone (`segment`). The
//! `main_pass` then goes back from the conflict, and checks just the needed lemmas (`backward`).
//!
//! Meanwhile *workers* start from the front. They cannot know which lemmas will be needed, so they check by
//! `speculation` all that are live at the end of their segments, and what those rest on. When the main pass comes to
//! such segments, it only follows the hints of the lemmas that were `checked`. The `queue` says who has which segments,
//! and `ranks` extends it to other processes.

mod backward;
mod checked;
mod forward;
mod live;
mod main_pass;
mod queue;
mod ranks;
mod records;
mod segment;
mod speculation;
mod store;
#[cfg(test)]
mod tests;

pub(crate) use main_pass::check;
pub(crate) use ranks::with_help_of_other_ranks;
