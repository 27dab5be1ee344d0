//! The plugin as a host sees it.

#![allow(clippy::unwrap_used)]

mod console;
mod control;
mod lines;
mod sequences;

use leitstand_components::PLUGIN;
use leitstand_plugin_api::harness::Harness;
use leitstand_plugin_api::{Action, Outcome};
use std::time::Duration;

/// Two simulated components with these sequences, and one without a line.
fn plant(changer: &[&str], oven: &[&str]) -> String {
    format!(
        "[device]
         flags = ['loaded', 'seen']
         command.move = {{ arguments = [{{ name = 'STEPS', range = [1, 5] }}], run = ['wp stride STEPS', 'wc turn', 'setf loaded'] }}

         [device.component.changer]
         limit = '1m'
         data.place.number = 2
         parameters.stride = {{ number = 1, initial = 1 }}
         functions.turn = {{ bit = 0, takes = '10s', sets.place = 'place + stride', fails.open = 'good(door) and door' }}
         functions.home = {{ bit = 1, takes = '2s', sets.place = 0 }}
         errors.jam = {{ code = 17, text = 'the table is jammed' }}
         errors.worn = {{ code = 1, class = 'warning' }}
         errors.burnt = {{ code = 2, class = 'irreparable' }}
         errors.open = {{ code = 3 }}
         sequence = {changer:?}

         [device.component.oven]
         data.runs.number = 2
         parameters.time = {{ number = 4, initial = 5 }}
         functions.heat = {{ bit = 3, takes = 'time', sets.runs = 'runs + 1' }}
         sequence = {oven:?}

         [device.component.counter]

         [signal]
         door.type = 'bool'
         wanted.type = 'int'
         place = {{ type = 'int', source = {{ component = 'changer', data = 'place' }} }}
         stride = {{ type = 'int', source = {{ component = 'changer', parameter = 'stride' }} }}
         ready = {{ type = 'bool', source = {{ component = 'changer', status = 'ready' }} }}
         status = {{ type = 'int', source = {{ component = 'changer', status = 'all' }} }}
         turn = {{ type = 'bool', source = {{ component = 'changer', function = 'turn' }} }}
         locked = {{ type = 'bool', source = {{ component = 'changer', state = 'locked' }} }}
         waits = {{ type = 'text', source = {{ component = 'changer', state = 'waits' }} }}
         runs = {{ type = 'int', source = {{ component = 'oven', data = 2 }} }}
         loaded = {{ type = 'bool', source.flag = 'loaded' }}
         seen = {{ type = 'bool', source.flag = 1 }}
         running = {{ type = 'bool', source.state = 'running' }}"
    )
}

fn stand(changer: &[&str], oven: &[&str]) -> Harness {
    let mut stand = Harness::new(&PLUGIN, &plant(changer, oven));
    pass(&mut stand, 0.5);
    stand
}

fn pass(stand: &mut Harness, seconds: f64) {
    stand.advance(Duration::from_secs_f64(seconds));
}

fn inject(stand: &mut Harness, fault: &str) {
    let action = Action::Inject { signal: stand.id("place"), fault: fault.into() };
    assert_eq!(stand.command(action), Some(Outcome::Done));
}

fn repair(stand: &mut Harness) {
    assert_eq!(stand.command(Action::Repair { signal: stand.id("place") }), Some(Outcome::Done));
}

#[track_caller]
fn enter(stand: &mut Harness, line: &str) {
    assert_eq!(stand.console(line), Outcome::Done, "{line}");
}

fn journal(stand: &Harness) -> Vec<&str> {
    stand.events.iter().map(|event| event.text.as_str()).collect()
}

fn refused(cause: &str) -> Outcome {
    Outcome::Refused(cause.into())
}
