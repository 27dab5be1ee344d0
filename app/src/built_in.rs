//! The standard plugins.

use leitstand_plugin_api::abi::Entry;

/// They serve where their libraries are not beside the program, as after `cargo install`.
pub(crate) static PLUGINS: [&Entry; 15] = [
    &leitstand_archive::PLUGIN,
    &leitstand_camac::PLUGIN,
    &leitstand_components::PLUGIN,
    &leitstand_dialogs::PLUGIN,
    &leitstand_health::PLUGIN,
    &leitstand_modbus::PLUGIN,
    &leitstand_mqtt::PLUGIN,
    &leitstand_opcua::PLUGIN,
    &leitstand_pearl::PLUGIN,
    &leitstand_pr320::PLUGIN,
    &leitstand_prokon::PLUGIN,
    &leitstand_replay::PLUGIN,
    &leitstand_s305::PLUGIN,
    &leitstand_sim::PLUGIN,
    &leitstand_spectrum::PLUGIN,
];
