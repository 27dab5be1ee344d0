//! Turns whatever goes wrong in a plugin's code into words.

use crate::Result;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    /// Where this thread has last panicked, which the payload does not say.
    static PLACE: Cell<Option<String>> = const { Cell::new(None) };
}

/// Runs `work`, and describes its error with all causes, or its panic with the place.
#[inline]
pub(crate) fn catch<T>(work: impl FnOnce() -> Result<T>) -> Result<T, String> {
    // A library has a standard library of its own, and so its own hook.
    static HOOK: Once = Once::new();
    if !HOOK.is_completed() && !std::thread::panicking() {
        HOOK.call_once(note_places);
    }
    let described = || work().map_err(|error| with_causes(&*error));
    panic::catch_unwind(AssertUnwindSafe(described)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or_else(|| panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
        let place = PLACE.try_with(Cell::take).ok().flatten().unwrap_or_default();
        Err(format!("panicked{place}: {text}"))
    })
}

fn note_places() {
    let earlier = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        let place = panic.location().map(|place| format!(" at {}:{}", place.file(), place.line()));
        let _ = PLACE.try_with(|last| last.set(place));
        earlier(panic);
    }));
}

fn with_causes(error: &(dyn std::error::Error + 'static)) -> String {
    let chain = std::iter::successors(Some(error), |error| error.source());
    chain.map(ToString::to_string).collect::<Vec<_>>().join(": ")
}
