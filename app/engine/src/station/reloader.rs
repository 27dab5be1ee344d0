//! Watches the plugins' libraries and the project's files, and has the plant follow them.
//!
//! A build that was rejected is tried again with each edit of the project, and a rejected edit
//! with each build, because each may be waiting for the other.

use super::Order;
use crate::access::{Accounts, Gate};
use crate::plant::{Cause, Change, Edition, Revision};
use crate::plugins::{LoadedPlugin, Plugins};
use crate::project::{DevicePlan, Files, Location, Project, Report};
use crate::watch::{Debounce, POLL, Watchlist};
use anyhow::{Result, anyhow, bail};
use crossbeam_channel::{Receiver, Sender};
use leitstand_plugin_api::Manifest;
use std::any::Any;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

/// Reads what the plant's owner needs besides the plant, such as screens.
pub type ReadExtra = fn(&mut Files, &Project) -> Box<dyn Any + Send>;

/// The files that a project was read from, and how to read them again.
pub struct Sources {
    location: Location,
    watchlist: Watchlist,
    read_extra: ReadExtra,
}

impl Sources {
    pub fn new(files: &Files, read_extra: ReadExtra) -> Self {
        Self { location: files.location().clone(), watchlist: files.watchlist.clone(), read_extra }
    }
}

/// Why the project's files are not used.
struct Refusal {
    report: Report,
    /// False if they are sound, but a device does not start.
    has_errors: bool,
    watchlist: Watchlist,
}

pub(super) struct Reloader {
    sources: Sources,
    plugins: Plugins,
    orders: Sender<Order>,
    gate: Gate,
    project: Arc<Project>,
    /// Those of the project, or later ones for rebuilt plugins.
    plans: Vec<Arc<DevicePlan>>,
    /// Builds that load, and are not in use.
    pending: Vec<LoadedPlugin>,
    /// Whether the project's files are ahead of the plant.
    is_edited: bool,
}

impl Reloader {
    pub(super) fn new(
        project: Arc<Project>,
        sources: Sources,
        plugins: Plugins,
        (orders, gate): (Sender<Order>, Gate),
    ) -> Self {
        let plans = project.devices.clone();
        Self {
            sources,
            plugins,
            orders,
            gate,
            project,
            plans,
            pending: Vec::new(),
            is_edited: false,
        }
    }

    /// Runs until `stop` closes.
    pub(super) fn run(mut self, stop: &Receiver<()>) {
        if std::panic::catch_unwind(AssertUnwindSafe(|| self.watch(stop))).is_err() {
            let cause = "reloading has panicked, and nothing is followed until a restart";
            self.tell(Order::Project(Some(failure(cause))));
        }
    }

    fn watch(&mut self, stop: &Receiver<()>) {
        let (mut libraries, mut files) = (Debounce::default(), Debounce::default());
        while stop.recv_timeout(POLL).is_err_and(|error| error.is_timeout()) {
            let (seen, now) = self.plugins.look();
            if libraries.has_changed(&seen, now) {
                self.follow_builds();
            }
            let watchlist = &self.sources.watchlist;
            if files.has_changed(&watchlist.seen, watchlist.look()) {
                self.follow_edit();
            }
        }
    }

    fn tell(&self, order: Order) {
        // If the plant has stopped, so will this thread.
        let _ = self.orders.send(order);
    }

    fn follow_builds(&mut self) {
        for (file, plugin) in self.plugins.load_changed() {
            self.pending.retain(|pending| pending.file.as_ref() != Some(&file));
            match plugin {
                Ok(plugin) if self.plugins.is_shadowed(&plugin) => {}
                Ok(plugin) => {
                    let result = self.try_build(&plugin);
                    self.judge(&plugin, result);
                }
                Err(error) => {
                    self.tell(Order::Judge {
                        file,
                        name: None,
                        rejection: Some(format!("{error:#}")),
                    });
                }
            }
        }
    }

    fn judge(&mut self, plugin: &LoadedPlugin, result: Result<()>) {
        self.pending.retain(|pending| pending.manifest.name != plugin.manifest.name);
        match result {
            Ok(()) => self.plugins.adopt(plugin),
            Err(_) => self.pending.push(plugin.clone()),
        }
        self.tell(Order::Judge {
            file: plugin.file.clone().unwrap_or_default(),
            name: Some(plugin.manifest.name.clone()),
            rejection: result.err().map(|error| format!("{error:#}")),
        });
    }

    /// The files are read again only if need be, for that takes long in a large project.
    fn try_build(&mut self, plugin: &LoadedPlugin) -> Result<()> {
        let name = &plugin.manifest.name;
        let running = self.plugins.named(name).map(|it| it.manifest).unwrap_or_default();
        let role = |it: &Manifest| (it.always, it.history, it.alarms, it.signal_keys.clone());
        let read_again = |reloader: &mut Self| {
            reloader
                .try_files(std::slice::from_ref(plugin))
                .map_err(|it| anyhow!(it.report.headline()))
        };
        if role(&running) != role(&plugin.manifest) {
            return read_again(self);
        }
        if self.is_edited && read_again(self).is_ok() {
            return Ok(());
        }
        let from_file = self.plans.iter().filter(|plan| plan.plugin.file == plugin.file);
        if let Some(old) = from_file.map(|plan| &plan.plugin.manifest.name).find(|old| *old != name)
        {
            bail!("it now calls itself `{name}`, and the project uses `{old}`");
        }
        let users = self.plans.iter().filter(|plan| plan.plugin.manifest.name == *name);
        match users.map(|plan| plan.with(plugin).map(Arc::new)).collect::<Result<Vec<_>>>() {
            Ok(renewed) => {
                self.apply(renewed.clone(), None)?;
                self.plans.retain(|plan| plan.plugin.manifest.name != *name);
                self.plans.extend(renewed);
                Ok(())
            }
            // Only the files can say in which line.
            Err(_) if !self.is_edited => read_again(self),
            Err(error) => Err(error),
        }
    }

    /// Tries the files with all pending builds, with each, and with none.
    fn follow_edit(&mut self) {
        self.is_edited = true;
        self.pending.retain(|pending| pending.file.as_ref().is_some_and(|file| file.exists()));
        let pending = self.pending.clone();
        let each = pending.chunks(1).filter(|_| pending.len() > 1);
        let tries = [pending.as_slice()].into_iter().filter(|all| !all.is_empty()).chain(each);
        let mut closest: Option<Report> = None;
        for builds in tries.chain([&[][..]]) {
            match self.try_files(builds) {
                Ok(()) => return builds.iter().for_each(|plugin| self.judge(plugin, Ok(()))),
                Err(Refusal { report, has_errors, watchlist }) => {
                    self.sources.watchlist = watchlist;
                    // The user most likely meant those builds with which the least is wrong.
                    let is_closer = closest.as_ref().is_none_or(|it| report.errors < it.errors);
                    if is_closer && (has_errors || builds.is_empty()) {
                        closest = Some(report);
                    }
                }
            }
        }
        self.follow_accounts();
        self.tell(Order::Project(closest));
    }

    /// A mistake in another file must not keep a removed account alive. But only a sound project
    /// does without accounts, for its whole folder may be gone.
    fn follow_accounts(&mut self) {
        let (mut files, devices) =
            (Files::new(&self.sources.location), Vec::from_iter(self.project.device_names()));
        let accounts = Accounts::read(&mut files, &self.project, &devices);
        if !files.problems().has_errors() && accounts.are_in_use() {
            self.gate.follow_accounts(&accounts.into());
        }
        self.sources.watchlist.seen.extend(files.watchlist.seen);
    }

    /// Reads the project with these builds, and has the plant follow it.
    fn try_files(&mut self, builds: &[LoadedPlugin]) -> Result<(), Refusal> {
        let mut files = Files::new(&self.sources.location);
        let project = Project::read(&mut files, &self.plugins.with(builds));
        let extra = project.as_ref().map(|project| (self.sources.read_extra)(&mut files, project));
        let (report, watchlist) = (files.report(), files.watchlist);
        let Some((project, extra)) = project.zip(extra).filter(|_| report.errors == 0) else {
            return Err(Refusal { report, has_errors: true, watchlist });
        };

        let (kept, renewed): (Vec<_>, Vec<_>) = project.devices.iter().cloned().partition(|plan| {
            let old = self.plans.iter().find(|old| old.key() == plan.key());
            old.is_some_and(|old| plan.is_like(&project.catalog, old, &self.project.catalog))
        });
        kept.iter().for_each(|plan| drop(plan.take_checked()));
        let project = Arc::new(project);
        let edition = Edition { project: project.clone(), warnings: report, extra };
        if let Err(error) = self.apply(renewed, Some(Revision::new(&self.project, edition))) {
            let report = failure(&format!("{error:#}"));
            return Err(Refusal { report, has_errors: false, watchlist });
        }
        (self.plans, self.project) = (project.devices.clone(), project);
        (self.sources.watchlist, self.is_edited) = (watchlist, false);
        self.tell(Order::Project(None));
        Ok(())
    }

    fn apply(&self, renewed: Vec<Arc<DevicePlan>>, revision: Option<Revision>) -> Result<()> {
        let (asker, verdict) = crossbeam_channel::bounded(1);
        self.tell(Order::Change(Box::new(Change {
            renewed,
            revision,
            cause: Cause::Reload(Some(asker)),
        })));
        verdict.recv().unwrap_or_else(|_| Err(anyhow!("the plant has stopped")))
    }
}

fn failure(cause: &str) -> Report {
    Report { errors: 1, warnings: 0, text: format!("error: {cause}\n\n") }
}
