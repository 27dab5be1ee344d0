//! Two plugins that join the examples: one tallies all that is published, and one fails on request.

use leitstand_plugin_api::abi::Entry;
use leitstand_plugin_api::{
    Catalog, ConsoleCall, Manifest, Plugin, Result, Sample, Setup, Step, Stop, Value,
};
use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex, PoisonError};

pub(crate) static WITNESS: Entry = Entry::of::<Witness>();
pub(crate) static SABOTEUR: Entry = Entry::of::<Saboteur>();

/// By signal, of all instances that have stopped.
static TALLIES: Mutex<BTreeMap<String, Tally>> = Mutex::new(BTreeMap::new());

pub(crate) fn tallies() -> BTreeMap<String, Tally> {
    TALLIES.lock().unwrap_or_else(PoisonError::into_inner).clone()
}

/// Stands for a set of samples, in any order.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Tally {
    pub(crate) count: u64,
    sum: u64,
}

impl Tally {
    pub(crate) fn add(&mut self, sample: Sample<'_>) {
        let mut hasher = DefaultHasher::new();
        (sample.time(), sample.quality().to_bits()).hash(&mut hasher);
        match sample.value() {
            Some(Value::Array(values)) => {
                values.iter().for_each(|it| it.to_bits().hash(&mut hasher))
            }
            Some(Value::Float(value)) => value.to_bits().hash(&mut hasher),
            Some(Value::Int(value)) => value.hash(&mut hasher),
            other => other.map(|it| it.to_string()).hash(&mut hasher),
        }
        self.merge(Self { count: 1, sum: hasher.finish() });
    }

    fn merge(&mut self, other: Self) {
        (self.count, self.sum) = (self.count + other.count, self.sum.wrapping_add(other.sum));
    }
}

struct Witness {
    signals: Arc<Catalog>,
    tallies: Vec<Tally>,
}

impl Plugin for Witness {
    fn manifest() -> Manifest {
        Manifest::new("witness", "1", "Tallies all samples").always_runs().signal_key("archive")
    }

    /// It leaves out the signals of which the project has the archive keep less.
    fn new(setup: &mut Setup) -> Option<Self> {
        let (signals, thinned) = (setup.catalog(), setup.keyed());
        let whole =
            signals.iter().filter(|signal| thinned.iter().all(|it| it.signal.id != signal.id));
        whole.for_each(|signal| setup.subscribe(signal.id));
        Some(Self { tallies: vec![Tally::default(); signals.len()], signals })
    }

    fn step(&mut self, step: &mut Step) -> Result {
        step.samples().for_each(|sample| self.tallies[sample.signal().index()].add(sample));
        Ok(())
    }

    fn stop(&mut self, _: &mut Stop) -> Result {
        let mut all = TALLIES.lock().unwrap_or_else(PoisonError::into_inner);
        for (signal, tally) in self.signals.iter().zip(&self.tallies).filter(|it| it.1.count > 0) {
            all.entry(signal.name.clone()).or_default().merge(*tally);
        }
        Ok(())
    }
}

struct Saboteur {
    fails: bool,
}

impl Plugin for Saboteur {
    fn manifest() -> Manifest {
        Manifest::new("saboteur", "1", "Fails on request")
            .always_runs()
            .console_command("fail", "Fails")
    }

    fn new(_: &mut Setup) -> Option<Self> {
        Some(Self { fails: false })
    }

    fn console(&mut self, _: &ConsoleCall, _: &mut Step) -> Result {
        self.fails = true;
        Ok(())
    }

    fn step(&mut self, _: &mut Step) -> Result {
        if self.fails { Err("it was told to".into()) } else { Ok(()) }
    }
}
