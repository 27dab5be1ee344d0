use leitstand_plugin_api::*;

/// Counts the rising edges of the signal that the device's key `input` names.
struct Counter {
    input: Input<bool>,
    outputs: Vec<(Output<i64>, config::Empty)>,
    /// The input's last value, and the count.
    state: (bool, i64),
}

impl Plugin for Counter {
    fn manifest() -> Manifest {
        Manifest::new("counter", "1.0.0", "Counts rising edges")
    }
    fn new(setup: &mut Setup) -> Option<Self> {
        #[derive(serde::Deserialize)]
        struct Config {
            input: config::Spanned<String>,
        }
        let Config { input } = setup.config()?;
        Some(Self { input: setup.input(&input)?, outputs: setup.outputs(), state: (true, 0) })
    }
    fn start(&mut self, start: &Start) -> Result {
        self.state = start.restore(1)?.unwrap_or(self.state);
        Ok(())
    }
    fn step(&mut self, step: &mut Step) -> Result {
        for is_on in step.changes(self.input).filter_map(|(_, value)| value) {
            self.state = (is_on, self.state.1 + i64::from(is_on && !self.state.0));
            self.outputs.iter().for_each(|(output, _)| step.set(*output, self.state.1));
        }
        Ok(())
    }
    fn stop(&mut self, stop: &mut Stop) -> Result {
        stop.save(1, &self.state)
    }
}

export_plugin!(Counter);
