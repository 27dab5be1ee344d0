//! The plugin's side of the boundary: raw pointers in, no panic out.

use super::serve::{Object, serve};
use super::{Callbacks, Frame, Packet, catch};
use crate::Plugin;
use std::ffi::c_void;

/// The host, as far as a request needs it.
pub(super) struct Caller<'a>(&'a Callbacks);

impl Caller<'_> {
    /// Sends a reply, and says whether more are wanted.
    pub(super) fn reply(&self, packet: &Packet<'_>) -> bool {
        // SAFETY: the context is the callback's own, and the packet outlives the call.
        unsafe { (self.0.reply)(self.0.context, &packet.frame()) }
    }

    pub(super) fn wake(&self) -> extern "C" fn(u64) {
        self.0.wake
    }
}

/// # Safety
/// `slot` must be null or as this function last left it, and `request` a live frame.
pub(super) unsafe extern "C" fn call<P: Plugin>(
    slot: &mut *mut c_void,
    request: &Frame,
    host: &Callbacks,
) {
    // SAFETY: a slot that is not null holds the box that was put there below.
    let mut object = (!slot.is_null()).then(|| unsafe { Box::from_raw(slot.cast::<Object<P>>()) });
    // SAFETY: the caller keeps the frame alive.
    let request = unsafe { request.packet() };
    let result = catch(|| serve(&mut object, request, &Caller(host)));
    *slot = object.map_or(std::ptr::null_mut(), |object| Box::into_raw(object).cast());
    if let Err(reason) = result {
        // SAFETY: the context is the callback's own, and `reason` outlives the call.
        unsafe { (host.fail)(host.context, &Packet::of(reason.as_bytes()).frame()) }
    }
}
