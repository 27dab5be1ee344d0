//! Orders that are delayed or cyclic, and programs that wait for their time.

use super::{Org, State};
use crate::image::Order;
use leitstand_plugin_api::Time;
use serde::{Deserialize, Serialize};
use std::time::Duration;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Timer {
    pub(crate) order: Order,
    pub(crate) program: usize,
    pub(crate) due: Time,
    pub(crate) every: Option<Duration>,
}

impl Timer {
    /// The first beat after `now` of a cycle that had one at `due`. Those that were missed are left out.
    pub(crate) fn next_beat(due: Time, every: Duration, now: Time) -> Time {
        let late = now.since(due).as_nanos() % every.as_nanos();
        now + (every - Duration::from_nanos(late as u64))
    }
}

impl Org {
    /// It replaces the same order for the same program, so that timers cannot pile up.
    pub(super) fn schedule(
        &mut self,
        order: Order,
        program: usize,
        after: Option<Duration>,
        every: Option<Duration>,
    ) -> Result<(), String> {
        if every == Some(Duration::ZERO) {
            return Err("a cycle cannot have a length of 0".into());
        }
        self.timers.retain(|it| {
            (it.order, it.program, it.every.is_some()) != (order, program, every.is_some())
        });
        let delay = after.filter(|it| !it.is_zero());
        if delay.is_none() {
            self.order(order, program);
        }
        self.timers.extend(delay.or(every).map(|it| Timer {
            order,
            program,
            due: self.now + it,
            every,
        }));
        Ok(())
    }

    /// When something is next due.
    pub(crate) fn next_due(&self) -> Option<Time> {
        let sleepers = self.programs.iter().filter_map(|it| match it.state {
            State::Asleep(until) => Some(until),
            _ => None,
        });
        sleepers.chain(self.timers.iter().map(|it| it.due)).min()
    }

    /// Sets the clock, and does what is due.
    pub(crate) fn advance_to(&mut self, now: Time) {
        self.now = now;
        for program in 0..self.programs.len() {
            if matches!(self.programs[program].state, State::Asleep(until) if until <= now) {
                self.programs[program].effort = 0;
                self.enter(program, State::Ready);
            }
        }
        while let Some(place) = (0..self.timers.len())
            .filter(|it| self.timers[*it].due <= now)
            .min_by_key(|it| self.timers[*it].due)
        {
            let Timer { order, program, due, every } = self.timers[place];
            match every {
                Some(every) => self.timers[place].due = Timer::next_beat(due, every, now),
                None => _ = self.timers.remove(place),
            }
            match order {
                Order::Start(task) => self.trigger(program, task, every.is_some()),
                _ => self.order(order, program),
            }
        }
    }
}
