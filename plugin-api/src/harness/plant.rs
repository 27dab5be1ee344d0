//! The small plant that a test describes.

use crate::abi::wire::{self, Create, Folder};
use crate::config::{Node, Problems, Span};
use crate::{Binding, Catalog, SignalId, SignalInfo};
use std::path::{Path, PathBuf};

const KEYS: [&str; 7] = ["type", "range", "text", "unit", "states", "scale", "source"];

pub(super) struct Plant {
    pub(super) catalog: Catalog,
    config: Node,
    signals: Node,
    folder: PathBuf,
}

impl Plant {
    pub(super) fn read(text: &str, folder: &Path) -> Self {
        let mut problems = Problems::default();
        let mut root = Node::parse(0, text, &mut problems);
        let mut part = |key| root.take(key).unwrap_or(Node::table(Span::default(), Vec::new()));
        let (config, signals) = (part("device"), part("signal"));
        let mut infos = Vec::new();
        for entry in signals.entries() {
            let ty = entry.node.get("type").and_then(|ty| ty.read(&mut problems));
            let mut info =
                SignalInfo::new(SignalId(0), &entry.key, ty.expect("each signal has a type"));
            let node = &entry.node;
            info.range = node.get("range").and_then(|it| it.read(&mut problems));
            info.states =
                node.get("states").and_then(|it| it.read(&mut problems)).unwrap_or_default();
            [info.text, info.unit] = ["text", "unit"]
                .map(|key| node.get(key).and_then(|it| it.read(&mut problems)).unwrap_or_default());
            infos.push(info);
        }
        assert!(!problems.has_errors(), "the test's plant is faulty: {problems:?}");
        Self { catalog: Catalog::new(infos), config, signals, folder: folder.into() }
    }

    pub(super) fn edit(&mut self, text: &str) {
        let edited = Self::read(text, &self.folder);
        assert!(edited.catalog.names().eq(self.catalog.names()), "an edit keeps the signals");
        *self = edited;
    }

    /// The same signals, with numbers that are moved on by `places`.
    pub(super) fn rotated(&self, places: usize) -> Catalog {
        let mut signals = self.catalog.to_vec();
        signals.rotate_right(places % self.catalog.len().max(1));
        Catalog::new(signals)
    }

    /// For a plugin that has these signal keys, in the numbering of `catalog`.
    pub(super) fn create(&self, keys: &[String], catalog: &Catalog) -> Create {
        let (mut sources, mut keyed) = (Vec::new(), Vec::new());
        for entry in self.signals.entries() {
            for key in entry.node.entries().iter().map(|it| &it.key) {
                let is_known = KEYS.contains(&key.as_str()) || keys.contains(key);
                assert!(is_known, "the harness does not know the key `{key}` of `{}`", entry.key);
            }
            let binding = |key: &str| {
                let (signal, node) = (catalog.find(&entry.key)?, entry.node.get(key)?);
                let mut binding = Binding::new(signal.clone(), key, node.clone());
                binding.device = entry.node.get("source").map(|_| super::DEVICE.into());
                let ends = |key| entry.node.get("scale")?.get(key)?.read(&mut Problems::default());
                (binding.raw, binding.scale) = (ends("raw"), ends("value"));
                Some(binding)
            };
            sources.extend(binding("source"));
            keyed.extend(keys.iter().filter_map(|key| binding(key)));
        }
        let encoded = wire::encode(&**catalog).expect("encoding the signals");
        Create {
            name: super::DEVICE.into(),
            config: self.config.clone(),
            sources: sources.into(),
            keyed: keyed.into(),
            catalog: std::sync::Arc::new(encoded.into()),
            folder: Folder(self.folder.clone()),
            timezone: Some("UTC".into()),
        }
    }
}
