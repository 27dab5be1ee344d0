//! A plugin's own threads, for all that blocks: sockets, serial ports, disks.

use crate::abi::catch;
use crate::{Result, Waker};
use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

/// How many messages may wait in each direction.
const ROOM: usize = 4096;

/// The plugin's end of a thread that [`Start::spawn`](crate::Start::spawn) has started. The thread
/// sends reports `R` and takes orders `O`. The default has no thread behind it.
///
/// ```
/// # use leitstand_plugin_api::{Output, Reason, Result, Start, Step, Worker};
/// # use std::time::Duration;
/// # fn read_sensor() -> std::io::Result<f64> { Ok(1.0) }
/// # struct Sensor { worker: Worker<Option<f64>>, output: Output<f64> }
/// # impl Sensor {
/// fn start(&mut self, start: &Start) -> Result {
///     // A test on the virtual clock must not touch the hardware.
///     if !start.is_virtual() {
///         self.worker = start.spawn("poll", |thread| {
///             while thread.sleep(Duration::from_secs(1)) {
///                 thread.send(read_sensor().ok());
///             }
///             Ok(())
///         })?;
///     }
///     Ok(())
/// }
///
/// fn step(&mut self, step: &mut Step) -> Result {
///     for reading in self.worker.receive() {
///         match reading {
///             Some(value) => step.set(self.output, value),
///             None => step.set_bad(self.output, Reason::OFFLINE),
///         }
///     }
///     Ok(())
/// }
/// # }
/// ```
pub struct Worker<R, O = ()>(Arc<Shared<R, O>>);

/// The thread's end of a [`Worker`].
pub struct Thread<R, O = ()> {
    shared: Arc<Shared<R, O>>,
    waker: Waker,
}

struct Shared<R, O> {
    state: Mutex<State<R, O>>,
    changed: Condvar,
}

struct State<R, O> {
    reports: Vec<R>,
    orders: VecDeque<O>,
    is_wanted: bool,
    failure: Option<String>,
}

impl<R, O> Shared<R, O> {
    fn lock(&self) -> MutexGuard<'_, State<R, O>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits while the thread is wanted and `is_idle` holds.
    fn wait(
        &self,
        at_most: Duration,
        is_idle: impl Fn(&State<R, O>) -> bool,
    ) -> MutexGuard<'_, State<R, O>> {
        let waits = |state: &mut State<R, O>| state.is_wanted && is_idle(state);
        let waited = self.changed.wait_timeout_while(self.lock(), at_most, waits);
        waited.unwrap_or_else(PoisonError::into_inner).0
    }
}

impl<R, O> Default for Worker<R, O> {
    fn default() -> Self {
        let state =
            State { reports: Vec::new(), orders: VecDeque::new(), is_wanted: false, failure: None };
        Self(Arc::new(Shared { state: Mutex::new(state), changed: Condvar::new() }))
    }
}

impl<R, O> Worker<R, O> {
    /// All that the thread has sent since the last call. It never blocks.
    pub fn receive(&self) -> Vec<R> {
        let reports = std::mem::take(&mut self.0.lock().reports);
        if reports.len() >= ROOM {
            self.0.changed.notify_all();
        }
        reports
    }

    /// Takes back the orders that the thread has not received: to refuse them when a link is
    /// lost, or to save them in [`Plugin::stop`](crate::Plugin::stop).
    pub fn take_back(&self) -> Vec<O> {
        self.0.lock().orders.drain(..).collect()
    }

    /// Gives the thread an order, or hands it back if the thread has ended or 4,096 are waiting.
    pub fn send(&self, order: O) -> Result<(), O> {
        let mut state = self.0.lock();
        if !state.is_wanted || state.orders.len() >= ROOM {
            return Err(order);
        }
        state.orders.push_back(order);
        self.0.changed.notify_all();
        Ok(())
    }
}

impl<R, O> Thread<R, O> {
    /// False once the instance is stopping. The thread must then return soon.
    pub fn is_wanted(&self) -> bool {
        self.shared.lock().is_wanted
    }

    /// Waits for `duration` of real time, but only while the thread is wanted. Says whether it is.
    pub fn sleep(&self, duration: Duration) -> bool {
        self.shared.wait(duration, |_| true).is_wanted
    }

    /// The next order, if one comes within `patience`. Once the thread is no longer wanted, it
    /// gives those that are left, and never waits.
    pub fn receive(&self, patience: Duration) -> Option<O> {
        self.shared.wait(patience, |state| state.orders.is_empty()).orders.pop_front()
    }

    /// Sends a report and has the plugin stepped. It waits while 4,096 have not been taken.
    pub fn send(&self, report: R) {
        self.shared.wait(Duration::MAX, |state| state.reports.len() >= ROOM).reports.push(report);
        self.waker.wake();
    }
}

/// What can be done with a thread without knowing its messages.
trait Control: Send + Sync {
    fn dismiss(&self);
    fn failure(&self) -> Option<String>;
}

impl<R: Send, O: Send> Control for Shared<R, O> {
    fn dismiss(&self) {
        self.lock().is_wanted = false;
        self.changed.notify_all();
    }

    fn failure(&self) -> Option<String> {
        self.lock().failure.take()
    }
}

/// The threads of one instance. None outlives it.
#[derive(Default)]
pub(crate) struct Crew(Vec<Member>);

/// With its handle until it has ended.
type Member = (Arc<dyn Control>, Option<JoinHandle<()>>);

impl Crew {
    pub(crate) fn spawn<R: Send + 'static, O: Send + 'static>(
        &mut self,
        name: &str,
        waker: Waker,
        work: impl FnOnce(&Thread<R, O>) -> Result + Send + 'static,
    ) -> Result<Worker<R, O>> {
        let worker = Worker::default();
        worker.0.lock().is_wanted = true;
        let (thread, label) = (Thread { shared: worker.0.clone(), waker }, name.to_string());
        let handle = std::thread::Builder::new().name(name.into()).spawn(move || {
            let failure = catch(|| work(&thread)).err();
            let mut state = thread.shared.lock();
            state.is_wanted = false;
            state.failure = failure.map(|cause| format!("its thread `{label}` ended: {cause}"));
            drop(state);
            thread.waker.wake();
        })?;
        self.0.push((worker.0.clone(), Some(handle)));
        Ok(worker)
    }

    /// Fails if a thread has.
    pub(crate) fn check(&self) -> Result {
        self.0.iter().find_map(|(thread, _)| thread.failure()).map_or(Ok(()), |it| Err(it.into()))
    }

    /// Ends all threads, and says whether there were any.
    pub(crate) fn dismiss(&mut self) -> bool {
        self.0.iter().for_each(|(thread, _)| thread.dismiss());
        // They catch their own panics.
        self.0.iter_mut().filter_map(|(_, handle)| handle.take()).for_each(|it| _ = it.join());
        !self.0.is_empty()
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        self.dismiss();
    }
}
