//! Tests of the whole product: the real program, and the window's code without a display.

#![allow(clippy::unwrap_used, clippy::expect_used)]

mod alarms;
mod archive;
#[path = "../../app/src/built_in.rs"]
mod built_in;
mod bus;
mod camac;
mod checking;
mod command_line;
mod dialogs;
mod editor;
mod faults;
mod field;
mod install;
mod manual;
mod operator;
mod panels;
mod pearl;
mod plugins;
mod pr320;
mod released;
mod reloading;
mod reports;
mod running;
mod s305;
mod scenarios;
mod schema;
mod station;
mod support;
mod tables;
mod travel;
mod trends;
mod unattended;
mod users;
mod window;
