//! The host's side of the boundary: a safe handle to a plugin.

use super::instance::{Instance, wake};
use super::remote_history::RemoteHistory;
use super::wire::{self, Create, Folder, Request, Wiring};
use super::{Callbacks, Entry, Frame, MAGIC, Packet, REVISION};
use crate::history::History;
use crate::{Error, Manifest, Result, Time};
use serde::de::DeserializeOwned;
use std::ffi::c_void;
use std::ops::ControlFlow;
use std::path::Path;

/// A plugin's code, linked in or loaded from a library that is never unloaded.
#[derive(Clone, Copy)]
pub struct Module(&'static Entry);

impl Module {
    /// Fails if this host cannot talk to the entry.
    pub fn new(entry: &'static Entry) -> Result<Self> {
        if entry.magic != MAGIC {
            return Err("it is not a Leitstand plugin".into());
        }
        if entry.revision > REVISION {
            let theirs = entry.revision;
            return Err(
                format!("it needs plugin API {theirs}, and this Leitstand has {REVISION}").into()
            );
        }
        Ok(Self(entry))
    }

    pub(super) fn address(self) -> usize {
        std::ptr::from_ref(self.0).expose_provenance()
    }

    /// Its revision may be later than this SDK's, since it still takes every earlier request.
    ///
    /// # Safety
    /// `address` must be that of a module in this process.
    pub(super) unsafe fn at(address: usize) -> Self {
        // SAFETY: it was a `&'static Entry`, whose layout is the same for all revisions.
        Self(unsafe { &*std::ptr::with_exposed_provenance(address) })
    }

    pub fn manifest(self) -> Result<Manifest> {
        Handle::new(self).ask(&Request::Describe, Packet::default())
    }

    /// The instance is missing if the plugin refused the configuration.
    pub fn create(self, create: Create) -> Result<(Option<Instance>, Wiring)> {
        let mut handle = Handle::new(self);
        let wiring = handle.ask(&Request::Create(Box::new(create)), Packet::default())?;
        let created = !handle.object.is_null();
        Ok((created.then(|| Instance::new(handle)), wiring))
    }

    pub fn tool(self, call: crate::ToolCall) -> Result<u8> {
        Handle::new(self).ask(&Request::Tool(call), Packet::default())
    }

    pub fn history(self, data: &Path) -> Result<Box<dyn History>> {
        let mut handle = Handle::new(self);
        handle.tell(&Request::OpenHistory { data: Folder(data.into()) }, Time::MIN)?;
        Ok(Box::new(RemoteHistory(handle)))
    }
}

pub(super) type OnReply<'a> = &'a mut dyn FnMut(Packet<'_>) -> Result<ControlFlow<()>>;

/// Owns an object on the plugin's side.
pub(super) struct Handle {
    module: Module,
    object: *mut c_void,
}

// SAFETY: the object is a `Plugin` or a `History`, and both traits require `Send`.
unsafe impl Send for Handle {}

struct Call<'a> {
    on_reply: OnReply<'a>,
    error: Option<Error>,
}

impl Handle {
    fn new(module: Module) -> Self {
        Self { module, object: std::ptr::null_mut() }
    }

    pub(super) fn call(&mut self, request: &Packet<'_>, on_reply: OnReply<'_>) -> Result {
        let mut call = Call { on_reply, error: None };
        let callbacks = Callbacks { context: (&raw mut call).cast(), reply, fail, wake };
        // SAFETY: only this entry has written the slot; the packet and `call` outlive the call.
        unsafe { (self.module.0.call)(&mut self.object, &request.frame(), &callbacks) };
        call.error.map_or(Ok(()), Err)
    }

    /// Sends a request that has one reply.
    pub(super) fn ask<T: DeserializeOwned>(
        &mut self,
        request: &Request,
        with: Packet<'_>,
    ) -> Result<T> {
        let mut answer = None;
        self.call(&Packet { message: &wire::encode(request)?, ..with }, &mut |reply| {
            answer = Some(wire::decode(reply.message)?);
            Ok(ControlFlow::Break(()))
        })?;
        answer.ok_or_else(|| "the plugin did not answer".into())
    }

    /// Sends a request that has no reply.
    fn tell(&mut self, request: &Request, time: Time) -> Result {
        let message = wire::encode(request)?;
        self.call(&Packet { time, ..Packet::of(&message) }, &mut |_| Ok(ControlFlow::Break(())))
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        if !self.object.is_null() {
            // A panic in the plugin's `Drop` has been printed, and nobody is left to tell.
            let _ = self.tell(&Request::Drop, Time::MIN);
        }
    }
}

unsafe extern "C" fn reply(context: *mut c_void, frame: &Frame) -> bool {
    // SAFETY: the context is the `Call` of the running `Handle::call`; the plugin keeps the frame.
    let (call, packet) = unsafe { (&mut *context.cast::<Call<'_>>(), frame.packet()) };
    // It may be a plugin's own closure, and a panic must not get past this function.
    super::catch(|| Ok((call.on_reply)(packet)))
        .unwrap_or_else(|panic| Err(panic.into()))
        .map_err(|error| call.error = Some(error))
        .is_ok_and(|flow| flow.is_continue())
}

unsafe extern "C" fn fail(context: *mut c_void, frame: &Frame) {
    // SAFETY: as in `reply`.
    let (call, packet) = unsafe { (&mut *context.cast::<Call<'_>>(), frame.packet()) };
    call.error = Some(String::from_utf8_lossy(packet.message).into());
}
