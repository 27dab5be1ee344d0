//! The signal bus: checks and scales each sample, keeps the latest, and hands it to subscribers.
//!
//! A running device's inbox is emptied at the instant at which it is filled, so it needs no bound.

use super::formulas::Formulas;
use crate::project::{Origin, Project, Scale};
use anyhow::{Result, bail};
use leitstand_plugin_api::{
    Batch, Level, Quality, Reading, Reason, Sample, Samples, SignalId, Time, Type, Value,
};
use std::collections::HashMap;
use std::time::Duration;

/// A sample's own time is trusted if it is no further from the plant's than this.
const OLDEST: Duration = Duration::from_hours(366 * 24);
const FURTHEST_AHEAD: Duration = Duration::from_mins(5);

const IMPLAUSIBLE: Quality = Quality::bad(Reason::IMPLAUSIBLE);
const OVERRIDDEN: Quality = Quality::new(Level::Manual, Reason::OVERRIDDEN);

pub(super) struct Bus {
    routes: Vec<Route>,
    /// Of the scaled signals.
    scales: Vec<Option<Scale>>,
    /// The last number of each before it was scaled.
    raws: Vec<Option<f64>>,
    /// Outside them, a sample is implausible.
    bounds: Vec<[f64; 2]>,
    readings: Vec<Reading>,
    /// What the sources of the overridden signals give meanwhile.
    beneath: HashMap<SignalId, Reading>,
    /// The devices that subscribe, signal after signal.
    subscribers: Vec<u32>,
    inboxes: Vec<Batch>,
    formulas: Formulas,
    changed: Vec<SignalId>,
    pub(super) tap: Batch,
    /// Holds one sample that the bus itself makes.
    scratch: Batch,
}

/// All that is looked up for every sample, in few bytes.
struct Route {
    /// `u32::MAX` for a formula or a set point.
    owner: u32,
    /// The signal's part of `Bus::subscribers`.
    subscribers: std::ops::Range<u32>,
    ty: Type,
    is_scaled: bool,
    is_bounded: bool,
    is_overridden: bool,
    feeds_formulas: bool,
    is_tapped: bool,
    has_changed: bool,
}

impl Bus {
    pub(super) fn new(project: &Project) -> Self {
        let formulas = Formulas::new(project);
        let (mut routes, mut scales) = (Vec::new(), Vec::new());
        for (signal, origin) in project.catalog.iter().zip(&project.origins) {
            let (owner, scale) = match origin {
                Origin::Device { device, scale } => (*device as u32, *scale),
                _ => (u32::MAX, None),
            };
            routes.push(Route {
                owner,
                subscribers: 0..0,
                ty: signal.ty,
                is_scaled: scale.is_some(),
                is_bounded: false,
                is_overridden: false,
                feeds_formulas: formulas.reads(signal.id),
                is_tapped: false,
                has_changed: false,
            });
            scales.push(scale);
        }
        Self {
            readings: vec![Reading::WAITING; routes.len()],
            raws: vec![None; routes.len()],
            bounds: Vec::new(),
            beneath: HashMap::new(),
            routes,
            scales,
            subscribers: Vec::new(),
            inboxes: vec![Batch::default(); project.devices.len()],
            formulas,
            changed: Vec::new(),
            tap: Batch::default(),
            scratch: Batch::default(),
        }
    }

    /// Replaces all subscriptions by those given, device by device.
    pub(super) fn subscribe<'a>(&mut self, subscriptions: impl Iterator<Item = &'a [SignalId]>) {
        let pairs = subscriptions
            .zip(0..)
            .flat_map(|(signals, device)| signals.iter().map(move |signal| (*signal, device)));
        let mut pairs: Vec<(SignalId, u32)> = pairs.collect();
        pairs.sort();
        pairs.dedup();
        self.routes.iter_mut().for_each(|route| route.subscribers = 0..0);
        self.subscribers.clear();
        for group in pairs.chunk_by(|a, b| a.0 == b.0) {
            let Some(route) = self.routes.get_mut(group[0].0.index()) else { continue };
            let start = self.subscribers.len() as u32;
            self.subscribers.extend(group.iter().map(|(_, device)| device));
            route.subscribers = start..self.subscribers.len() as u32;
        }
    }

    /// Replaces all bounds, and holds the present values against them.
    pub(super) fn set_bounds(
        &mut self,
        bounds: impl Iterator<Item = (SignalId, [f64; 2])>,
        now: Time,
    ) {
        self.routes.iter_mut().for_each(|route| route.is_bounded = false);
        self.bounds.clear();
        for (signal, [low, high]) in bounds {
            let Some(route) = self.routes.get_mut(signal.index()) else { continue };
            route.is_bounded = true;
            self.bounds.resize(self.routes.len(), [f64::NEG_INFINITY, f64::INFINITY]);
            let own = &mut self.bounds[signal.index()];
            *own = [own[0].max(low), own[1].min(high)];
        }
        for signal in (0..self.routes.len() as u32).map(SignalId) {
            let Reading { value, quality, .. } = self.source_reading(signal);
            let is_outside = self.is_outside(signal, value.as_ref().and_then(Value::number));
            // A formula may have that quality from its input, and is evaluated again anyway.
            let is_cleared =
                *quality == IMPLAUSIBLE && self.routes[signal.index()].owner != u32::MAX;
            if (is_outside && !quality.is_bad()) || (!is_outside && is_cleared) {
                self.publish_own(signal, now, value.clone().as_ref(), Quality::GOOD);
            }
        }
    }

    #[inline]
    fn is_outside(&self, signal: SignalId, number: Option<f64>) -> bool {
        self.routes[signal.index()].is_bounded && {
            let [low, high] = self.bounds[signal.index()];
            number.is_some_and(|number| !(low..=high).contains(&number))
        }
    }

    #[cold]
    fn route_implausible(&mut self, sample: Sample<'_>) {
        self.route_new(sample.signal(), sample.time(), sample.value().as_ref(), IMPLAUSIBLE);
    }

    /// Only a device's signal is sure to get a sample that ends this.
    pub(super) fn set_stale(&mut self, signal: SignalId, now: Time) {
        if self.routes.get(signal.index()).is_some_and(|route| route.owner != u32::MAX)
            && !self.source_reading(signal).quality.is_bad()
        {
            self.publish_own(signal, now, None, Quality::bad(Reason::STALE));
        }
    }

    /// Takes a device's samples. It fails at one of a signal that is not the device's own, and
    /// returns the signal and the time of one whose time was absurd.
    pub(super) fn publish(
        &mut self,
        device: usize,
        samples: Samples<'_>,
        now: Time,
    ) -> Result<Option<(SignalId, Time)>> {
        let (credible, mut absurd) = (now - OLDEST..now + FURTHEST_AHEAD, None);
        for sample in samples {
            let signal = sample.signal();
            let Some(route) =
                self.routes.get(signal.index()).filter(|route| route.owner as usize == device)
            else {
                bail!("it published signal number {}, which it does not own", signal.0);
            };
            if !credible.contains(&sample.time()) {
                absurd = Some((signal, sample.time()));
                let quality =
                    sample.quality().worst(Quality::new(Level::Uncertain, Reason::ABSURD_TIME));
                let (value, quality) =
                    convert((sample.value(), quality), route.ty, self.scales[signal.index()]);
                self.publish_own(signal, now, value.as_ref(), quality);
                continue;
            }
            if route.feeds_formulas && self.formulas.must_precede(signal, sample.time()) {
                self.evaluate_formulas();
            }
            let route = &self.routes[signal.index()];
            if sample.ty() == Some(route.ty) && !route.is_scaled {
                self.route(sample);
            } else {
                self.raws[signal.index()] = sample.number().filter(|_| route.is_scaled);
                let (value, quality) = convert(
                    (sample.value(), sample.quality()),
                    route.ty,
                    self.scales[signal.index()],
                );
                self.route_new(signal, sample.time(), value.as_ref(), quality);
            }
        }
        Ok(absurd)
    }

    pub(super) fn raw(&self, signal: SignalId) -> Option<f64> {
        self.raws[signal.index()]
    }

    pub(super) fn set_raw(&mut self, signal: SignalId, raw: Option<f64>) {
        self.raws[signal.index()] = raw.filter(|_| self.routes[signal.index()].is_scaled);
    }

    /// Publishes on the host's behalf a number that is yet to be scaled.
    pub(super) fn publish_raw(&mut self, signal: SignalId, time: Time, raw: f64, quality: Quality) {
        let (ty, scale) = (self.routes[signal.index()].ty, self.scales[signal.index()]);
        self.set_raw(signal, Some(raw));
        let (value, quality) = convert((Some(raw.into()), quality), ty, scale);
        self.publish_own(signal, time, value.as_ref(), quality);
    }

    /// Publishes a sample on the host's behalf.
    pub(super) fn publish_own(
        &mut self,
        signal: SignalId,
        time: Time,
        value: Option<&Value>,
        quality: Quality,
    ) {
        if self.formulas.must_precede(signal, time) {
            self.evaluate_formulas();
        }
        self.route_new(signal, time, value, quality);
    }

    fn route_new(&mut self, signal: SignalId, time: Time, value: Option<&Value>, quality: Quality) {
        let mut scratch = std::mem::take(&mut self.scratch);
        scratch.clear();
        scratch.push(signal, time, value, quality);
        scratch.iter().for_each(|sample| self.route(sample));
        self.scratch = scratch;
    }

    // As a call, passing the sample through memory takes longer than all the rest.
    #[inline(always)]
    fn route(&mut self, sample: Sample<'_>) {
        let signal = sample.signal();
        if self.routes[signal.index()].is_bounded
            && !sample.quality().is_bad()
            && self.is_outside(signal, sample.number())
        {
            return self.route_implausible(sample);
        }
        if self.routes[signal.index()].is_overridden {
            return self.hold_back(sample);
        }
        self.deliver(sample);
    }

    #[cold]
    fn hold_back(&mut self, sample: Sample<'_>) {
        self.beneath.get_mut(&sample.signal()).into_iter().for_each(|it| it.update(sample));
    }

    /// A signal's reading as it would be without an override.
    pub(super) fn source_reading(&self, signal: SignalId) -> &Reading {
        match self.routes[signal.index()].is_overridden {
            true => &self.beneath[&signal],
            false => &self.readings[signal.index()],
        }
    }

    /// Puts a value in the place of what the source gives; with `None`, ends that.
    pub(super) fn set_override(&mut self, signal: SignalId, now: Time, value: Option<&Value>) {
        if self.formulas.must_precede(signal, now) {
            self.evaluate_formulas();
        }
        let (source, mut sample) = (self.source_reading(signal).clone(), Batch::default());
        self.routes[signal.index()].is_overridden = value.is_some();
        // A source's time may be a little ahead, and history must end with what holds.
        let time = now.max(self.readings[signal.index()].time);
        if value.is_some() {
            sample.push(signal, time, value, OVERRIDDEN);
            self.beneath.insert(signal, source);
        } else {
            sample.push(signal, time, source.value.as_ref(), source.quality);
            self.beneath.remove(&signal);
        }
        sample.iter().for_each(|sample| self.deliver(sample));
    }

    /// Goes on with an override of an earlier project, whose reading has been carried over.
    pub(super) fn carry_override(&mut self, signal: SignalId, source: Reading) {
        self.routes[signal.index()].is_overridden = true;
        self.beneath.insert(signal, source);
    }

    pub(super) fn is_overridden(&self, signal: SignalId) -> bool {
        self.routes[signal.index()].is_overridden
    }

    #[inline(always)]
    fn deliver(&mut self, sample: Sample<'_>) {
        let signal = sample.signal();
        let route = &mut self.routes[signal.index()];
        self.readings[signal.index()].update(sample);
        for device in
            &self.subscribers[route.subscribers.start as usize..route.subscribers.end as usize]
        {
            self.inboxes[*device as usize].copy(sample);
        }
        if !route.has_changed {
            route.has_changed = true;
            self.changed.push(signal);
        }
        if route.is_tapped {
            self.tap.copy(sample);
        }
        if route.feeds_formulas {
            self.formulas.note(signal, sample.time());
        }
    }

    /// Evaluates, once each, the formulas whose inputs have had samples.
    pub(super) fn evaluate_formulas(&mut self) {
        while let Some((signal, Reading { value, quality, time })) =
            self.formulas.next(&self.readings)
        {
            self.route_new(signal, time, value.as_ref(), quality);
        }
    }

    /// Evaluates the formulas whose readings are not what they give, such as constants at the start.
    pub(super) fn evaluate_stale_formulas(&mut self, now: Time) {
        self.formulas.note_stale(&self.readings, now);
        self.evaluate_formulas();
    }

    pub(super) fn inbox(&self, device: usize) -> &Batch {
        &self.inboxes[device]
    }

    pub(super) fn inbox_mut(&mut self, device: usize) -> &mut Batch {
        &mut self.inboxes[device]
    }

    pub(super) fn readings(&self) -> &[Reading] {
        &self.readings
    }

    /// The last sample of each of these signals that has had one.
    pub(super) fn latest(&self, signals: impl Iterator<Item = SignalId>) -> Batch {
        let mut latest = Batch::default();
        for signal in signals {
            if let Some(reading) =
                self.readings.get(signal.index()).filter(|it| **it != Reading::WAITING)
            {
                latest.push(signal, reading.time, reading.value.as_ref(), reading.quality);
            }
        }
        latest
    }

    /// Gives a signal the reading that it had in an earlier project, without a new sample.
    pub(super) fn carry_over(&mut self, signal: SignalId, reading: &Reading) {
        self.readings[signal.index()] = reading.clone();
        self.routes[signal.index()].has_changed = true;
        self.changed.push(signal);
    }

    pub(super) fn owned_by(&self, device: usize) -> Vec<SignalId> {
        let signals = self.routes.iter().zip((0..).map(SignalId));
        signals
            .filter(|(route, _)| route.owner as usize == device)
            .map(|(_, signal)| signal)
            .collect()
    }

    /// The signals that have had samples since they were last taken.
    pub(super) fn changed(&self) -> &[SignalId] {
        &self.changed
    }

    pub(super) fn take_changed(&mut self) -> Vec<SignalId> {
        self.changed.iter().for_each(|signal| self.routes[signal.index()].has_changed = false);
        std::mem::take(&mut self.changed)
    }

    pub(super) fn set_tapped(&mut self, signals: &[SignalId]) {
        self.routes.iter_mut().for_each(|route| route.is_tapped = false);
        signals.iter().for_each(|signal| self.routes[signal.index()].is_tapped = true);
    }
}

/// A device's sample in its signal's type and scale. What has no such value is bad.
fn convert(
    (raw, quality): (Option<Value>, Quality),
    ty: Type,
    scale: Option<Scale>,
) -> (Option<Value>, Quality) {
    let Some(raw) = raw else {
        return (None, quality.worst(Quality::bad(Reason::MALFORMED)));
    };
    let scaled = match scale {
        Some(scale) => raw
            .number()
            .map(|raw| scale.value_of(raw))
            .map(|value| Value::Float(if ty == Type::Int { value.round() } else { value })),
        None => Some(raw),
    };
    match scaled.and_then(|value| value.convert(ty)) {
        Some(value) => (Some(value), quality),
        None => (None, quality.worst(Quality::bad(Reason::WRONG_TYPE))),
    }
}
