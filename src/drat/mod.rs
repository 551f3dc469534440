//! Checks a DRAT or DSR refutation backwards, and finds its hints, on any number of threads and ranks.
//!
//! The `forward` pass applies the steps unchecked, and cuts them into segments that can be undone (`segment`). The
//! `main_pass` then goes back from the conflict, and checks just the needed lemmas (`backward`): by a `search` for a
//! conflict, or else with `groups` for the candidates of their witnesses.
//!
//! Meanwhile `workers` start from the front. They cannot know which lemmas will be needed, so they check by
//! `speculation` all that are live at the end of their segments, and what those rest on. When the main pass comes to
//! such segments, it only follows the hints of the lemmas that were `checked`. The `queue` says who has which segments,
//! and `ranks` extends it to other processes.

mod backward;
mod checked;
mod forward;
mod groups;
mod live;
mod main_pass;
mod queue;
mod ranks;
mod records;
mod search;
mod segment;
mod speculation;
mod store;
#[cfg(test)]
mod tests;
mod workers;
mod workload;

pub(crate) use ranks::with_help_of_other_ranks;
pub(crate) use workers::check;
