//! The SDK as a plugin's author meets it.

use leitstand_plugin_api::abi::Entry;
use leitstand_plugin_api::harness::Harness;
use leitstand_plugin_api::{Manifest, Outcome, Output, Plugin, Result, Setup, SignalId};
use leitstand_plugin_api::{Start, Step, Stop, Worker, config};
use std::path::Path;
use std::time::Duration;

#[path = "../examples/counter.rs"]
mod counter;

const COUNTER: &str = "device.input = 'run'
                       signal.run.type = 'bool'
                       signal.starts = { type = 'int', source = {} }";

fn switch(counter: &mut Harness) {
    [true, false, true, true, false, true].into_iter().for_each(|on| counter.feed("run", on));
}

#[test]
fn the_smallest_useful_plugin_fits_in_40_lines_and_works() {
    assert!(include_str!("../examples/counter.rs").lines().count() <= 40);
    let mut counter = Harness::new(&counter::PLUGIN, COUNTER);
    switch(&mut counter);
    assert_eq!(counter.number("starts"), 2.0);
    Harness::prove_reload(&counter::PLUGIN, COUNTER, "", switch);
}

#[test]
fn handles_check_names_and_types() {
    for (from, to, error) in [
        ("'run'", "'rum'", "unknown signal `rum`"),
        ("'bool'", "'float'", "`run` is float, and bool is needed"),
        ("'int'", "'text'", "this gives int, and `starts` is text"),
        ("{}", "{ port = 1 }", "unknown key `port`"),
    ] {
        let started = Harness::start(&counter::PLUGIN, &COUNTER.replace(from, to), Path::new(""));
        assert_eq!(started.err(), Some(vec![error.into()]));
    }
}

/// Adds up what is written to it. It either saves nothing, or its signal's number too.
struct Careless<const SAVES: bool>(Output<i64>, (Option<SignalId>, i64));

impl<const SAVES: bool> Plugin for Careless<SAVES> {
    fn manifest() -> Manifest {
        Manifest::new("careless", "1", "")
    }

    fn new(setup: &mut Setup) -> Option<Self> {
        let (output, config::Empty { .. }) = setup.outputs().pop()?;
        setup.writable(output);
        Some(Self(output, (None, 0)))
    }

    fn start(&mut self, start: &Start) -> Result {
        self.1 = start.restore(1)?.unwrap_or((Some(self.0.into()), 0));
        Ok(())
    }

    fn step(&mut self, step: &mut Step) -> Result {
        if let (Some(more), (Some(signal), sum)) = (step.accept(self.0), &mut self.1) {
            *sum += more;
            step.publish(*signal, *sum);
        }
        Ok(())
    }

    fn stop(&mut self, stop: &mut Stop) -> Result {
        if SAVES { stop.save(1, &self.1) } else { Ok(()) }
    }
}

fn add_twice(plugin: &mut Harness) {
    assert_eq!(
        [2, 3].map(|more| plugin.write("starts", more)),
        [Some(Outcome::Done), Some(Outcome::Done)]
    );
}

#[test]
#[should_panic(expected = "undisturbed: starts: Reading { value: Some(Int(5))")]
fn the_proof_finds_state_that_is_not_saved() {
    static PLUGIN: Entry = Entry::of::<Careless<false>>();
    Harness::prove_reload(&PLUGIN, COUNTER, "", add_twice);
}

#[test]
#[should_panic(expected = "a reload changes what the plugin does")]
fn the_proof_finds_a_saved_signal_number() {
    static PLUGIN: Entry = Entry::of::<Careless<true>>();
    Harness::prove_reload(&PLUGIN, COUNTER, "", add_twice);
}

/// Has a thread count up to each number that is written, far faster than it is stepped.
struct Threaded(Output<i64>, Worker<i64, i64>);

impl Plugin for Threaded {
    fn manifest() -> Manifest {
        Manifest::new("threaded", "1", "")
    }

    fn new(setup: &mut Setup) -> Option<Self> {
        let (output, config::Empty { .. }) = setup.outputs().pop()?;
        setup.writable(output);
        Some(Self(output, Worker::default()))
    }

    fn start(&mut self, start: &Start) -> Result {
        self.1 = start.spawn("count", |thread| {
            while let Some(last) = thread.receive(Duration::MAX) {
                (1..=last).for_each(|count| thread.send(count));
            }
            Ok(())
        })?;
        Ok(())
    }

    fn step(&mut self, step: &mut Step) -> Result {
        if let Some(last) = step.accept(self.0) {
            self.1.send(last).map_err(|_| "the thread has ended")?;
        }
        self.1.receive().into_iter().for_each(|count| step.set(self.0, count));
        Ok(())
    }
}

#[test]
fn all_that_a_thread_sends_is_published_before_a_reload() {
    static PLUGIN: Entry = Entry::of::<Threaded>();
    let mut plugin = Harness::new(&PLUGIN, COUNTER);
    plugin.write("starts", 50_000);
    plugin.await_threads(|plugin| !plugin.samples("starts").is_empty());
    plugin.reload();
    let counts = plugin.samples("starts").into_iter().filter_map(|sample| sample.number());
    assert!(counts.eq((1..=50_000).map(f64::from)));
}

#[test]
fn a_write_to_a_scaled_int_is_rounded_and_one_to_a_plain_int_is_not() {
    static PLUGIN: Entry = Entry::of::<Careless<false>>();
    let scaled = COUNTER.replace("'int'", "'float', scale = { raw = [0, 4095], value = [0, 20] }");
    let mut plugin = Harness::new(&PLUGIN, &scaled);
    assert_eq!(
        (plugin.write("starts", 2047.5), plugin.number("starts")),
        (Some(Outcome::Done), 2048.0)
    );
    let refused = Outcome::Refused("the device takes only int".into());
    assert_eq!(Harness::new(&PLUGIN, COUNTER).write("starts", 2.5), Some(refused));
}

#[test]
fn the_harness_refuses_what_a_plugin_has_not_declared() {
    let mut counter = Harness::new(&counter::PLUGIN, COUNTER);
    assert_eq!(
        counter.write("starts", 1),
        Some(Outcome::Refused("`starts` is not writable".into()))
    );
    assert_eq!(counter.console("reset"), Outcome::Refused("unknown command `reset`".into()));
}

#[test]
#[should_panic(expected = "does not know the key `sorce` of `starts`")]
fn the_harness_ignores_no_key() {
    Harness::new(&counter::PLUGIN, &COUNTER.replace("source", "sorce"));
}
