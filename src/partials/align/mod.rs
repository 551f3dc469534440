//! Finds a run's epochs: the `alignment` takes them from the tables, or has to `recover` them from the hints.

mod alignment;
mod import_scanner;
mod recover;
