//! Input and output in two stages: a program passes a device's claim queue, then its transfer queue.

use super::{Org, State};
use crate::image::{Call, Instruction, Mode, Transfer};
use leitstand_plugin_api::Time;
use serde::{Deserialize, Serialize};

/// What a command counts for against the limit, so that a loop of them is found out soon.
const COMMAND_EFFORT: u64 = 1000;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Device {
    /// What a read gets, unless it is bad.
    pub(crate) value: Option<f64>,
    /// Whether a write goes out as a command. If not, it just sets the value.
    pub(crate) is_remote: bool,
    pub(crate) claims: Vec<Claim>,
    /// The command that has no outcome yet, and when it went out.
    pub(crate) under_way: Option<(u64, Time)>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Claim {
    pub(crate) program: usize,
    pub(crate) mode: Mode,
    /// Then it lasts for one transfer.
    is_implicit: bool,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Command {
    pub(crate) id: u64,
    pub(crate) device: usize,
    pub(crate) value: f64,
}

impl Device {
    pub(super) fn is_claimed_by(&self, program: usize) -> bool {
        self.claims.iter().any(|it| it.program == program)
    }

    /// An overriding claim neither waits nor makes others wait.
    fn obstacles(&self) -> impl Iterator<Item = &Claim> {
        self.claims.iter().filter(|it| it.mode != Mode::Overriding)
    }

    fn admits(&self, mode: Mode) -> bool {
        self.obstacles().all(|it| it.mode == Mode::Shared && mode == Mode::Shared)
    }
}

impl Org {
    /// For a claim or a transfer, at which the caller stands.
    pub(super) fn approach(&mut self, caller: usize, device: usize) -> Result<(), String> {
        let (ticket, claim) = (self.programs[caller].ticket, self.wanted_claim(caller, device));
        if self.devices[device].is_claimed_by(caller) {
            self.enter(caller, State::AwaitsTurn(device));
        } else if claim.mode == Mode::Overriding {
            self.grant(claim, device);
        } else {
            self.enter(caller, State::Claiming(device));
        }
        self.stirred.push(device);
        self.serve_devices();
        match self.programs[caller].state {
            // It has not had to wait, so it keeps the processor.
            State::Ready => self.programs[caller].ticket = ticket,
            State::Claiming(_) => self.find_deadlock(caller)?,
            _ => {}
        }
        Ok(())
    }

    pub(super) fn release(&mut self, program: usize, device: usize) {
        self.devices[device].claims.retain(|it| it.program != program);
        self.stirred.push(device);
    }

    /// For a program that has ended in `state`.
    pub(super) fn leave_devices(&mut self, program: usize, state: State) {
        for device in 0..self.devices.len() {
            if self.devices[device].is_claimed_by(program) || state == State::Claiming(device) {
                self.release(program, device);
            }
        }
    }

    /// Takes the outcome of a command: done, or why not.
    pub(crate) fn complete(&mut self, command: u64, outcome: Result<(), String>) {
        for device in 0..self.devices.len() {
            let Some((_, since)) = self.devices[device].under_way.take_if(|it| it.0 == command)
            else {
                continue;
            };
            self.stirred.push(device);
            if let Some(&program) = self.queue(State::AwaitsOutcome(device)).first() {
                if since < self.now {
                    self.programs[program].effort = 0;
                }
                self.end_transfer(program, device, outcome.clone());
            }
        }
    }

    pub(super) fn serve_devices(&mut self) {
        while let Some(device) = self.stirred.pop() {
            while let Some(&first) = self.queue(State::Claiming(device)).first()
                && let claim = self.wanted_claim(first, device)
                && self.devices[device].admits(claim.mode)
            {
                self.grant(claim, device);
            }
            if self.devices[device].under_way.is_none()
                && let Some(&first) = self.queue(State::AwaitsTurn(device)).first()
            {
                self.stirred.push(device);
                if let Err(cause) = self.transfer(first, device) {
                    self.fault(first, cause);
                }
            }
        }
    }

    fn call_of(&self, program: usize) -> Option<Call> {
        let Instruction::Org(call) = self.image.code[self.programs[program].cpu.at] else {
            return None;
        };
        Some(call)
    }

    fn wanted_claim(&self, program: usize, device: usize) -> Claim {
        match self.call_of(program) {
            Some(Call::Claim(_, mode)) => Claim { program, mode, is_implicit: false },
            _ => Claim { program, mode: self.image.devices[device].mode, is_implicit: true },
        }
    }

    fn grant(&mut self, claim: Claim, device: usize) {
        self.devices[device].claims.push(claim);
        self.enter(
            claim.program,
            if claim.is_implicit { State::AwaitsTurn(device) } else { State::Ready },
        );
    }

    fn transfer(&mut self, program: usize, device: usize) -> Result<(), String> {
        let Some(Call::Transfer { transfer, .. }) = self.call_of(program) else {
            return Err("it is in a transfer queue without a transfer".into());
        };
        let (cpu, it) = (&mut self.programs[program].cpu, &mut self.devices[device]);
        let mut outcome = Ok(());
        match transfer {
            Transfer::Read(ty, place) => match it.value.filter(|it| ty.encode(*it).is_ok()) {
                Some(value) => cpu.store(place, ty, value, &mut self.memory)?,
                None => outcome = Err("no good value".into()),
            },
            Transfer::Invalidate => it.value = None,
            Transfer::Write(ty, operand) => {
                let value = ty.tidy(cpu.fetch(operand, ty, &self.memory)?);
                if it.is_remote {
                    self.enter(program, State::AwaitsOutcome(device));
                    self.programs[program].effort += COMMAND_EFFORT;
                    self.devices[device].under_way = Some((self.ticket, self.now));
                    self.commands.push(Command { id: self.ticket, device, value });
                    return Ok(());
                }
                it.value = Some(value);
            }
        }
        self.end_transfer(program, device, outcome);
        Ok(())
    }

    fn end_transfer(&mut self, program: usize, device: usize, outcome: Result<(), String>) {
        self.devices[device].claims.retain(|it| it.program != program || !it.is_implicit);
        self.enter(program, State::Ready);
        match (outcome, self.call_of(program)) {
            (Ok(()), _) => {}
            (Err(_), Some(Call::Transfer { otherwise: Some(to), .. })) => {
                self.programs[program].cpu.next = to
            }
            (Err(cause), _) => {
                let name = &self.image.devices[device].name;
                self.fault(
                    program,
                    format!("the write to {name} has failed ({cause}), and has no `ELSE`"),
                );
            }
        }
    }

    /// Fails if `caller` waits, through other programs, for a device that it holds itself.
    fn find_deadlock(&self, caller: usize) -> Result<(), String> {
        let (mut is_seen, mut open) =
            (vec![false; self.programs.len()], vec![(caller, Vec::new())]);
        while let Some((program, path)) = open.pop() {
            let State::Claiming(device) = self.programs[program].state else { continue };
            for holder in self.devices[device].obstacles().map(|it| it.program) {
                if std::mem::replace(&mut is_seen[holder], true) {
                    continue;
                }
                let path = [&path[..], &[(program, device, holder)]].concat();
                if holder == caller {
                    let name = |program: usize| &self.image.programs[program].name;
                    let links = path.iter().map(|&(waiter, device, holder)| {
                        format!(
                            "{} waits for {}, which {} holds",
                            name(waiter),
                            self.image.devices[device].name,
                            name(holder)
                        )
                    });
                    return Err(format!("deadlock: {}", Vec::from_iter(links).join("; ")));
                }
                open.push((holder, path));
            }
        }
        Ok(())
    }
}
