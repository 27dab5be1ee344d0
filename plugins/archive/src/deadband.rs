//! Leaves out the samples that differ too little from the last one kept.

use leitstand_plugin_api::{Batch, Catalog, Reading, Samples, SignalId};
use std::collections::{BTreeMap, HashMap};

/// Indexed by signal, and empty if none has a deadband.
pub(crate) struct Deadbands(Vec<Option<(f64, Reading)>>);

/// The last sample kept of each signal, by name.
pub(crate) type Memory = BTreeMap<String, Reading>;

impl Deadbands {
    pub(crate) fn new(
        widths: &HashMap<SignalId, f64>,
        catalog: &Catalog,
        mut memory: Memory,
    ) -> Self {
        let bands = catalog.iter().filter(|_| !widths.is_empty()).map(|signal| {
            Some((*widths.get(&signal.id)?, memory.remove(&signal.name).unwrap_or_default()))
        });
        Self(bands.collect())
    }

    pub(crate) fn memory(&self, catalog: &Catalog) -> Memory {
        let bands = catalog.iter().zip(&self.0);
        bands
            .filter_map(|(signal, band)| Some((signal.name.clone(), band.as_ref()?.1.clone())))
            .collect()
    }

    /// A change of quality, a late sample and a value that is no finite number always pass.
    pub(crate) fn filter(&mut self, samples: Samples<'_>, kept: &mut Batch) {
        if self.0.is_empty() {
            return kept.append(samples);
        }
        for sample in samples {
            if let Some(Some((width, last))) = self.0.get_mut(sample.signal().index())
                && sample.time() >= last.time
            {
                let is_near = sample
                    .number()
                    .zip(last.number())
                    .is_some_and(|(new, old)| (new - old).abs() <= *width);
                if is_near && sample.quality() == last.quality {
                    continue;
                }
                *last = sample.into();
            }
            kept.copy(sample);
        }
    }
}
