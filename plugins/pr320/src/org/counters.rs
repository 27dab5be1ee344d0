//! The coordination counter. The value after the step decides what happens.

use super::{Org, State};

impl Org {
    /// At the lower limit itself the queue moves on, for that undoes the step which made a program wait.
    pub(super) fn raise(&mut self, caller: usize, counter: usize) {
        self.counters[counter] += 1;
        let (value, head) = (self.counters[counter], &self.image.counters[counter]);
        if value <= head.lower {
            self.move_on(counter);
        } else if value > head.upper {
            self.enter(caller, State::AtCounter(counter));
        }
    }

    pub(super) fn lower(&mut self, caller: usize, counter: usize) {
        self.counters[counter] -= 1;
        let (value, head) = (self.counters[counter], &self.image.counters[counter]);
        if value < head.lower {
            self.enter(caller, State::AtCounter(counter));
        } else if value >= head.upper {
            self.move_on(counter);
        }
    }

    fn move_on(&mut self, counter: usize) {
        if let Some(&first) = self.queue(State::AtCounter(counter)).first() {
            self.enter(first, State::Ready);
        }
    }

    /// For a program that is ended in the queue: the value lies beyond a limit by one for each that waits.
    pub(super) fn take_back_count(&mut self, counter: usize) {
        let is_below = self.counters[counter] < self.image.counters[counter].lower;
        self.counters[counter] += if is_below { 1 } else { -1 };
    }
}
