//! Watches the plugins' libraries and the project's files, and has the plant follow them.
//!
//! A build that was rejected is tried again with each edit of the project, and a rejected edit
//! with each build, because each may be waiting for the other.

use super::Order;
use crate::plant::{Cause, Change, Edition, Revision};
use crate::plugins::{LoadedPlugin, Plugins};
use crate::project::{DevicePlan, Files, Location, Project, Report};
use crate::watch::{Debounce, POLL, Watchlist};
use anyhow::{Result, anyhow};
use crossbeam_channel::{Receiver, Sender};
use leitstand_plugin_api::Manifest;
use leitstand_plugin_api::abi::Renumbering;
use std::any::Any;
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

pub(super) struct Reloader {
    sources: Sources,
    plugins: Plugins,
    orders: Sender<Order>,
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
        orders: Sender<Order>,
    ) -> Self {
        let plans = project.devices.clone();
        Self { sources, plugins, orders, project, plans, pending: Vec::new(), is_edited: false }
    }

    /// Runs until `stop` closes.
    pub(super) fn run(mut self, stop: &Receiver<()>) {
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
        let running =
            self.plugins.named(&plugin.manifest.name).map(|it| it.manifest).unwrap_or_default();
        let role = |it: &Manifest| (it.always, it.history, it.alarms, it.signal_keys.clone());
        let builds = std::slice::from_ref(plugin);
        let read_again =
            |reloader: &mut Self| reloader.try_files(builds).map_err(|it| anyhow!(it.headline()));
        if role(&running) != role(&plugin.manifest) {
            return read_again(self);
        }
        if self.is_edited && read_again(self).is_ok() {
            return Ok(());
        }
        let plans =
            self.plans.iter().map(|plan| match plan.plugin.manifest.name == plugin.manifest.name {
                true => Ok((Arc::new(plan.with(plugin)?), true)),
                false => Ok((plan.clone(), false)),
            });
        match plans.collect::<Result<_>>() {
            Ok(plans) => self.apply(plans, None),
            // Only the files can say in which line.
            Err(_) if !self.is_edited => read_again(self),
            Err(error) => Err(error),
        }
    }

    fn follow_edit(&mut self) {
        self.is_edited = true;
        let pending = self.pending.clone();
        let with_pending = (!pending.is_empty()).then(|| self.try_files(&pending));
        if let Some(Ok(())) = with_pending {
            return pending.iter().for_each(|plugin| self.judge(plugin, Ok(())));
        }
        if let Err(report) = self.try_files(&[]) {
            self.tell(Order::Project(Some(report)));
        }
    }

    /// Reads the project with these builds, and has the plant follow it.
    fn try_files(&mut self, builds: &[LoadedPlugin]) -> Result<(), Report> {
        let mut files = Files::new(&self.sources.location);
        let project = Project::read(&mut files, &self.plugins.with(builds));
        let extra = project.as_ref().map(|project| (self.sources.read_extra)(&mut files, project));
        let report = files.report();
        // A build must not swallow an edit that has not been reported on yet.
        if self.is_edited || report.errors == 0 {
            self.sources.watchlist = files.watchlist;
        }
        let Some((project, extra)) = project.zip(extra).filter(|_| report.errors == 0) else {
            return Err(report);
        };

        let plans = project.devices.iter().map(|plan| {
            let old = self.plans.iter().find(|old| old.name() == plan.name());
            let is_same =
                old.is_some_and(|old| plan.is_like(&project.catalog, old, &self.project.catalog));
            if is_same {
                plan.take_checked();
            }
            (plan.clone(), !is_same)
        });
        let (plans, project) = (plans.collect(), Arc::new(project));
        let renumbering = Renumbering::between(&self.project.catalog, &project.catalog);
        let edition = Edition { project: project.clone(), warnings: report, extra };
        self.apply(plans, Some(Revision { edition, renumbering })).map_err(|error| Report {
            errors: 1,
            warnings: 0,
            text: format!("error: {error:#}\n\n"),
        })?;
        (self.project, self.is_edited) = (project, false);
        self.tell(Order::Project(None));
        Ok(())
    }

    fn apply(
        &mut self,
        plans: Vec<(Arc<DevicePlan>, bool)>,
        revision: Option<Revision>,
    ) -> Result<()> {
        let kept = plans.iter().map(|(plan, _)| plan.clone()).collect();
        let (asker, verdict) = crossbeam_channel::bounded(1);
        self.tell(Order::Change(Box::new(Change { plans, revision, cause: Cause::Reload(asker) })));
        verdict.recv().unwrap_or_else(|_| Err(anyhow!("the plant has stopped")))?;
        self.plans = kept;
        Ok(())
    }
}
