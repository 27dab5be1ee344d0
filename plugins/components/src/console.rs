//! The operator's commands: those of the report, and those that a project defines.

use crate::component::{Ending, Origin};
use crate::config::{Names, check_names, unknown};
use crate::protocol::{Code, Order, Reply, WORDS};
use crate::request::{self, words};
use crate::stand::Stand;
use leitstand_plugin_api::config::Spanned;
use leitstand_plugin_api::{Setup, Step};
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;

/// So many commands may be under way at once.
const MOST_SCRIPTS: usize = 100;

pub(crate) const COMMANDS: [(&str, &str); 14] = [
    ("stop", "Breaks all sequences off"),
    ("start", "Clears the flags, and begins all sequences anew"),
    ("lock COMPONENT", "Holds its control orders back"),
    ("unlock COMPONENT [skip]", "Lets them go; what has failed goes again, or is skipped"),
    ("tim", "Shows the time"),
    ("dat", "Shows the date"),
    ("setf FLAG", "Sets a flag"),
    ("clrf FLAG", "Clears a flag"),
    ("rd COMPONENT WORD", "Reads a data word"),
    ("rp COMPONENT PARAMETER", "Reads a parameter"),
    ("rs COMPONENT", "Reads the status"),
    ("wp COMPONENT PARAMETER VALUE", "Writes a parameter"),
    ("wc COMPONENT FUNCTION", "Starts functions, even of a locked component"),
    ("listp [PARAMETER]", "Reads the parameters that have names"),
];

fn built_in() -> impl Iterator<Item = &'static str> {
    COMMANDS.iter().filter_map(|(usage, _)| usage.split(' ').next())
}

enum Call {
    Stop,
    Start,
    Lock(usize),
    Unlock {
        component: usize,
        skips: bool,
    },
    Clock(&'static str),
    Flag(usize, bool),
    Order(usize, Order),
    /// Further lines.
    List(Vec<String>),
}

impl Call {
    fn read(names: &Names, line: &str) -> Result<Self, String> {
        // The report ends each command with a section sign.
        let words = words(line.trim_end().trim_end_matches('§'));
        let (name, operands) = words.split_first().ok_or("this line is empty")?;
        if let Some(code) = Code::named(name) {
            return request::read(names, None, code, operands)
                .map(|(place, order)| Self::Order(place, order));
        }
        let name = name.to_ascii_lowercase();
        Ok(match (name.as_str(), operands) {
            ("stop", []) => Self::Stop,
            ("start", []) => Self::Start,
            ("lock", [component]) => Self::Lock(names.component(component)?),
            ("unlock", [component]) => {
                Self::Unlock { component: names.component(component)?, skips: false }
            }
            ("unlock", [component, skip]) if skip.eq_ignore_ascii_case("skip") => {
                Self::Unlock { component: names.component(component)?, skips: true }
            }
            ("tim", []) => Self::Clock("%T"),
            ("dat", []) => Self::Clock("%F"),
            ("setf" | "clrf", [flag]) => Self::Flag(names.flag(flag)?, name == "setf"),
            ("listp", [] | [_]) => Self::list(names, operands.first().copied())?,
            _ => {
                let usage = built_in().position(|it| it == name).map(|place| COMMANDS[place].0);
                return Err(usage.map_or_else(
                    || unknown("command", &name, built_in()),
                    |it| format!("expected `{it}`"),
                ));
            }
        })
    }

    fn list(names: &Names, wanted: Option<&str>) -> Result<Self, String> {
        let all = names
            .components
            .iter()
            .flat_map(|spec| spec.parameters.iter().map(|it| (&spec.name, &it.name)));
        let chosen =
            all.clone().filter(|it| wanted.is_none_or(|wanted| it.1.eq_ignore_ascii_case(wanted)));
        let lines: Vec<_> =
            chosen.map(|(component, name)| format!("rp {component} {name}")).collect();
        match wanted {
            Some(wanted) if lines.is_empty() => {
                Err(unknown("parameter", wanted, all.map(|it| it.1.as_str())))
            }
            None if lines.is_empty() => Err("no parameter has a name".into()),
            _ => Ok(Self::List(lines)),
        }
    }
}

#[derive(Deserialize)]
pub(crate) struct Written {
    run: Vec<Spanned<String>>,
    text: Option<String>,
    #[serde(default)]
    arguments: Vec<Argument>,
}

#[derive(Clone, Deserialize)]
struct Argument {
    name: Spanned<String>,
    range: Option<Spanned<[i64; 2]>>,
}

/// A command that the project defines.
pub(crate) struct Definition {
    name: String,
    usage: String,
    arguments: Vec<Argument>,
    lines: Vec<String>,
}

impl Argument {
    fn range(&self) -> [i64; 2] {
        self.range.as_deref().copied().unwrap_or([*WORDS.start(), *WORDS.end()])
    }
}

impl Definition {
    pub(crate) fn read(
        setup: &mut Setup,
        names: &Names,
        name: &str,
        written: &Spanned<Written>,
    ) -> Self {
        if built_in().any(|it| it.eq_ignore_ascii_case(name)) {
            setup.error(
                written.span,
                format!("every stand has the command `{name}`; choose another name"),
            );
        }
        let arguments = written.arguments.clone();
        check_names(setup, arguments.iter().map(|it| (it.name.as_str(), it.name.span)));
        for range in arguments.iter().filter_map(|it| it.range.as_ref()).filter(|it| it[0] > it[1])
        {
            setup.error(range.span, "the lowest number comes first");
        }
        let usage =
            Vec::from_iter([name].into_iter().chain(arguments.iter().map(|it| it.name.as_str())))
                .join(" ");
        let lines: Vec<_> = written.run.iter().map(|it| it.value.clone()).collect();
        setup.offer_command(&usage, written.text.as_ref().unwrap_or(&lines.join("; ")));
        let definition = Self { name: name.into(), usage, arguments, lines };
        for line in &written.run {
            let tried = |end: usize| {
                let values = Vec::from_iter(definition.arguments.iter().map(|it| it.range()[end]));
                Call::read(names, &definition.fill(line, &values)).err()
            };
            tried(0)
                .or_else(|| tried(1))
                .into_iter()
                .for_each(|message| setup.error(line.span, message));
        }
        definition
    }

    fn fill(&self, line: &str, values: &[i64]) -> String {
        let fill = |word: &str| {
            let place = self.arguments.iter().position(|it| it.name.value == word);
            place.map_or(word.to_string(), |place| values[place].to_string())
        };
        Vec::from_iter(words(line).into_iter().map(fill)).join(" ")
    }

    fn expand(&self, given: &[&str]) -> Result<Vec<String>, String> {
        if given.len() != self.arguments.len() {
            return Err(format!("expected `{}`", self.usage));
        }
        let value = |(argument, text): (&Argument, &&str)| {
            let [least, most] = argument.range();
            let value = text.parse().ok().filter(|it| (least..=most).contains(it));
            value.ok_or(format!("{} is a whole number from {least} to {most}", argument.name.value))
        };
        let values: Vec<_> =
            self.arguments.iter().zip(given).map(value).collect::<Result<_, _>>()?;
        Ok(self.lines.iter().map(|line| self.fill(line, &values)).collect())
    }
}

/// A command that waits for one of its orders.
#[derive(Serialize, Deserialize)]
pub(crate) struct Script {
    number: u64,
    user: String,
    /// Those that are still to come.
    lines: VecDeque<String>,
    /// A list goes on past a failure.
    is_list: bool,
}

impl Stand {
    /// An error is why the command's first order cannot be given.
    pub(crate) fn enter(&mut self, line: &str, user: &str, step: &mut Step) -> Result<(), String> {
        let words = words(line.trim_end().trim_end_matches('§'));
        let defined = self
            .settings
            .commands
            .iter()
            .find(|it| words.first().is_some_and(|name| it.name.eq_ignore_ascii_case(name)));
        let lines = defined.map_or(Ok(vec![line.into()]), |it| it.expand(&words[1..]))?;
        if self.memory.scripts.len() >= MOST_SCRIPTS && !line.eq_ignore_ascii_case("stop") {
            return Err(format!("{MOST_SCRIPTS} commands are under way"));
        }
        self.memory.last_script += 1;
        let script = Script {
            number: self.memory.last_script,
            user: user.into(),
            lines: lines.into(),
            is_list: false,
        };
        self.proceed(script, step)
    }

    /// Runs lines until one has to wait for a component.
    fn proceed(&mut self, mut script: Script, step: &mut Step) -> Result<(), String> {
        while let Some(line) = script.lines.pop_front() {
            match Call::read(&self.settings.names, &line)? {
                Call::Stop => self.stop_sequences(),
                Call::Start => self.begin_sequences()?,
                Call::Lock(component) => self.lock(component, &script.user),
                Call::Unlock { component, skips } => {
                    self.unlock(component, skips, &script.user, step.now())?
                }
                Call::Clock(pattern) => {
                    step.print(self.components[0].monitor.clock(step.now(), pattern))
                }
                Call::Flag(flag, is_set) => self.flags[flag] = is_set,
                Call::List(lines) => {
                    script.is_list = script.lines.is_empty();
                    lines.into_iter().rev().for_each(|line| script.lines.push_front(line));
                }
                Call::Order(component, order) => {
                    match self.give(component, order, Origin::Console(script.number), step.now()) {
                        Ok(()) => {
                            self.memory.scripts.push(script);
                            break;
                        }
                        Err(cause) if script.is_list => step.print(format!("{line}: {cause}")),
                        Err(cause) => return Err(cause),
                    }
                }
            }
        }
        Ok(())
    }

    /// Tells the operator how an order has ended, and goes on with its command.
    pub(crate) fn tell(
        &mut self,
        number: u64,
        component: usize,
        order: Order,
        ending: &Ending,
        step: &mut Step,
    ) {
        let (has_failed, result) = match ending {
            Ending::Refused(cause) | Ending::Unknown(cause) => (true, format!("failed: {cause}")),
            Ending::Replied(Reply::Parameter { value, initial }) if value != initial => {
                (false, format!("= {value}, initially {initial}"))
            }
            Ending::Replied(Reply::Word(value) | Reply::Parameter { value, .. }) => {
                (false, format!("= {value}"))
            }
            Ending::Replied(Reply::Status(status)) if !order.is_control() => {
                (false, format!("= {status} ({})", status.words()))
            }
            Ending::Replied(_) => (false, "is done".into()),
        };
        let spec = &self.settings.names.components[component];
        step.print(format!("{}: {} {result}", spec.name, spec.spell(order)));
        let Some(script) = self.memory.scripts.extract_if(.., |it| it.number == number).next()
        else {
            return;
        };
        let left = Vec::from(script.lines.clone()).join("; ");
        if has_failed && !script.is_list {
            if !left.is_empty() {
                step.print(format!("not run: {left}"));
            }
        } else if let Err(cause) = self.proceed(script, step) {
            step.print(format!("the command is broken off: {cause}"));
        }
    }
}
