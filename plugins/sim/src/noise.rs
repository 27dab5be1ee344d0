//! Seeded random numbers.

/// A stream of normally distributed numbers.
pub(crate) struct Noise(fastrand::Rng);

impl Noise {
    /// Each name has a stream of its own, so adding a signal leaves the others' noise as it was.
    pub(crate) fn new(seed: u64, name: &str) -> Self {
        // FNV-1a, because the standard hasher may change between Rust versions.
        let mix = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3);
        Self::resume(
            seed.to_le_bytes().into_iter().chain(name.bytes()).fold(0xCBF2_9CE4_8422_2325, mix),
        )
    }

    pub(crate) fn resume(position: u64) -> Self {
        Self(fastrand::Rng::with_seed(position))
    }

    pub(crate) fn position(&self) -> u64 {
        self.0.get_seed()
    }

    /// Mean 0 and standard deviation 1, by Marsaglia's polar method.
    pub(crate) fn normal(&mut self) -> f64 {
        loop {
            let (x, y) = (self.0.f64() * 2.0 - 1.0, self.0.f64() * 2.0 - 1.0);
            let square = x * x + y * y;
            if square > 0.0 && square < 1.0 {
                return x * (-2.0 * square.ln() / square).sqrt();
            }
        }
    }
}
