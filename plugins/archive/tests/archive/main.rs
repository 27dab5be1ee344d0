//! What goes into the archive comes out of its history.

#![allow(clippy::unwrap_used)]

mod damage;
mod model;
mod moment;
mod retention;
mod samples;
mod settings;
mod support;
