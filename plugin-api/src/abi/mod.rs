//! The boundary between a host and a compiled plugin. Plugins never use this module directly.
//!
//! A plugin exports one [`Entry`] with one C function. Each call carries a [`Frame`]: a time,
//! samples in their fixed layout, and a [`wire`] message for all else. The plugin replies with
//! frames of its own through a callback, so neither side frees the other's memory. The three
//! structs here never change; the API grows in the messages alone.

#![allow(unsafe_code)]

mod device;
mod guest;
mod host;
mod instance;
mod panic;
mod remote_history;
mod renumbering;
mod serve;
pub mod widgets;
pub mod wire;

pub use crate::command::match_command;
pub use host::Module;
pub use instance::{Instance, Stepped};
pub(crate) use panic::catch;
pub use renumbering::Renumbering;

use crate::batch::Record;
use crate::{Plugin, Samples, Time};
use std::ffi::c_void;

/// The start of the name under which [`export_plugin!`](crate::export_plugin) exports an entry.
pub const SYMBOL_PREFIX: &str = "leitstand_plugin_";

const MAGIC: [u8; 8] = *b"LEITSTND";

/// Rises whenever a message gains a variant, or a field that an older host must not ignore. A host
/// loads every revision up to its own, and sends a plugin only what that plugin's revision knows.
const REVISION: u32 = 1;

/// What a plugin exports.
#[repr(C)]
pub struct Entry {
    magic: [u8; 8],
    revision: u32,
    /// Serves a request on the object in the slot, which a request may also fill or empty.
    call: unsafe extern "C" fn(slot: &mut *mut c_void, request: &Frame, host: &Callbacks),
}

impl Entry {
    /// The entry of `P`.
    pub const fn of<P: Plugin>() -> Self {
        Self { magic: MAGIC, revision: REVISION, call: guest::call::<P> }
    }
}

/// A [`Packet`] in C's layout. It is valid until the call that received it returns.
#[repr(C)]
struct Frame {
    time: Time,
    message: *const u8,
    message_len: usize,
    records: *const Record,
    records_len: usize,
    heap: *const u8,
    heap_len: usize,
}

/// The host's side of one call.
#[repr(C)]
struct Callbacks {
    context: *mut c_void,
    /// Takes a reply, and says whether more are wanted.
    reply: unsafe extern "C" fn(context: *mut c_void, reply: &Frame) -> bool,
    /// Ends the call in failure; the frame's message is the reason in UTF-8.
    fail: unsafe extern "C" fn(context: *mut c_void, reason: &Frame),
    /// Stays valid for the life of the process, and may be called from any thread.
    wake: extern "C" fn(token: u64),
}

/// A request or a reply.
#[derive(Default)]
struct Packet<'a> {
    time: Time,
    message: &'a [u8],
    samples: Samples<'a>,
}

impl<'a> Packet<'a> {
    fn of(message: &'a [u8]) -> Self {
        Self { message, ..Self::default() }
    }

    fn frame(&self) -> Frame {
        Frame {
            time: self.time,
            message: self.message.as_ptr(),
            message_len: self.message.len(),
            records: self.samples.records.as_ptr(),
            records_len: self.samples.records.len(),
            heap: self.samples.heap.as_ptr(),
            heap_len: self.samples.heap.len(),
        }
    }
}

impl Frame {
    /// # Safety
    /// The frame must come from a packet that still lives.
    unsafe fn packet(&self) -> Packet<'_> {
        use std::slice::from_raw_parts;
        // SAFETY: each pair was a slice in that packet, and any bits are a valid `Record`.
        unsafe {
            Packet {
                time: self.time,
                message: from_raw_parts(self.message, self.message_len),
                samples: Samples {
                    records: from_raw_parts(self.records, self.records_len),
                    heap: from_raw_parts(self.heap, self.heap_len),
                },
            }
        }
    }
}
