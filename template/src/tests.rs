use crate::PLUGIN;
use leitstand_plugin_api::harness::Harness;
use std::time::Duration;

const PLANT: &str = "
    device = { heater = 'heater', room = 20 }
    signal.heater = { type = 'float' }
    signal.temperature = { type = 'float', source = {} }
";

#[test]
fn it_settles_two_kelvin_above_the_room_for_each_percent() {
    let mut oven = Harness::new(&PLUGIN, PLANT);
    oven.feed("heater", 50.0);
    oven.advance(Duration::from_secs(600));
    assert_eq!(oven.number("temperature").round(), 120.0);
}

#[test]
fn a_reload_changes_nothing() {
    Harness::prove_reload(&PLUGIN, PLANT, ".", |oven| {
        oven.feed("heater", 80.0);
        oven.advance(Duration::from_secs(5));
        oven.operate("quench", true);
        oven.advance(Duration::from_secs(5));
    });
}
