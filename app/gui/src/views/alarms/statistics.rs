//! The alarm rate, and the alarms that come most often, chatter, or stand longest.

use super::tally::{FLOOD, SLOT, Tally};
use crate::format;
use crate::link::{Link, Past, Pending};
use crate::theme::{self, palette};
use crate::views::Request;
use crate::widgets::{empty_ui, well};
use egui::{Align2, Button, Label, Rect, RichText, Sense, Ui, pos2, vec2};
use leitstand_plugin_api::Time;
use std::ops::ControlFlow;
use std::time::Duration;

/// In hours.
const SPANS: [(&str, u64); 3] = [("24 hours", 24), ("7 days", 7 * 24), ("30 days", 30 * 24)];
const REFRESH: Duration = Duration::from_secs(5);
const TOP: usize = 10;

#[derive(Default)]
pub(super) struct Statistics {
    /// Its place among the spans.
    span: usize,
    /// Its own, for a month of journal would keep trends waiting.
    past: Option<Past>,
    /// The span and the time of the last question.
    asked: Option<(usize, Time)>,
    pending: Option<Pending<Tally>>,
    tally: Option<Result<Tally, String>>,
}

impl Statistics {
    pub(super) fn is_busy(&self) -> bool {
        self.pending.is_some()
    }

    pub(super) fn ui(&mut self, ui: &mut Ui, link: &Link) -> Option<Request> {
        ui.horizontal(|ui| {
            ui.spacing_mut().item_spacing.x = 4.0;
            for (place, (title, _)) in SPANS.into_iter().enumerate() {
                if ui.add(Button::new(title).selected(place == self.span)).clicked() {
                    self.span = place;
                }
            }
            ui.add_space(12.0);
            if let Some(Ok(tally)) = &self.tally {
                ui.add(Label::new(summary(tally)).truncate());
            }
        });
        self.refresh(ui, link);
        match &self.tally {
            None => empty_ui(ui, "Counting", "The journal is being read."),
            Some(Err(cause)) => {
                empty_ui(ui, "The journal cannot be read", &format::sentence(cause))
            }
            Some(Ok(tally)) => {
                return egui::ScrollArea::vertical()
                    .show(ui, |ui| {
                        rate_ui(ui, tally, link);
                        ui.add_space(4.0);
                        rankings_ui(ui, tally, link)
                    })
                    .inner;
            }
        }
        None
    }

    fn refresh(&mut self, ui: &Ui, link: &Link) {
        if let Some(answer) = self.pending.as_ref().and_then(Pending::take) {
            (self.pending, self.tally) = (None, Some(answer));
        }
        let now = link.mirror.now;
        let is_fresh = |(span, time)| {
            span == self.span && (self.is_busy() || (time..time + REFRESH).contains(&now))
        };
        if self.asked.is_some_and(is_fresh) {
            return;
        }
        self.asked = Some((self.span, now));
        let past = match self.past.take().map_or_else(|| link.own_past(ui.ctx()), Ok) {
            Ok(past) => self.past.insert(past),
            Err(error) => return self.tally = Some(Err(format!("{error:#}"))),
        };
        let mut tally = Tally::new(now, Duration::from_hours(SPANS[self.span].1));
        self.pending = Some(past.ask(move |history| {
            history.events(tally.period.clone(), None, &mut |event| {
                tally.add(event);
                ControlFlow::Continue(())
            })?;
            tally.note_runs(&history.periods(false)?);
            Ok(tally)
        }));
    }
}

fn summary(tally: &Tally) -> String {
    let (total, slots) = (tally.total(), tally.live_slots.max(1) as f64);
    let floods = tally.slots.iter().filter(|count| **count > FLOOD).count() as f64;
    format!(
        "{total} alarms. In ten minutes of running: {:.2} on average, {} at most, and over {FLOOD} for {:.1} % of the time.",
        f64::from(total) / slots,
        tally.slots.iter().max().unwrap_or(&0),
        floods / slots * 100.0
    )
}

fn rate_ui(ui: &mut Ui, tally: &Tally, link: &Link) {
    ui.label(RichText::new("Alarms in ten minutes").font(theme::bold(14.0)));
    well(ui).show(ui, |ui| {
        let (rect, response) =
            ui.allocate_exact_size(vec2(ui.available_width(), 150.0), Sense::hover());
        let (palette, painter, font) = (palette(ui), ui.painter(), theme::regular(12.0));
        let plot = Rect::from_min_max(rect.min + vec2(48.0, 8.0), rect.max - vec2(8.0, 18.0));
        let top = tally.slots.iter().copied().fold(FLOOD + FLOOD / 2, u32::max);
        let height = |count: u32| plot.max.y - plot.height() * count as f32 / top as f32;
        // The flood's line gives way where it would cover the foot.
        for count in
            [0, FLOOD, top].into_iter().filter(|it| *it != FLOOD || (15..=80).contains(&top))
        {
            painter.hline(plot.x_range(), height(count), (1.0, palette.rule));
            painter.text(
                pos2(plot.min.x - 6.0, height(count)),
                Align2::RIGHT_CENTER,
                count,
                font.clone(),
                palette.weak,
            );
        }
        let width = plot.width() / tally.slots.len() as f32;
        for (place, count) in tally.slots.iter().enumerate().filter(|(_, count)| **count > 0) {
            let left = plot.min.x + width * place as f32;
            let bar = Rect::from_x_y_ranges(
                left..=left + (width * 0.8).max(1.5),
                height(*count).min(plot.max.y - 2.0)..=plot.max.y,
            );
            painter.rect_filled(
                bar,
                0.0,
                if *count > FLOOD { palette.warning } else { palette.flowing },
            );
        }
        let time = |place: usize| {
            link.project.calendar.format(tally.period.start + SLOT * place as u32, "%-d %b %H:%M")
        };
        for (sixth, align) in (0..=6).zip(
            [Align2::LEFT_TOP]
                .into_iter()
                .chain([Align2::CENTER_TOP; 5])
                .chain([Align2::RIGHT_TOP]),
        ) {
            let at = plot.lerp_inside(vec2(sixth as f32 / 6.0, 1.0)) + vec2(0.0, 3.0);
            painter.text(
                at,
                align,
                time(tally.slots.len() * sixth / 6),
                font.clone(),
                palette.weak,
            );
        }
        let place = response.hover_pos().map(|it| ((it.x - plot.min.x) / width) as usize);
        if let Some((place, count)) = place.and_then(|it| Some((it, tally.slots.get(it)?))) {
            response.on_hover_text_at_pointer(format!("{count} from {}", time(place)));
        }
    });
}

/// An alarm's source, its text and its figure.
type Rank<'a> = (&'a str, &'a str, String);

fn rankings_ui(ui: &mut Ui, tally: &Tally, link: &Link) -> Option<Request> {
    let total = f64::from(tally.total());
    let frequent = tally.top(TOP, |it| it.raised).into_iter().map(|(it, count)| {
        (&*it.source, &*it.text, format!("{count} ({:.0} %)", f64::from(count) / total * 100.0))
    });
    let chattering = tally
        .top(TOP, |it| it.chattered)
        .into_iter()
        .map(|(it, count)| (&*it.source, &*it.text, count.to_string()));
    let mut active: Vec<_> = link.mirror.alarms.iter().filter(|alarm| alarm.active).collect();
    active.sort_by_key(|alarm| alarm.since);
    let stale =
        active.partition_point(|it| link.mirror.now.since(it.since) >= Duration::from_hours(24));
    let standing = active
        .iter()
        .take(TOP)
        .map(|it| (&*it.source, &*it.text, format::roughly(link.mirror.now.since(it.since))));
    let rankings: [(&str, String, Vec<Rank<'_>>); 3] = [
        ("Most frequent", "How often, and their share of all".into(), frequent.collect()),
        ("Chattering", "How often it was the third within a minute".into(), chattering.collect()),
        ("Standing", format!("The oldest of now; {stale} for over a day"), standing.collect()),
    ];
    let mut request = None;
    ui.spacing_mut().item_spacing.x = 32.0;
    ui.columns(rankings.len(), |columns| {
        for (ui, (title, note, ranks)) in columns.iter_mut().zip(rankings) {
            ui.spacing_mut().item_spacing = vec2(8.0, 3.0);
            ui.label(RichText::new(title).font(theme::bold(14.0)));
            ui.label(RichText::new(note).small().weak());
            ui.separator();
            if ranks.is_empty() {
                ui.weak("None");
            }
            for (source, text, figure) in ranks {
                let sides = egui::Sides::new().height(20.0).shrink_left().truncate();
                let name = |ui: &mut Ui| ui.add(Label::new(text).sense(Sense::click())).clicked();
                if sides.show(ui, name, |ui| ui.label(figure)).0 {
                    request = Request::source(source, link);
                }
            }
        }
    });
    request
}
