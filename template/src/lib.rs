//! An oven: it warms up with the power of its heater, and cools down to the room.

use leitstand_plugin_api::config::{Empty, Spanned};
use leitstand_plugin_api::panel::Panel;
use leitstand_plugin_api::{Gesture, Input, Manifest, Output, Plugin, Result, Setup};
use leitstand_plugin_api::{Start, Step, Stop, Time, export_plugin};
use serde::{Deserialize, Serialize};
use std::time::Duration;

const PERIOD: Duration = Duration::from_millis(200);

/// The keys of `[device.oven]`. Mistakes in them are reported with file and line.
#[derive(Deserialize)]
struct Config {
    heater: Spanned<String>,
    room: f64,
}

/// What outlasts a reload. With `default`, it may gain fields.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct State {
    above_room: f64,
    ticked: Option<Time>,
}

struct Oven {
    config: Config,
    heater: Input<f64>,
    outputs: Vec<(Output<f64>, Empty)>,
    state: State,
}

impl Plugin for Oven {
    fn manifest() -> Manifest {
        Manifest::new("my-plugin", env!("CARGO_PKG_VERSION"), "An oven")
    }

    fn new(setup: &mut Setup) -> Option<Self> {
        setup.offer_panel("Oven");
        let (outputs, config) = (setup.outputs(), setup.config::<Config>()?);
        let heater = setup.input(&config.heater)?;
        Some(Self { config, heater, outputs, state: State::default() })
    }

    fn start(&mut self, start: &Start) -> Result {
        self.state = start.restore(1)?.unwrap_or_default();
        Ok(())
    }

    fn step(&mut self, step: &mut Step) -> Result {
        if step.tick(PERIOD, &mut self.state.ticked) {
            let power = step.get(self.heater).unwrap_or(0.0);
            self.state.above_room += (2.0 * power - self.state.above_room) * 0.01;
            for (output, _) in &self.outputs {
                step.set(*output, self.config.room + self.state.above_room);
            }
        }
        Ok(())
    }

    fn stop(&mut self, stop: &mut Stop) -> Result {
        stop.save(1, &self.state)
    }

    fn panel(&self, panel: &mut Panel) {
        panel.text(format!("{:.1} K above the room", self.state.above_room));
        panel.button("quench", "Quench").confirm();
    }

    fn operate(&mut self, gesture: &Gesture, _: &mut Step) -> Result {
        if gesture.widget == "quench" {
            self.state.above_room = 0.0;
        }
        Ok(())
    }
}

export_plugin!(Oven);

#[cfg(test)]
mod tests;
