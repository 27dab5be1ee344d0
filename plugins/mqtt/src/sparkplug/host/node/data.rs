//! What a host makes of a node's metrics: present values, verdicts and history.

use super::{Effects, Node, Parcel};
use crate::sparkplug::control::{self, Answer, Progress, Verdict};
use crate::sparkplug::host::part::{Birth, Mirror};
use crate::sparkplug::proto::Payload;
use leitstand_field::{FURTHEST_AHEAD, Stamp, Update, excerpt};
use leitstand_plugin_api::{Reading, Reason, Time};

impl Node {
    fn is_leitstand(&self) -> bool {
        self.life.as_ref().is_some_and(|life| life.is_leitstand)
    }

    pub(super) fn bind(
        &mut self,
        device: &Option<String>,
        payload: &Payload,
        (sent, now): (Time, Time),
        effects: &mut Effects,
    ) {
        let (condition, is_leitstand) = (self.condition(device), self.is_leitstand());
        let Some(part) = self.parts.get_mut(device) else { return };
        let (birth, faults) = Birth::bind(&payload.metrics, &mut part.mirrors);
        effects.updates.extend(faults);
        effects.alarms.push((condition, None));
        let mut past = Vec::new();
        for metric in &payload.metrics {
            let Some(declared) = birth.find(metric) else { continue };
            for index in &declared.mirrors {
                let mirror = &mut part.mirrors[*index];
                match metric.reading(declared.datatype, sent) {
                    read if metric.is_historical => note_past(mirror, read, &mut past, effects),
                    Err(cause) => {
                        effects.updates.push(Update::fault(mirror.place, Reason::MALFORMED, cause))
                    }
                    Ok(it) if !is_leitstand => {
                        effects.updates.push(mirror.update(Stamp::Since(it.time), it))
                    }
                    Ok(it) => effects.updates.extend(mirror.take_birth(it, self.floor)),
                }
            }
        }
        (part.birth, part.is_marked, part.awaited) = (Some(birth), false, None);
        self.take_past(past, None, now, effects);
    }

    pub(super) fn take_data(
        &mut self,
        device: &Option<String>,
        payload: &Payload,
        (sent, now): (Time, Time),
        effects: &mut Effects,
    ) {
        let is_leitstand = self.is_leitstand();
        let Some(part) = self.parts.get_mut(device) else { return };
        let Some(birth) = &part.birth else {
            return self.doubt("a device sends data without a birth", effects);
        };
        let (mut past, mut answer, mut has_stranger) = (Vec::new(), None, false);
        for metric in &payload.metrics {
            let Some(declared) = birth.find(metric) else {
                has_stranger = true;
                continue;
            };
            match declared.name.as_str() {
                control::HISTORY => answer = control::read::<Answer>(metric),
                control::OUTCOME => {
                    let own = control::read::<Verdict>(metric).filter(|it| it.host == self.host);
                    effects
                        .outcomes
                        .extend(own.into_iter().flat_map(|it| self.writes.note_verdict(it)));
                }
                _ => {}
            }
            for index in &declared.mirrors {
                let mirror = &mut part.mirrors[*index];
                match (metric.reading(declared.datatype, sent), metric.is_historical) {
                    (read, true) => note_past(mirror, read, &mut past, effects),
                    (Err(cause), false) => {
                        mirror.last = None;
                        effects.updates.push(Update::fault(mirror.place, Reason::MALFORMED, cause));
                    }
                    (Ok(it), false) => {
                        effects.outcomes.extend(self.writes.note_sample(mirror.place, &it));
                        if self.fill.covers(it.time) {
                            self.overlap = now;
                        }
                        if is_leitstand {
                            effects.updates.extend(mirror.take_sample(it));
                        } else {
                            mirror.last = None;
                            effects.updates.push(mirror.update(Stamp::Measured(it.time), it));
                        }
                    }
                }
            }
        }
        if has_stranger {
            self.doubt("it sends a metric that its birth does not have", effects);
        }
        self.take_past(past, answer, now, effects);
    }

    fn take_past(
        &mut self,
        mut samples: Vec<(usize, Reading)>,
        answer: Option<Answer>,
        now: Time,
        effects: &mut Effects,
    ) {
        let (node, is_whole) =
            (self.id.clone(), self.life.as_ref().is_some_and(|it| it.is_unbroken));
        match answer {
            None if samples.is_empty() || self.is_leitstand() => {}
            None => {
                let early =
                    samples.extract_if(.., |(_, it)| it.time >= now + FURTHEST_AHEAD).count();
                if early > 0 {
                    effects.errors.push(format!("node {node}: {early} historical samples lie in the future, and are left out"));
                }
                effects.parcels.push(Parcel {
                    node,
                    samples,
                    overlap: now,
                    is_asked: false,
                    next: None,
                });
            }
            Some(Answer { request, progress }) if is_whole && self.fill.awaits(&request) => {
                let next = match progress {
                    Progress::More => None,
                    Progress::Next(next) if next > request.from => Some(next.min(request.until)),
                    Progress::Next(_) => {
                        return effects
                            .errors
                            .push(format!("node {node}: its history does not advance"));
                    }
                    Progress::Failed(cause) => {
                        return effects
                            .errors
                            .push(format!("node {node}: its history: {}", excerpt(&cause)));
                    }
                };
                next.iter().for_each(|_| self.fill.note_whole_piece(now));
                effects.parcels.push(Parcel {
                    node,
                    samples,
                    overlap: self.overlap,
                    is_asked: true,
                    next,
                });
            }
            // It is for another host, or will be asked for again.
            Some(_) => {}
        }
    }
}

fn note_past(
    mirror: &mut Mirror,
    read: Result<Reading, String>,
    past: &mut Vec<(usize, Reading)>,
    effects: &mut Effects,
) {
    match read {
        Ok(it) => past.extend(mirror.archived(it).map(|it| (mirror.place, it))),
        Err(cause) => {
            effects.errors.push(format!("the history of {}: {cause}", mirror.point.signal.name))
        }
    }
}
