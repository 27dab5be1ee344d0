//! What the plant measures of itself, for the devices that ask.

use super::Plant;
use leitstand_plugin_api::{DeviceVitals, Vitals};
use std::time::Duration;

impl Plant {
    /// An instant has ended so long after it was due, on a clock with this `lead`.
    pub(crate) fn note_lag(&mut self, lag: Duration, lead: Duration) {
        for vitals in self.devices.iter_mut().filter(|it| it.wiring.vitals).map(|it| &mut it.vitals)
        {
            (vitals.lag, vitals.lead) = (vitals.lag.max(lag), lead);
        }
    }

    /// Puts them among the input of a device that is about to be stepped.
    pub(super) fn give_vitals(&mut self, index: usize) {
        let devices = self.devices.iter().map(|device| {
            let mut vitals = DeviceVitals::default();
            (vitals.name, vitals.is_faulty) = (device.name().into(), device.record.is_faulty);
            vitals.queue = if device.reports_queue { device.record.queue } else { 0 };
            vitals
        });
        let (devices, device) = (devices.collect(), &mut self.devices[index]);
        let mut vitals: Vitals = std::mem::take(&mut device.vitals);
        (vitals.devices, device.vitals.lead) = (devices, vitals.lead);
        device.input.vitals = Some(vitals.into());
    }
}
