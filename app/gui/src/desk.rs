//! The window's end of the line to the plant: who sits there, the orders that they give, and
//! what has come of them.

use anyhow::Result;
use leitstand_engine::access::{Gate, Person, Role};
use leitstand_engine::station::{
    Inspection, Overrides, PanelContent, PanelName, Stall, Station, Update,
};
use leitstand_plugin_api::{Action, CommandId, Event, Outcome, SignalId, Value};
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

/// Far more than can be on show at once.
const MOST_OUTCOMES: usize = 256;

const TRAVELLING: &str = "the window shows the past";

pub(crate) struct Desk {
    station: Station,
    /// As the gate had it at the beginning of this frame.
    person: Person,
    outcomes: BTreeMap<CommandId, Outcome>,
    /// The commands that never left, until the next update takes them along.
    refused: Vec<(CommandId, Outcome)>,
    /// What this frame has asked for, and what the plant has been told to send.
    wanted: Interest,
    watched: Interest,
    panels: BTreeMap<PanelName, Arc<PanelContent>>,
    inspection: Option<Inspection>,
    /// How many orders were sent, and how many the last update had seen.
    orders: (u64, u64),
    pub(crate) overrides: Overrides,
    /// How many of the plant's seconds pass in a real one.
    pub(crate) speed: f64,
    /// Set while the window shows the past. Then no command leaves it.
    pub(crate) is_travelling: bool,
}

#[derive(Default)]
struct Interest {
    traced: Vec<SignalId>,
    panels: Vec<PanelName>,
    inspected: Option<String>,
}

impl Desk {
    pub(crate) fn new(station: Station) -> Self {
        Self {
            person: station.gate().person(),
            station,
            outcomes: BTreeMap::new(),
            refused: Vec::new(),
            wanted: Interest::default(),
            watched: Interest::default(),
            panels: BTreeMap::new(),
            inspection: None,
            orders: (0, 0),
            overrides: Overrides::default(),
            speed: 1.0,
            is_travelling: false,
        }
    }

    /// What the plant has sent, without waiting.
    pub(crate) fn receive(&mut self) -> Result<Option<Update>> {
        self.person = self.gate().person();
        let Some(mut update) = self.station.update(Duration::ZERO)? else { return Ok(None) };
        update.outcomes.append(&mut self.refused);
        self.outcomes.extend(update.outcomes.iter().cloned());
        while self.outcomes.len() > MOST_OUTCOMES {
            self.outcomes.pop_first();
        }
        self.panels.extend(update.panels.drain(..).map(|(name, content)| (name, content.into())));
        (self.orders.1, self.speed) = (update.orders_done, update.speed);
        (self.inspection, self.overrides) = (update.inspection.take(), update.overrides.clone());
        if update.edition.is_some() {
            self.watched.traced.clear();
        }
        Ok(Some(update))
    }

    pub(crate) fn gate(&self) -> &Gate {
        self.station.gate()
    }

    pub(crate) fn person(&self) -> &Person {
        &self.person
    }

    /// The name under which the journal has what is done here.
    pub(crate) fn user(&self) -> &str {
        &self.person.name
    }

    /// Why what takes this role cannot be done now, if it cannot.
    pub(crate) fn may(&self, role: Role) -> Result<(), String> {
        if self.is_travelling { Err(TRAVELLING.into()) } else { self.person.require(role) }
    }

    /// After a log-in or a log-out.
    pub(crate) fn follow_gate(&mut self) {
        self.person = self.gate().person();
        self.order().look();
    }

    pub(crate) fn stall(&self) -> Option<Stall> {
        self.station.stall()
    }

    /// What a device's panel shows, once that is known. Ask in each frame that draws it.
    pub(crate) fn panel(&mut self, name: PanelName) -> Option<Arc<PanelContent>> {
        let content = self.panels.get(&name).cloned();
        self.wanted.panels.push(name);
        content
    }

    /// What lies behind a signal's reading, once that is known. Ask in each frame that shows it.
    pub(crate) fn inspect(&mut self, name: &str, signal: SignalId) -> Option<Inspection> {
        self.wanted.inspected = Some(name.into());
        self.inspection.clone().filter(|it| it.signal == signal)
    }

    /// Has the plant send what this frame has drawn, and nothing else.
    pub(crate) fn end_frame(&mut self, traced: Vec<SignalId>) {
        let wanted = Interest { traced, ..std::mem::take(&mut self.wanted) };
        if wanted.panels != self.watched.panels {
            self.order().watch(wanted.panels.clone());
            self.panels.retain(|name, _| wanted.panels.contains(name));
        }
        if wanted.traced != self.watched.traced {
            self.order().tap(wanted.traced.clone());
        }
        if wanted.inspected != self.watched.inspected {
            self.order().inspect(wanted.inspected.clone());
        }
        self.watched = wanted;
    }

    /// Whether the plant has dealt with all orders.
    pub(crate) fn is_settled(&self) -> bool {
        self.orders.0 == self.orders.1
    }

    /// The station, for giving it one order.
    fn order(&mut self) -> &mut Station {
        self.orders.0 += 1;
        &mut self.station
    }

    fn unless_travelling(&mut self, issue: impl FnOnce(&mut Station) -> CommandId) -> CommandId {
        if !self.is_travelling {
            return issue(self.order());
        }
        let id = self.station.new_id();
        self.refused.push((id, Outcome::Refused(TRAVELLING.into())));
        self.order().look();
        id
    }

    pub(crate) fn command(&mut self, action: Action) -> CommandId {
        match action {
            // The horn is that of the present.
            Action::Silence => self.order().command(action),
            _ => self.unless_travelling(|station| station.command(action)),
        }
    }

    /// With a value and a reason; with `None`, the signal is released.
    pub(crate) fn set_override(
        &mut self,
        signal: &str,
        wanted: Option<(Value, String)>,
    ) -> CommandId {
        self.unless_travelling(|station| station.set_override(signal, wanted))
    }

    pub(crate) fn set_speed(&mut self, speed: f64) -> CommandId {
        self.unless_travelling(|station| station.set_speed(speed))
    }

    pub(crate) fn outcome(&self, command: CommandId) -> Option<&Outcome> {
        self.outcomes.get(&command)
    }

    pub(crate) fn note(&mut self, event: Event) {
        self.order().note(event);
    }

    pub(crate) fn resume(&mut self, duration: Duration) {
        self.order().resume(duration);
    }

    pub(crate) fn stop(&mut self) -> Result<()> {
        self.station.stop().map(drop)
    }
}
