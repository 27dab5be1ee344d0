//! The alarm list at the console, for a plant without a window.

use crate::Prokon;
use crate::book::{Deed, Entry};
use leitstand_plugin_api::{Aside, ConsoleCall, Handling, Interval, Result, Step};

pub(crate) const COMMANDS: [(&str, &str); 7] = [
    ("alarms", "Lists the alarms"),
    (
        "acknowledge SOURCE CONDITION [COMMENT]",
        "Acknowledges an alarm; `all all` stands for all that wait",
    ),
    ("shelve SOURCE CONDITION DURATION [COMMENT]", "Puts an alarm aside for so long"),
    ("disable SOURCE CONDITION [COMMENT]", "Takes an alarm out of service"),
    ("restore SOURCE CONDITION [COMMENT]", "Brings an alarm back from the shelf, or into service"),
    ("sign-off SOURCE CONDITION [COMMENT]", "Notes that a task of maintenance has been done"),
    ("silence", "Stops the horn"),
];

impl Prokon {
    pub(crate) fn obey(
        &mut self,
        ConsoleCall { name, arguments, user, .. }: &ConsoleCall,
        step: &mut Step,
    ) -> Result {
        let (handling, source, condition, comment) = match (name.as_str(), arguments.as_slice()) {
            ("alarms", []) => {
                let listed = self.book.entries().filter(|it| self.book.classes.get(&it.class).list);
                let lines: Vec<_> = listed.map(line).collect();
                step.print(if lines.is_empty() { "No alarms".into() } else { lines.join("\n") });
                return Ok(());
            }
            ("silence", []) => {
                self.book.silence(step, &self.name, user);
                return Ok(());
            }
            ("shelve", [source, condition, time, rest @ ..]) => {
                (Handling::Shelve(time.parse::<Interval>()?.0), source, condition, rest)
            }
            ("acknowledge", [source, condition, rest @ ..]) => {
                (Handling::Acknowledge, source, condition, rest)
            }
            ("disable", [source, condition, rest @ ..]) => {
                (Handling::Disable, source, condition, rest)
            }
            ("restore", [source, condition, rest @ ..]) => {
                (Handling::Restore, source, condition, rest)
            }
            ("sign-off", [source, condition, rest @ ..]) => {
                (Handling::SignOff, source, condition, rest)
            }
            _ => {
                let usage =
                    COMMANDS.iter().map(|(usage, _)| *usage).find(|it| it.starts_with(name));
                return Err(format!("expected: {}", usage.unwrap_or("another command")).into());
            }
        };
        let mut alarms = vec![(source.clone(), condition.clone())];
        if (handling, source.as_str(), condition.as_str()) == (Handling::Acknowledge, "all", "all")
        {
            let waiting = self.book.entries().map(|it| &it.alarm).filter(|it| !it.acknowledged);
            alarms = waiting.map(|it| (it.source.clone(), it.condition.clone())).collect();
        }
        Ok(self.handle(&alarms, &Deed { handling, user, comment: &comment.join(" ") }, step)?)
    }
}

fn line(Entry { alarm, .. }: &Entry) -> String {
    let state = match alarm.aside {
        Some(Aside::Shelved(until)) => format!("shelved until {until}"),
        _ => alarm.state().into(),
    };
    format!(
        "{} {} {} {}: {} ({state})",
        alarm.priority as u8, alarm.since, alarm.source, alarm.condition, alarm.text
    )
}
