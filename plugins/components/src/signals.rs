//! The device's signals: what each shows of the stand, and what a write to it does.

use crate::component::{Contact, Origin};
use crate::config::{Names, unknown};
use crate::instrument::FAULTS;
use crate::link::Link;
use crate::protocol::{Order, Status, WORDS};
use crate::stand::Stand;
use leitstand_plugin_api::config::Spanned;
use leitstand_plugin_api::{
    Action, Binding, Command, Outcome, Reason, Setup, SignalId, Step, Value,
};
use serde::Deserialize;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Source {
    component: Option<Spanned<String>>,
    data: Option<Spanned<Value>>,
    parameter: Option<Spanned<Value>>,
    status: Option<Spanned<Value>>,
    function: Option<Spanned<Value>>,
    state: Option<Spanned<State>>,
    flag: Option<Spanned<Value>>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum State {
    Online,
    Busy,
    Locked,
    Cause,
    Waits,
    Running,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    /// The value that this read brings.
    Word(usize, Order),
    /// One bit, or all.
    Status(usize, Option<u8>),
    Function(usize, u32),
    State(usize, State),
    Flag(usize),
    Running,
}

pub(crate) struct Channel {
    pub(crate) signal: SignalId,
    pub(crate) name: String,
    pub(crate) role: Role,
}

impl Role {
    fn component(self) -> Option<usize> {
        match self {
            Self::Word(place, _)
            | Self::Status(place, _)
            | Self::Function(place, _)
            | Self::State(place, _) => Some(place),
            Self::Flag(_) | Self::Running => None,
        }
    }
}

impl Source {
    fn role(&self, names: &Names) -> Result<Role, String> {
        let named = [&self.data, &self.parameter, &self.status, &self.function, &self.flag];
        let name =
            named.into_iter().flatten().next().map(|it| it.value.to_string()).unwrap_or_default();
        if named.into_iter().flatten().count() + self.state.iter().count() != 1 {
            return Err(
                "a source has one of `data`, `parameter`, `status`, `function`, `state` and `flag`"
                    .into(),
            );
        }
        let state = self.state.as_deref().copied();
        let place = match (&self.component, self.flag.is_some() || state == Some(State::Running)) {
            (None, true) if self.flag.is_some() => return Ok(Role::Flag(names.flag(&name)?)),
            (None, true) => return Ok(Role::Running),
            (Some(_), true) => {
                return Err("this belongs to the whole stand; leave `component` out".into());
            }
            (None, false) if names.components.len() == 1 => 0,
            (None, false) => return Err("this needs `component`".into()),
            (Some(component), false) => names.component(component)?,
        };
        let spec = &names.components[place];
        Ok(match state {
            Some(state @ (State::Locked | State::Cause | State::Waits)) => {
                Role::State(place, state)
            }
            _ if !spec.has_line() => return Err(format!("{} has no line", spec.name)),
            Some(state) => Role::State(place, state),
            None if self.data.is_some() => {
                Role::Word(place, Order::ReadData(spec.data_word(&name)?))
            }
            None if self.parameter.is_some() => {
                Role::Word(place, Order::ReadParameter(spec.parameter(&name)?))
            }
            None if self.function.is_some() => Role::Function(place, spec.mask(&name)?),
            None if name == "all" => Role::Status(place, None),
            None => {
                let numbered =
                    name.parse().ok().filter(|bit| usize::from(*bit) < 8 * Status::MOST_BYTES);
                let bit = Status::BITS.iter().find(|it| it.0 == name).map(|it| it.1).or(numbered);
                let known = Status::BITS.iter().map(|it| it.0).chain(["all"]);
                Role::Status(place, Some(bit.ok_or_else(|| unknown("status bit", &name, known))?))
            }
        })
    }
}

impl Channel {
    pub(crate) fn read(setup: &mut Setup, names: &Names, binding: &Binding) -> Option<Self> {
        let source: Source = binding.node.read(setup.problems())?;
        let role =
            source.role(names).map_err(|message| setup.error(binding.node.span, message)).ok()?;
        let signal: SignalId = match role {
            Role::Word(..) | Role::Status(_, None) => setup.output::<i64>(binding)?.into(),
            Role::State(_, State::Cause | State::Waits) => setup.output::<String>(binding)?.into(),
            _ => setup.output::<bool>(binding)?.into(),
        };
        if !matches!(role, Role::Word(_, Order::ReadData(_)) | Role::Status(..) | Role::State(..))
            || matches!(role, Role::State(_, State::Locked))
        {
            setup.writable(signal);
        }
        if let Some(spec) =
            role.component().map(|it| &names.components[it]).filter(|it| it.has_line())
        {
            let errors = spec.errors.iter().map(|it| it.name.as_str());
            setup.offer_faults(signal, &Vec::from_iter(errors.chain(FAULTS)));
        }
        Some(Self { signal, name: binding.signal.name.clone(), role })
    }
}

impl Stand {
    /// What a signal shows now, or why it is bad.
    fn value(&self, role: Role) -> Result<Value, Reason> {
        let Some(place) = role.component() else {
            return Ok(if let Role::Flag(flag) = role {
                self.flags[flag]
            } else {
                self.is_running()
            }
            .into());
        };
        let memory = &self.components[place].memory;
        Ok(match (role, &memory.contact) {
            (Role::State(_, State::Locked), _) => memory.lock.is_some().into(),
            (Role::State(_, State::Cause), _) => {
                memory.lock.as_ref().map_or("", |it| &it.cause).into()
            }
            (Role::State(_, State::Waits), _) => self.waits(place).into(),
            (_, Contact::Untried) => return Err(Reason::WAITING),
            (Role::State(_, State::Online), _) => memory.is_online().into(),
            (_, Contact::Down(_)) => return Err(Reason::OFFLINE),
            (Role::Word(_, order), _) => {
                let known = match order {
                    Order::ReadParameter(number) => memory.parameters.get(&number),
                    Order::ReadData(number) => memory.data.get(&number),
                    _ => None,
                };
                known.ok_or(Reason::WAITING)?.ok_or(Reason::SENSOR)?.into()
            }
            (Role::Status(_, None), _) => (memory.status.0 as i64).into(),
            (Role::Status(_, Some(bit)), _) => memory.status.has(1 << bit).into(),
            (Role::Function(_, mask), _) => {
                let order = memory.running.as_ref().map(|it| it.ticket.order);
                matches!(order, Some(Order::WriteControl(running)) if running & mask == mask).into()
            }
            _ => (memory.running.is_some() || !memory.is_ready()).into(),
        })
    }

    /// Publishes what has changed, and the words that have just been `read`. What a sequence waits
    /// for is said only once the instant `is_quiet`, not at each line that it passes.
    pub(crate) fn publish(&mut self, read: &[Role], is_quiet: bool, step: &mut Step) {
        for (place, channel) in self.settings.channels.iter().enumerate() {
            if !is_quiet && matches!(channel.role, Role::State(_, State::Waits)) {
                continue;
            }
            let value = self.value(channel.role);
            if value != self.published[place] || (value.is_ok() && read.contains(&channel.role)) {
                match &value {
                    Ok(value) => step.publish(channel.signal, value.clone()),
                    Err(reason) => step.set_bad(channel.signal, *reason),
                }
                self.published[place] = value;
            }
        }
    }

    /// Carries a command out, or hands it to a component, whose ending then answers it.
    pub(crate) fn command(&mut self, command: &Command, step: &mut Step) {
        let role = |signal: &SignalId| {
            self.settings.channels.iter().find(|it| it.signal == *signal).map(|it| it.role)
        };
        let result = match &command.action {
            Action::Write { signal, value } => {
                role(signal).map(|role| self.write(role, value, command, step))
            }
            Action::Inject { signal, fault } => {
                role(signal).map(|role| self.inject(role, Some(fault)))
            }
            Action::Repair { signal } => role(signal).map(|role| self.inject(role, None)),
            _ => None,
        };
        match result.unwrap_or(Err("the device does not know this command".into())) {
            Ok(None) => {}
            Ok(Some(outcome)) => step.answer(command.id, outcome),
            Err(cause) => step.answer(command.id, Outcome::Refused(cause)),
        }
    }

    fn write(
        &mut self,
        role: Role,
        value: &Value,
        command: &Command,
        step: &mut Step,
    ) -> Result<Option<Outcome>, String> {
        let is_true = *value == Value::Bool(true);
        let mut give = |place, order| {
            self.give(place, order, Origin::Write(command.id), step.now()).map(|()| None)
        };
        match role {
            Role::Word(place, Order::ReadParameter(number)) => {
                let word = value.number().filter(|it| it.is_finite()).map(|it| it.round() as i64);
                let word = word
                    .filter(|it| WORDS.contains(it))
                    .ok_or(format!("{value} does not fit a word"))?;
                return give(place, Order::WriteParameter(number, word));
            }
            Role::Function(place, mask) if is_true => {
                return give(place, Order::WriteControl(mask));
            }
            Role::Function(..) => return Err("a function cannot be stopped".into()),
            Role::State(place, State::Locked) if is_true => self.lock(place, &command.user),
            Role::State(..) => {
                return Err("only an operator unlocks, in the panel or at the console".into());
            }
            Role::Flag(flag) => self.flags[flag] = is_true,
            Role::Running if is_true => self.begin_sequences()?,
            Role::Running => self.stop_sequences(),
            _ => return Err("the signal is read-only".into()),
        }
        Ok(Some(Outcome::Done))
    }

    fn inject(&mut self, role: Role, fault: Option<&String>) -> Result<Option<Outcome>, String> {
        let link = role.component().map(|place| &mut self.components[place].link);
        let Some(Link::Simulated(simulation)) = link else {
            return Err("the component is not simulated".into());
        };
        match fault {
            Some(fault) => _ = simulation.instrument.faults.insert(fault.clone()),
            None => simulation.instrument.faults.clear(),
        }
        Ok(Some(Outcome::Done))
    }
}
