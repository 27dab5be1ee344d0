//! The saved trends, as `trends.toml` in the data folder has them.

use crate::kept;
use crate::link::Link;
use crate::trend::{self, Layout, Pen, Period, Trend};
use leitstand_plugin_api::{Interval, Time};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

const FILE: &str = "trends.toml";
const FORMAT: u32 = 1;

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "format", skip_serializing)]
    _format: u32,
    #[serde(default)]
    trend: Vec<Saved>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Saved {
    pub(super) name: String,
    span: Span,
    /// Without one, it follows the present.
    end: Option<Stamp>,
    #[serde(default)]
    layout: Layout,
    compare: Option<Span>,
    cursors: Option<[Stamp; 2]>,
    limits: Option<bool>,
    alarms: Option<bool>,
    #[serde(default)]
    pen: Vec<SavedPen>,
}

/// One whose signal the project has lost stays in the file.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedPen {
    signal: String,
    scale: Option<[f64; 2]>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(transparent)]
struct Span(Interval);

#[derive(Clone, Copy)]
struct Stamp(Time);

impl Serialize for Span {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0)
    }
}

impl Serialize for Stamp {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0)
    }
}

impl<'de> Deserialize<'de> for Stamp {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stamp: jiff::Timestamp =
            String::deserialize(deserializer)?.parse().map_err(de::Error::custom)?;
        stamp
            .as_nanosecond()
            .try_into()
            .map(|it| Self(Time::from_nanos(it)))
            .map_err(de::Error::custom)
    }
}

impl Saved {
    pub(super) fn new(name: &str, trend: &Trend, link: &Link) -> Self {
        let pen =
            |it: &Pen| SavedPen { signal: link.signal(it.signal).name.clone(), scale: it.scale };
        Self {
            name: name.into(),
            span: Span(Interval(trend.period.span)),
            end: trend.period.end.map(Stamp),
            layout: trend.layout,
            compare: trend.comparison.map(|by| Span(Interval(by))),
            cursors: trend.cursors.map(|cursors| cursors.map(Stamp)),
            limits: (!trend.has_limits).then_some(false),
            alarms: (!trend.has_alarms).then_some(false),
            pen: trend.pens.iter().map(pen).collect(),
        }
    }

    /// With the names of the signals that cannot be plotted any more.
    pub(super) fn trend(&self, link: &Link) -> (Trend, Vec<String>) {
        let end = self.end.map(|end| end.0.min(link.live().now));
        let mut trend = Trend {
            pens: Vec::new(),
            period: Period { end, ..Period::live(self.span.0.0) },
            layout: self.layout,
            comparison: self.compare.map(|by| by.0.0),
            cursors: self.cursors.map(|cursors| cursors.map(|time| time.0)),
            has_limits: self.limits != Some(false),
            has_alarms: self.alarms != Some(false),
        };
        let mut lost = Vec::new();
        for SavedPen { signal, scale } in &self.pen {
            let Some(signal) = link.project.catalog.find(signal).filter(|it| trend::can_show(it))
            else {
                lost.push(signal.clone());
                continue;
            };
            trend.add(signal.id);
            if let Some(pen) = trend.pens.iter_mut().find(|pen| pen.signal == signal.id) {
                pen.scale = scale.filter(Pen::is_scale);
            }
        }
        (trend, lost)
    }
}

/// What the file had when it was last read.
#[derive(Default)]
pub(super) struct Shelf(Option<Result<Vec<Saved>, String>>);

impl Shelf {
    pub(super) fn list(&mut self, link: &Link) -> &Result<Vec<Saved>, String> {
        self.0.get_or_insert_with(|| read(link))
    }

    pub(super) fn forget(&mut self) {
        self.0 = None;
    }

    /// Puts `new`, or nothing, in the place of the trend of this name. It reads the file first, so
    /// that neither a damaged one nor what was added by hand is written over.
    pub(super) fn replace(
        &mut self,
        name: &str,
        new: Option<Saved>,
        link: &Link,
    ) -> Result<(), String> {
        self.forget();
        let mut trend = read(link)?;
        trend.retain(|saved| saved.name != name);
        trend.extend(new);
        trend.sort_by_key(|saved| saved.name.to_lowercase());
        kept::write(&link.data().join(FILE), FORMAT, &File { trend, ..File::default() })
            .map_err(|error| format!("{error:#}"))
    }
}

fn read(link: &Link) -> Result<Vec<Saved>, String> {
    let file = kept::read::<File>(&link.data().join(FILE), FORMAT);
    Ok(file.map_err(|error| format!("{error:#}"))?.unwrap_or_default().trend)
}
