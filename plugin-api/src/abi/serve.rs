//! Turns a host's requests into calls of a plugin's methods.

use super::device::Device;
use super::guest::Caller;
use super::wire::{Importing, Input, Output, Query, Request, decode, encode};
use super::{Module, Packet};
use crate::history::History;
use crate::{Catalog, Plugin, Result, Waker};
use serde::Serialize;
use std::ops::ControlFlow;

/// What a host holds a handle to.
pub(super) enum Object<P> {
    Device(Device<P>),
    History(Box<dyn History>),
}

pub(super) fn serve<P: Plugin>(
    object: &mut Option<Box<Object<P>>>,
    packet: Packet<'_>,
    host: &Caller<'_>,
) -> Result {
    let request = match packet.message {
        [] => Request::Step(Input::default()),
        message => decode(message)?,
    };
    match (request, object.as_deref_mut()) {
        (Request::Describe, _) => answer(host, &P::manifest()),
        (Request::Tool(call), _) => answer(host, &P::tool(&call)?),
        (Request::Create(create), None) => {
            let (device, wiring) = Device::create(*create);
            *object = device.map(|device| Box::new(Object::Device(device)));
            answer(host, &wiring)
        }
        (Request::Start { run, snapshot, waker, history }, Some(Object::Device(device))) => {
            let waker = Waker { wake: host.wake(), token: waker };
            // SAFETY: the host has it from `Module::address`, and never unloads a library.
            let history = history.map(|address| unsafe { Module::at(address) });
            let present = (packet.time, packet.samples);
            answer(host, &device.start(present, run, snapshot, waker, history)?)
        }
        (Request::Step(input), Some(Object::Device(device))) => {
            let output = device.step(packet.time, packet.samples, input)?;
            let message = if output == Output::default() { Vec::new() } else { encode(&output)? };
            let samples = device.published.iter();
            host.reply(&Packet { time: device.wake, message: &message, samples });
            Ok(())
        }
        (Request::Panel { name }, Some(Object::Device(device))) => {
            answer(host, &device.panel(&name))
        }
        (Request::Halt, Some(Object::Device(device))) => answer(host, &device.halt()),
        (Request::Stop { reload }, Some(Object::Device(device))) => {
            answer(host, &device.stop(packet.time, reload)?)
        }
        (Request::OpenHistory { data }, None) => {
            *object = Some(Box::new(Object::History(P::history(&data.0)?)));
            Ok(())
        }
        (Request::Query(query), Some(Object::History(history))) => {
            look_up(history.as_mut(), query, packet, host)
        }
        (Request::Drop, _) => {
            drop(object.take());
            Ok(())
        }
        _ => Err("the host sent a request that does not suit its object".into()),
    }
}

fn look_up(
    history: &mut dyn History,
    query: Query,
    packet: Packet<'_>,
    host: &Caller<'_>,
) -> Result {
    match query {
        Query::Periods { with_imports } => answer(host, &history.periods(with_imports)?),
        Query::Signals => answer(host, &history.signals()?),
        Query::Samples(selection) => history.samples(&selection, &mut |batch| {
            flow(host.reply(&Packet { samples: batch.iter(), ..Packet::default() }))
        }),
        Query::Summaries(selection, grid) => {
            history.summaries(&selection, grid, &mut |summary| piece(host, summary))
        }
        Query::Trend { signal, period, columns } => {
            answer(host, &history.trend(&signal, period, columns)?)
        }
        Query::Events { period, latest } => {
            history.events(period, latest, &mut |event| piece(host, event))
        }
        Query::Moment { signals, time } => {
            let held = history.moment(&signals, time)?;
            host.reply(&Packet { samples: held.iter(), ..Packet::default() });
            Ok(())
        }
        Query::Warnings => answer(host, &history.warnings()?),
        Query::Import { signals, timezone } => {
            let mut progress = |done: &f32| piece(host, &Importing::Progress(*done));
            let added = history.import(
                &Catalog::new(signals),
                packet.samples,
                timezone.as_deref(),
                &mut progress,
            )?;
            answer(host, &Importing::Added(added))
        }
        Query::Enter { entry, timezone } => {
            answer(host, &history.enter(&entry, timezone.as_deref())?)
        }
    }
}

fn answer<T: Serialize>(host: &Caller<'_>, message: &T) -> Result {
    host.reply(&Packet::of(&encode(message)?));
    Ok(())
}

fn piece<T: Serialize>(host: &Caller<'_>, message: &T) -> ControlFlow<()> {
    // Should encoding fail, the host fails to decode the empty reply, and says so.
    flow(host.reply(&Packet::of(&encode(message).unwrap_or_default())))
}

fn flow(more: bool) -> ControlFlow<()> {
    if more { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
}
