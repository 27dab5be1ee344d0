//! What the user sees: the truth behind the sensors.

use crate::model::Model;
use leitstand_plugin_api::panel::{Panel, Tone};

pub(crate) const NAME: &str = "Model";

pub(crate) fn describe(model: &Model, panel: &mut Panel) {
    panel.text("True values are free of noise and sensor faults. Faults are injected from a signal's faceplate.").tone(Tone::Weak);
    let rows = model.outputs().map(|(signal, block, value, faults)| {
        let value = value.map_or("waits for its inputs".into(), |value| format!("{value:.4}"));
        let faults: Vec<_> = faults.into_iter().flatten().collect();
        [signal.into(), block.into(), value, faults.join(", ")]
    });
    panel.table(["Signal", "Block", "True value", "Fault"], rows);
}
