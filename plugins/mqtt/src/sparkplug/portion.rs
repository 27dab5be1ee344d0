//! How much history goes into one piece. A ping waits behind a piece, so one that is too large for
//! the link ends the connection, and would do so each time.

use std::time::Duration;

#[derive(Clone, Copy)]
pub(super) struct Portion(usize);

impl Portion {
    pub(super) const FULL: Self = Self(256 << 10);
    const LEAST: usize = 2 << 10;

    /// As near to what a peer wants as is allowed.
    pub(super) fn near(bytes: usize) -> Self {
        Self(bytes.clamp(Self::LEAST, Self::FULL.0))
    }

    pub(super) fn bytes(self) -> usize {
        self.0
    }

    pub(super) fn note_loss(&mut self) {
        *self = Self::near(self.0 / 2);
    }

    /// A ping may take half of `timeout`. The next piece grows if it would take half of that.
    pub(super) fn note_arrival(&mut self, took: Duration, timeout: Duration) {
        if took < timeout / 8 {
            *self = Self::near(self.0 * 2);
        }
    }
}
