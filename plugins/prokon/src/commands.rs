//! What operators do about alarms and counters.

use crate::Prokon;
use crate::book::{Deed, Key};
use leitstand_plugin_api::{Action, Aside, Command, Handling, Step, Time};

const LONGEST_COMMENT: usize = 1000;

impl Prokon {
    pub(crate) fn carry_out(
        &mut self,
        Command { action, user, .. }: &Command,
        step: &mut Step,
    ) -> Result<(), String> {
        (self.is_unsaved, self.may_save) = (true, Time::MIN);
        match action {
            Action::Handle { alarms, handling, comment } => self.handle(
                alarms,
                &Deed { handling: *handling, user, comment: comment.trim() },
                step,
            ),
            Action::Silence => {
                self.book.silence(step, &self.name, user);
                Ok(())
            }
            Action::Write { signal, value } => self.outputs.write(*signal, value, step),
            _ => Err("prokon does not take this command".into()),
        }
    }

    /// It is refused only if it can be done with none of the alarms.
    pub(crate) fn handle(
        &mut self,
        alarms: &[Key],
        deed: &Deed<'_>,
        step: &mut Step,
    ) -> Result<(), String> {
        if deed.comment.chars().count() > LONGEST_COMMENT {
            return Err(format!("a comment may have {LONGEST_COMMENT} characters"));
        }
        let results = alarms.iter().map(|key| self.handle_one(key, deed, step));
        results.reduce(Result::or).unwrap_or(Err("there is no such alarm".into()))
    }

    fn handle_one(&mut self, key: &Key, deed: &Deed<'_>, step: &mut Step) -> Result<(), String> {
        let aside = self.book.get(key).map(|entry| entry.alarm.aside);
        if deed.handling == Handling::SignOff {
            self.checks.sign_off(key, deed, &mut self.book, step)?;
            // Whoever has done it has seen that it was due. If nothing waits, all is well.
            let _ = self.book.handle(
                step,
                key,
                None,
                &Deed { handling: Handling::Acknowledge, comment: "", ..*deed },
            );
            return Ok(());
        }
        if deed.handling == Handling::Restore && aside == Some(Some(Aside::OutOfService)) {
            self.checks.start_over(key, &mut self.book, step);
        }
        let at_rest = aside.is_none().then(|| self.checks.at_rest(key, step.now())).flatten();
        self.book.handle(step, key, at_rest, deed)
    }
}
