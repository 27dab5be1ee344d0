//! What the plugins for field protocols have in common.
//!
//! A [`Device`] lives on the engine's thread. It publishes what a [`Protocol`] reports from a
//! thread of its own, raises the alarm for a lost link, and sees that every write ends. On the
//! virtual clock there is no such thread, and a stand-in answers for the equipment.

mod address;
mod device;
mod monitor;
mod point;
mod port;
mod report;
mod secret;
mod stand_in;
mod tls;
mod wire;
mod write;

pub use address::Address;
pub use device::{Device, FURTHEST_AHEAD, Saved};
pub use monitor::Monitor;
pub use point::{Point, duration, read_points};
pub use port::{Port, Stream, is_late};
pub use report::{Reporter, Stamp, Update};
pub use secret::{Secret, read_file};
pub use tls::Tls;
pub use wire::{Order, Protocol, Wire};
pub use write::Write;

/// The console commands that [`Device::console`] takes.
pub const COMMANDS: [(&str, &str); 4] = [
    ("link", "Shows the state of the link, and its counts"),
    ("set SIGNAL VALUE", "On the virtual clock: lets the device give a value, or `bad`"),
    ("offline", "On the virtual clock: cuts the link"),
    ("online", "On the virtual clock: restores it"),
];

/// Up to 80 characters of a peer's text, fit for one line of a panel or the journal.
pub fn excerpt(text: &str) -> String {
    let mut rest = text.chars().map(|it| if it.is_control() { ' ' } else { it });
    let mut shown: String = rest.by_ref().take(80).collect();
    shown.extend(rest.next().map(|_| '…'));
    shown
}
