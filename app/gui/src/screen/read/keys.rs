//! The keys of a screen, of a symbol, and of each kind of element.

use crate::screen::{Direction, Form, Medium, Mode, Side, TankShape};
use egui::{Pos2, Vec2};
use leitstand_plugin_api::config::Spanned;
use leitstand_plugin_api::expr::Source;
use leitstand_plugin_api::{Interval, Value};
use serde::Deserialize;
use serde::de::IgnoredAny;
use std::collections::BTreeMap;

pub(super) type Name = Spanned<String>;
/// A table whose keys are the user's.
pub(super) type Names = BTreeMap<String, IgnoredAny>;

/// A place on the screen.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "[f32; 2]")]
pub(super) struct At(pub(super) Pos2);

impl TryFrom<[f32; 2]> for At {
    type Error = &'static str;

    fn try_from(pair: [f32; 2]) -> Result<Self, Self::Error> {
        let fits = pair.iter().all(|number| number.abs() <= 20_000.0);
        if fits { Ok(Self(pair.into())) } else { Err("coordinates go from -20000 to 20000") }
    }
}

#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "[f32; 2]")]
pub(super) struct Size(pub(super) Vec2);

impl TryFrom<[f32; 2]> for Size {
    type Error = &'static str;

    fn try_from(pair: [f32; 2]) -> Result<Self, Self::Error> {
        let fits = pair.iter().all(|number| (4.0..=20_000.0).contains(number));
        if fits { Ok(Self(pair.into())) } else { Err("width and height go from 4 to 20000") }
    }
}

/// Declares the keys of a table. After `placed`, they are joined by `at` and `size`, which are
/// only checked here: an element has its place even if the rest of it cannot be read.
macro_rules! keys {
    ($(#[$doc:meta])* $name:ident { $($(#[$note:meta])* $key:ident: $type:ty),* $(,)? }) => {
        $(#[$doc])*
        #[derive(Default, Deserialize)]
        pub(super) struct $name { $($(#[$note])* pub(super) $key: $type),* }
    };
    (placed $name:ident { $($(#[$note:meta])* $key:ident: $type:ty),* $(,)? }) => {
        #[derive(Deserialize)]
        pub(super) struct $name {
            #[serde(rename = "at")]
            _at: At,
            #[serde(rename = "size")]
            _size: Option<Size>,
            $($(#[$note])* pub(super) $key: $type),*
        }
    };
}

keys!(ScreenKeys {
    title: Option<String>,
    size: Option<Size>,
    order: Option<i64>,
    background: Option<Name>,
});

keys!(SymbolKeys {
    title: Option<String>,
    size: Option<Size>,
    equipment: Option<Name>,
    #[serde(default)]
    ports: BTreeMap<String, At>,
});

keys!(FaceplateKeys { size: Option<Size> });

keys!(
    /// The keys of every element.
    Common {
        #[serde(rename = "kind")]
        _kind: String,
        #[serde(rename = "id")]
        _id: Option<String>,
        #[serde(rename = "group")]
        _group: Option<String>,
        label: Option<String>,
        visible: Option<Source>,
        color: Option<Source>,
        text: Option<Source>,
        fill: Option<Source>,
        rotation: Option<Source>,
        blink: Option<Source>,
        faceplate: Option<Name>,
        screen: Option<Name>,
        dialog: Option<Name>,
    }
);

#[derive(Deserialize)]
pub(super) struct TextKeys {
    pub(super) at: At,
    pub(super) font: Option<f32>,
    pub(super) align: Option<Side>,
    pub(super) bold: Option<bool>,
}

keys!(PipeKeys {
    from: Option<Name>,
    to: Option<Name>,
    points: Option<Spanned<Vec<At>>>,
    medium: Option<Medium>,
    flowing: Option<Source>,
    arrow: Option<bool>,
});

keys!(placed FrameKeys {});
keys!(placed ShapeKeys { shape: Option<Form> });
keys!(placed PictureKeys { picture: Name });
keys!(placed UseKeys { symbol: Name, #[serde(rename = "with")] _with: Option<Names> });
keys!(placed TankKeys { signal: Option<Name>, shape: Option<TankShape>, medium: Option<Medium> });
keys!(placed MachineKeys {
    shape: Option<Name>,
    equipment: Option<Name>,
    state: Option<Source>,
    fault: Option<Source>,
    direction: Option<Direction>,
    label_side: Option<Direction>,
});
keys!(placed InstrumentKeys { signal: Option<Name>, tag: Option<String>, label_side: Option<Direction> });
keys!(placed SignalKeys { signal: Name });
keys!(placed SliderKeys { signal: Name, step: Option<Spanned<f64>> });
keys!(placed TableKeys { signals: Spanned<Vec<Name>> });
keys!(placed ButtonKeys { signal: Option<Name>, value: Option<Spanned<Value>> });
keys!(placed TrendKeys { signals: Spanned<Vec<Name>>, span: Option<Interval> });
keys!(placed ArrayKeys { signal: Name, mode: Option<Mode>, columns: Option<Spanned<usize>>, log: Option<bool> });
keys!(placed PanelKeys { device: Name, panel: Option<Name> });
