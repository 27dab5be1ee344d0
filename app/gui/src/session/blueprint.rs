//! A project as the window needs it.

use crate::screen::Screen;
use leitstand_engine::plugins::Plugins;
use leitstand_engine::project::{Files, Location, Project, Report};
use leitstand_engine::station::Sources;
use leitstand_report::Definition;
use std::sync::Arc;

/// A project with its screens and reports, checked and ready to run in the window.
pub struct Blueprint {
    pub location: Location,
    pub warnings: Report,
    pub(super) project: Arc<Project>,
    pub(super) sources: Sources,
    pub(super) extra: Extra,
}

/// What the window needs of a project besides the plant.
#[derive(Default)]
pub(super) struct Extra {
    pub(super) screens: Vec<Screen>,
    pub(super) reports: Arc<[Definition]>,
}

impl Extra {
    pub(super) fn read(files: &mut Files, project: &Project) -> Self {
        let screens = Screen::read_all(files, project);
        Self { screens, reports: Definition::read_all(files, project).into() }
    }
}

impl Blueprint {
    pub fn read(location: Location, plugins: &Plugins) -> Result<Self, Report> {
        let mut files = Files::new(&location);
        let read = Project::read(&mut files, plugins)
            .map(|project| (Extra::read(&mut files, &project), project));
        match (read, files.report()) {
            (Some((extra, project)), warnings @ Report { errors: 0, .. }) => {
                let sources =
                    Sources::new(&files, |files, project| Box::new(Extra::read(files, project)));
                Ok(Self { location, warnings, project: project.into(), sources, extra })
            }
            (_, report) => Err(report),
        }
    }

    pub fn project(&self) -> &Project {
        &self.project
    }
}
