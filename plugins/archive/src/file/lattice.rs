//! Finds the counts of a converter in floats that were scaled from them.

/// The usual counts of a full range.
const FULL_SCALES: [u32; 12] =
    [4095, 4096, 1023, 1024, 16_383, 16_384, 27_648, 32_767, 32_768, 65_535, 65_536, 255];
/// So many values are looked at to guess the lattice.
const PROBE: usize = 192;

/// Count `k` stands for `low + k * span / full`, worked out in this order, as a `scale` does.
#[derive(Clone, Copy)]
pub(super) struct Lattice {
    pub(super) low: f64,
    pub(super) span: f64,
    pub(super) full: f64,
}

impl Lattice {
    #[inline]
    pub(super) fn value(&self, count: i64) -> f64 {
        self.low + count as f64 * self.span / self.full
    }

    /// The nearest count, and by how many floats `value` differs from that count's.
    #[inline]
    pub(super) fn split(&self, value: f64) -> (i64, i64) {
        let exact = (value - self.low) * (self.full / self.span);
        let count = (exact + 0.5_f64.copysign(exact)) as i64;
        (count, value.to_bits().wrapping_sub(self.value(count).to_bits()).cast_signed())
    }

    /// Reverses [`Self::split`], for any lattice and any value.
    #[inline]
    pub(super) fn join(&self, count: i64, error: i64) -> f64 {
        f64::from_bits(self.value(count).to_bits().wrapping_add_signed(error))
    }

    /// One on which the values seem to lie: if possible with round ends, which hits them exactly.
    pub(super) fn guess(values: &[f64]) -> Option<Self> {
        let spread = values.iter().step_by(values.len().div_ceil(PROBE).max(1));
        let mut probe: Vec<f64> = spread.copied().filter(|value| value.is_finite()).collect();
        probe.sort_unstable_by(f64::total_cmp);
        probe.dedup();
        let (low, high) = (*probe.first().filter(|_| probe.len() >= 4)?, *probe.last()?);
        let least = probe.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::INFINITY, f64::min);
        let plain = Self { low, span: high - low, full: ((high - low) / least).round() };
        let step = plain.span / plain.full;
        let is_near =
            |value: &f64| (plain.value(plain.split(*value).0) - value).abs() < step * 1e-4;
        if !(plain.span * plain.full).is_finite() || plain.full > 1e7 || !probe.iter().all(is_near)
        {
            return None;
        }
        let round = FULL_SCALES.into_iter().filter_map(|full| {
            let (unit, full) =
                (10_f64.powi((step * f64::from(full)).log10().floor() as i32 - 2), f64::from(full));
            let decimal = move |units: f64| {
                if unit < 1.0 { units / unit.recip().round() } else { units * unit }
            };
            let span = decimal((step * full / unit).round());
            let lows = (0..=1000)
                .map(move |below| decimal((low / unit + 1e-6).floor() - f64::from(below)));
            let lows = lows.take_while(move |low| low + span >= high - step);
            ((span / full - step).abs() < step * 1e-7)
                .then(|| lows.map(move |low| Self { low, span, full }))
        });
        let is_exact = |lattice: &Self| probe.iter().all(|value| lattice.split(*value).1 == 0);
        Some(round.flatten().find(is_exact).unwrap_or(plain))
    }
}
