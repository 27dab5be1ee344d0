//! The window's end of the line to the plant: who sits there, the orders that they give, and
//! what has come of them.

use anyhow::Result;
use leitstand_engine::access::Role;
use leitstand_engine::station::{PanelContent, PanelName, Stall, Station, Update};
use leitstand_plugin_api::{Action, CommandId, Event, Outcome, SignalId};
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

/// Far more than can be on show at once.
const MOST_OUTCOMES: usize = 256;

pub(crate) struct Desk {
    station: Station,
    user: String,
    outcomes: BTreeMap<CommandId, Outcome>,
    tapped: Vec<SignalId>,
    /// The panel that this frame has asked for, the one that is watched, and the last to come.
    wanted: Option<PanelName>,
    watched: Option<PanelName>,
    panel: Option<(PanelName, Arc<PanelContent>)>,
    /// How many orders were sent, and how many the last update had seen.
    orders: (u64, u64),
    /// Set while the window shows the past. Then no command leaves it.
    pub(crate) is_travelling: bool,
}

impl Desk {
    pub(crate) fn new(station: Station) -> Self {
        Self {
            station,
            user: leitstand_engine::console::user(),
            outcomes: BTreeMap::new(),
            tapped: Vec::new(),
            wanted: None,
            watched: None,
            panel: None,
            orders: (0, 0),
            is_travelling: false,
        }
    }

    /// What the plant has sent, without waiting.
    pub(crate) fn receive(&mut self) -> Result<Option<Update>> {
        let Some(mut update) = self.station.update(Duration::ZERO)? else { return Ok(None) };
        self.orders.1 = update.orders_done;
        self.outcomes.extend(update.outcomes.iter().cloned());
        while self.outcomes.len() > MOST_OUTCOMES {
            self.outcomes.pop_first();
        }
        if let Some((name, content)) = update.panel.take() {
            self.panel = Some((name, content.into()));
        }
        if update.edition.is_some() {
            self.tapped.clear();
        }
        Ok(Some(update))
    }

    /// The name under which the journal has what is done here.
    pub(crate) fn user(&self) -> &str {
        &self.user
    }

    /// Why what takes this role cannot be done now, if it cannot.
    pub(crate) fn may(&self, _role: Role) -> Result<(), String> {
        match self.is_travelling {
            true => Err("the window shows the past".into()),
            false => Ok(()),
        }
    }

    pub(crate) fn stall(&self) -> Option<Stall> {
        self.station.stall()
    }

    /// What a device's panel shows, once that is known. Ask in each frame that draws it.
    pub(crate) fn panel(&mut self, name: PanelName) -> Option<Arc<PanelContent>> {
        let content = self.panel.as_ref().filter(|(own, _)| *own == name).map(|(_, it)| it.clone());
        self.wanted = Some(name);
        content
    }

    /// Has the plant send the traces and the panel that this frame has drawn, and no others.
    pub(crate) fn end_frame(&mut self, traced: Vec<SignalId>) {
        let wanted = self.wanted.take();
        if wanted != self.watched {
            self.station.watch(wanted.clone());
            (self.watched, self.panel) = (wanted, None);
            self.orders.0 += 1;
        }
        if traced != self.tapped {
            self.station.tap(traced.clone());
            self.tapped = traced;
            self.orders.0 += 1;
        }
    }

    /// Whether the plant has dealt with all orders.
    pub(crate) fn is_settled(&self) -> bool {
        self.orders.0 == self.orders.1
    }

    pub(crate) fn command(&mut self, action: Action) -> CommandId {
        self.orders.0 += 1;
        self.station.command(action, &self.user)
    }

    pub(crate) fn outcome(&self, command: CommandId) -> Option<&Outcome> {
        self.outcomes.get(&command)
    }

    pub(crate) fn note(&mut self, event: Event) {
        self.orders.0 += 1;
        self.station.note(event);
    }

    pub(crate) fn resume(&mut self, duration: Duration) {
        self.orders.0 += 1;
        self.station.resume(duration);
    }

    pub(crate) fn stop(&mut self) -> Result<()> {
        self.station.stop().map(drop)
    }
}
