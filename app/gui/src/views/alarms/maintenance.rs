//! The maintenance list, with what is most pressing first.

use super::{Subject, command_button_ui};
use crate::format;
use crate::link::Link;
use crate::theme::{self, palette};
use crate::views::Request;
use crate::widgets::{ROW_HEIGHT, empty_ui, table_ui};
use egui::{ProgressBar, RichText, Ui};
use leitstand_plugin_api::{Task, Value};

/// A task, and how far it has come.
struct Row<'a> {
    task: &'a Task,
    /// By how much the counter has risen.
    used: Option<f64>,
    /// Of the interval or the period, whichever is more.
    share: f64,
}

impl<'a> Row<'a> {
    fn new(task: &'a Task, link: &Link) -> Self {
        let signal = link.project.catalog.find(&task.source);
        let count = signal.and_then(|it| link.live().reading(it.id).value.as_ref()?.number());
        let used = count.zip(task.base).map(|(count, base)| count - base);
        let by_count = used.zip(task.interval).map(|(used, interval)| used / interval);
        let by_time = task.period.map(|it| link.live().now.since(task.since).div_duration_f64(it));
        Self { task, used, share: by_count.into_iter().chain(by_time).fold(0.0, f64::max) }
    }

    /// The counter's increase and its interval, in words.
    fn counted(&self, link: &Link) -> Option<String> {
        let signal = link.project.catalog.find(&self.task.source)?;
        let used = self.used.and_then(|it| Value::Float(it).convert(signal.ty));
        let used = used.map_or(format::NO_VALUE.into(), |it| format::value(signal, &it));
        let whole = self.task.interval.map(|it| format!(" of {it}")).unwrap_or_default();
        Some(format::with_unit(signal, &format!("{used}{whole}")))
    }
}

pub(super) fn tasks_ui(ui: &mut Ui, link: &Link) -> Option<Request> {
    let mut rows: Vec<_> = link.live().tasks.iter().map(|task| Row::new(task, link)).collect();
    if rows.is_empty() {
        let advice =
            "Give a counter, such as running hours, a key like maintenance.oil = { every = 500 }.";
        empty_ui(ui, "No maintenance is planned", advice);
        return None;
    }
    if link.desk.is_travelling {
        ui.weak("This list is not archived. It shows the present.");
    }
    // By whole percents, so that two machines that run alike do not keep changing places.
    rows.sort_by_key(|row| std::cmp::Reverse((row.share * 100.0) as u64));
    let columns = [
        ("TASK", 0.0),
        ("USED UP", 190.0),
        ("SINCE THE LAST", 150.0),
        ("AT THE LATEST", 100.0),
        ("LAST SIGNED OFF", 290.0),
        ("", 96.0),
    ];
    let (calendar, mut request) = (&link.project.calendar, None);
    table_ui(ui, &columns, |body| {
        body.rows(ROW_HEIGHT + 4.0, rows.len(), |mut cells| {
            let row = &rows[cells.index()];
            let (task, is_due) = (row.task, row.share >= 1.0);
            let font = if is_due { theme::bold(14.0) } else { theme::regular(14.0) };
            cells.col(|ui| _ = ui.label(RichText::new(&task.text).font(font.clone())));
            cells.col(|ui| {
                let color = if is_due { palette(ui).warning } else { palette(ui).flowing };
                ui.add(
                    ProgressBar::new(row.share as f32)
                        .desired_width(100.0)
                        .desired_height(8.0)
                        .fill(color),
                );
                let words = format!(
                    "{:.0} %{}",
                    (row.share * 100.0).floor(),
                    if is_due { ", due" } else { "" }
                );
                ui.label(RichText::new(words).font(font));
            });
            cells.col(|ui| _ = ui.label(row.counted(link).unwrap_or_default()));
            let date = |time| calendar.format(time, "%Y-%m-%d");
            cells.col(|ui| {
                _ = ui.label(task.period.map(|it| date(task.since + it)).unwrap_or_default())
            });
            let signed = format!("{} by {}  {}", date(task.since), task.user, task.comment);
            cells.col(|ui| {
                _ = ui.weak(if task.user.is_empty() { "Not yet" } else { signed.trim_end() })
            });
            cells.col(|ui| {
                if command_button_ui(ui, "Sign off…", true, link).clicked() {
                    let (source, condition, text) =
                        (task.source.clone(), task.condition.clone(), task.text.clone());
                    request =
                        Some(Request::Handle(Subject { source, condition, text, is_task: true }));
                }
            });
            if cells.response().clicked() {
                request = Request::source(&task.source, link);
            }
        });
    });
    request
}
