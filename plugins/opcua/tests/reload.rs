//! On the virtual clock. `tests/e2e/field` has the device talk to a peer.

use leitstand_plugin_api::harness::Harness;

const PLANT: &str = "device = { url = 'opc.tcp://127.0.0.1' }
    signal.level = { type = 'float', source = { node = 'ns=2;s=Level', writable = true } }";

/// A reload connects anew and so repeats values, which `Harness::prove_reload` would not allow.
#[test]
fn a_reload_keeps_the_stand_ins_values_and_the_links_alarm() {
    let mut device = Harness::new(&leitstand_opcua::PLUGIN, PLANT);
    device.write("level", 3.0);
    device.console("offline");
    device.reload();
    device.console("online");
    assert_eq!(device.number("level"), 3.0);
    let link = device.events.iter().filter(|it| it.condition == "link");
    assert!(link.map(|it| &it.kind).eq(["raised", "cleared"]));
}
