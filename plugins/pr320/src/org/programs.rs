//! The life of a program: start, subtasks, hold, end and fault.

use super::Org;
use crate::cpu::Cpu;
use crate::image::{Order, ProgramHead};
use leitstand_plugin_api::Time;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum State {
    #[default]
    Dormant,
    Ready,
    /// Until it is continued.
    Waiting,
    Asleep(Time),
    AtCounter(usize),
    /// In a device's claim queue.
    Claiming(usize),
    /// In its transfer queue.
    AwaitsTurn(usize),
    AwaitsOutcome(usize),
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Program {
    pub(crate) cpu: Cpu,
    pub(crate) state: State,
    pub(crate) priority: u8,
    pub(crate) is_held: bool,
    /// Whether it has lost a cyclic start since it last came to its end.
    pub(crate) is_late: bool,
    /// Why it has faulted, at the instruction where its `cpu` stands. No start reaches it then.
    pub(crate) fault: Option<String>,
    pub(crate) task: u8,
    pub(crate) runs: u64,
    /// A bit for each subtask that this run has still to do.
    tasks: u64,
    /// Whether it was started during this run, and so runs once more.
    is_wanted_again: bool,
    /// When it came into its state.
    pub(super) ticket: u64,
    /// Its instructions since its last pause.
    pub(super) effort: u64,
}

impl Program {
    pub(super) fn new(head: &ProgramHead) -> Self {
        let mut cpu = Cpu::default();
        cpu.begin(head.tasks[0].1);
        Self { cpu, priority: head.priority, ..Self::default() }
    }
}

impl Org {
    pub(crate) fn order(&mut self, order: Order, program: usize) {
        let it = &mut self.programs[program];
        match order {
            Order::Start(task) => self.start(program, task),
            Order::End => {
                it.is_wanted_again = false;
                self.finish(program);
            }
            Order::Hold => it.is_held = true,
            Order::Continue if it.is_held => it.is_held = false,
            Order::Continue if it.state == State::Waiting => self.enter(program, State::Ready),
            Order::Continue => {}
            Order::Cancel => self.timers.retain(|it| it.program != program),
        }
    }

    /// A start that no program gives: one by the clock, by a signal or by hand.
    pub(crate) fn trigger(&mut self, program: usize, task: Option<u8>, is_cyclic: bool) {
        let it = &mut self.programs[program];
        it.is_late |=
            is_cyclic && task.map_or(it.is_wanted_again, |task| it.tasks >> task & 1 == 1);
        if it.state == State::Dormant {
            it.effort = 0;
        }
        self.start(program, task);
    }

    fn start(&mut self, program: usize, task: Option<u8>) {
        let (it, head) = (&mut self.programs[program], &self.image.programs[program]);
        let is_dormant = it.state == State::Dormant;
        match task {
            _ if it.fault.is_some() => return,
            Some(task) => it.tasks |= 1 << task,
            None if is_dormant => it.tasks = head.tasks.iter().map(|it| 1 << it.0).sum(),
            None => it.is_wanted_again = true,
        }
        if is_dormant {
            it.runs += 1;
            self.enter(program, State::Ready);
            self.next_task(program);
        }
    }

    pub(super) fn next_task(&mut self, program: usize) {
        let it = &mut self.programs[program];
        let task = it.tasks.trailing_zeros() as u8;
        let Some(entry) = self.image.programs[program].entry(task) else {
            return self.finish(program);
        };
        (it.task, it.tasks) = (task, it.tasks & !(1 << task));
        it.cpu.begin(entry);
    }

    /// Ends a run, wherever it stands, and gives back what it holds.
    pub(super) fn finish(&mut self, program: usize) {
        let it = &mut self.programs[program];
        let (state, is_wanted_again) =
            (std::mem::take(&mut it.state), std::mem::take(&mut it.is_wanted_again));
        (it.tasks, it.is_late) = (0, false);
        if let State::AtCounter(counter) = state {
            self.take_back_count(counter);
        }
        self.leave_devices(program, state);
        if is_wanted_again {
            self.start(program, None);
        }
    }

    pub(super) fn fault(&mut self, program: usize, cause: String) {
        self.programs[program].fault = Some(cause);
        self.finish(program);
    }

    /// Lets a faulted program be started again. What it had put out stays void until it is written anew.
    pub(crate) fn clear_fault(&mut self, program: usize) {
        if self.programs[program].fault.take().is_some() {
            for device in self.image.outputs_of(&self.image.programs[program]) {
                self.devices[device].value = None;
            }
        }
    }

    pub(crate) fn set_priority(&mut self, program: usize, priority: u32) -> Result<(), String> {
        let valid = u8::try_from(priority).ok().filter(|it| *it > 0);
        let it = &mut self.programs[program];
        it.priority =
            valid.ok_or_else(|| format!("a priority is from 1 to 255, not {priority}"))?;
        if let State::Claiming(device) = it.state {
            self.stirred.push(device);
        }
        Ok(())
    }

    /// What a program does, in words that can follow its name.
    pub(crate) fn describe(&self, program: usize) -> String {
        let (it, device) = (&self.programs[program], |it: usize| &self.image.devices[it].name);
        match it.state {
            _ if it.fault.is_some() => "has faulted".into(),
            _ if it.is_held => "is held".into(),
            State::Dormant => "is dormant".into(),
            State::Ready if self.running() == Some(program) => "runs".into(),
            State::Ready => "is ready".into(),
            State::Waiting => "waits to be continued".into(),
            State::Asleep(_) => "waits for its time".into(),
            State::AtCounter(counter) => {
                format!("waits at the counter {}", self.image.counters[counter].name)
            }
            State::Claiming(it) => format!("waits to claim {}", device(it)),
            State::AwaitsTurn(it) => format!("waits for its turn at {}", device(it)),
            State::AwaitsOutcome(it) => format!("waits for the answer of {}", device(it)),
        }
    }
}
