//! ORG 320, the operating system: it gives the processor to programs, and serves their calls.
//!
//! It has no clock and no plant. A queue is no list: it is the programs of one [`State`], in order.

mod counters;
mod devices;
mod programs;
mod timers;

pub(crate) use devices::Device;
pub(crate) use programs::{Program, State};
pub(crate) use timers::Timer;

use crate::cpu::Request;
use crate::image::{Call, Image, Order, Period, QueueOrder, Type};
use devices::Command;
use leitstand_plugin_api::Time;
use serde::{Deserialize, Serialize};
use std::time::Duration;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Org {
    pub(crate) image: Image,
    pub(crate) memory: Vec<u16>,
    pub(crate) programs: Vec<Program>,
    pub(crate) counters: Vec<i32>,
    pub(crate) devices: Vec<Device>,
    pub(crate) timers: Vec<Timer>,
    /// The writes that the plant has still to be given.
    pub(crate) commands: Vec<Command>,
    pub(crate) now: Time,
    /// So many instructions without a pause are a fault.
    pub(crate) limit: Option<u64>,
    /// The last of the numbers that order arrivals and name commands.
    ticket: u64,
    /// The devices whose queues may be able to move.
    stirred: Vec<usize>,
}

impl Org {
    /// Begins afresh, with all programs dormant.
    pub(crate) fn load(&mut self, image: &Image) {
        *self = Self {
            memory: image.data.clone(),
            programs: image.programs.iter().map(Program::new).collect(),
            counters: image.counters.iter().map(|it| it.initial).collect(),
            devices: vec![Device::default(); image.devices.len()],
            image: image.clone(),
            now: self.now,
            // An old command's outcome may still come, and must fit no new one.
            ticket: self.ticket,
            ..Self::default()
        };
    }

    /// The programs in `state`, the next to be served first.
    pub(crate) fn queue(&self, state: State) -> Vec<usize> {
        let order = match state {
            State::AtCounter(counter) => self.image.counters[counter].order,
            State::Claiming(device) | State::AwaitsTurn(device) => self.image.devices[device].order,
            _ => QueueOrder::Priority,
        };
        let mut queue =
            Vec::from_iter((0..self.programs.len()).filter(|it| self.programs[*it].state == state));
        queue.sort_by_key(|it| {
            let Program { priority, ticket, .. } = self.programs[*it];
            ((order == QueueOrder::Priority).then_some(priority), ticket)
        });
        queue
    }

    /// Puts a program at the end of a queue.
    fn enter(&mut self, program: usize, state: State) {
        self.ticket += 1;
        (self.programs[program].state, self.programs[program].ticket) = (state, self.ticket);
    }

    /// The program to which the processor is due.
    pub(crate) fn running(&self) -> Option<usize> {
        let ready = self
            .programs
            .iter()
            .enumerate()
            .filter(|(_, it)| it.state == State::Ready && !it.is_held);
        ready.min_by_key(|(_, it)| (it.priority, it.ticket)).map(|it| it.0)
    }

    /// What a call costs beside its instruction. ORG searches its lists, so that grows with them.
    pub(crate) fn overhead(&self) -> u64 {
        (self.programs.len() + self.devices.len() + self.timers.len()) as u64 / 10
    }

    /// Runs until no program is ready, or for `budget` instructions. Gives how many it has run.
    pub(crate) fn run(&mut self, budget: u64) -> u64 {
        let mut used = 0;
        self.serve_devices();
        while used < budget
            && let Some(program) = self.running()
        {
            let result = loop {
                let Program { cpu, effort, .. } = &mut self.programs[program];
                if let Some(limit) = self.limit.filter(|it| *effort >= *it) {
                    break Err(format!(
                        "endless loop: no pause in {limit} instructions; `limit` allows more"
                    ));
                }
                (used, *effort) = (used + 1, *effort + 1);
                match cpu.step(&self.image.code, &mut self.memory) {
                    Ok(None) if used < budget => {}
                    result => break result,
                }
            };
            if let Err(cause) =
                result.and_then(|it| it.map_or(Ok(()), |it| self.serve(program, it)))
            {
                self.fault(program, cause);
            }
            self.serve_devices();
            used += self.overhead();
        }
        if self.running().is_none() && self.devices.iter().all(|it| it.under_way.is_none()) {
            self.programs.iter_mut().for_each(|it| it.effort = 0);
        }
        used
    }

    fn serve(&mut self, caller: usize, request: Request) -> Result<(), String> {
        let Request::Call(call) = request else {
            self.next_task(caller);
            return Ok(());
        };
        match call {
            Call::Order { order, program, after, every } => {
                let program = program.unwrap_or(caller);
                let (after, every) = (self.duration(caller, after)?, self.duration(caller, every)?);
                match (order, after, every) {
                    (Order::End, None, _) if program == caller => self.finish(caller),
                    (_, None, None) => self.order(order, program),
                    _ => self.schedule(order, program, after, every)?,
                }
            }
            Call::Wait(period) => match self.duration(caller, period)? {
                Some(Duration::ZERO) => self.enter(caller, State::Ready),
                Some(duration) => self.enter(caller, State::Asleep(self.now + duration)),
                None => self.enter(caller, State::Waiting),
            },
            Call::Priority { program, priority } => {
                let priority =
                    self.programs[caller].cpu.fetch(priority, Type::Magnitude, &self.memory)?;
                self.set_priority(program.unwrap_or(caller), priority as u32)?;
            }
            Call::Raise(counter) => self.raise(caller, counter),
            Call::Lower(counter) => self.lower(caller, counter),
            Call::Claim(device, _) if self.devices[device].is_claimed_by(caller) => {
                return Err(format!("it has claimed {} already", self.image.devices[device].name));
            }
            Call::Claim(device, _) | Call::Transfer { device, .. } => {
                self.approach(caller, device)?
            }
            Call::Release(device) => self.release(caller, device),
        }
        Ok(())
    }

    fn duration(
        &mut self,
        caller: usize,
        period: Option<Period>,
    ) -> Result<Option<Duration>, String> {
        let Some(Period { count, unit_millis }) = period else { return Ok(None) };
        let count = self.programs[caller].cpu.fetch(count, Type::Magnitude, &self.memory)?;
        Ok(Some(Duration::from_millis(count as u64 * u64::from(unit_millis))))
    }
}
