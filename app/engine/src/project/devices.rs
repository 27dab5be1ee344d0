//! Which devices a project has, and which plugin runs each.

use crate::plugins::{LoadedPlugin, Plugins};
use leitstand_plugin_api::config::{Entry, Node, Problems, Span, Spanned};

/// The project's devices, then the plugins that run without being named.
pub(super) struct Declared {
    pub(super) devices: Vec<(String, Node, LoadedPlugin)>,
    /// `None` for a device that is faulty, and reported.
    by_name: indexmap::IndexMap<String, Option<usize>>,
}

pub(super) fn declare(entries: &[Entry], plugins: &Plugins, problems: &mut Problems) -> Declared {
    let plugins = plugins.list();
    let mut declared = Declared { devices: Vec::new(), by_name: Default::default() };
    for Entry { key, span, node } in entries {
        let mut config = node.clone();
        let plugin = plugin_of(&mut config, *span, &plugins, problems).filter(|plugin| {
            let is_second = plugin.manifest.always && declared.uses(plugin);
            if is_second {
                problems.error(
                    *span,
                    format!("a plant has only one device of the plugin `{}`", plugin.manifest.name),
                );
            }
            !is_second
        });
        declared.add(key, config, plugin);
    }
    for plugin in plugins.iter().filter(|plugin| plugin.manifest.always) {
        let name = &plugin.manifest.name;
        if declared.uses(plugin) {
            continue;
        }
        match entries.iter().find(|entry| entry.key == *name) {
            Some(entry) if declared.by_name[name].is_some() => {
                problems.error(
                    entry.span,
                    format!("the name `{name}` belongs to the plugin of that name"),
                );
            }
            _ => declared.add(name, Node::table(Span::default(), Vec::new()), Some(plugin)),
        }
    }
    declared
}

fn plugin_of<'a>(
    config: &mut Node,
    span: Span,
    plugins: &'a [LoadedPlugin],
    problems: &mut Problems,
) -> Option<&'a LoadedPlugin> {
    let Some(name) = config.take("plugin") else {
        problems.error(span, "a device is a table that names its `plugin`");
        return None;
    };
    let name: Spanned<String> = name.read(problems)?;
    let found = plugins.iter().find(|plugin| plugin.manifest.name == *name);
    if found.is_none() {
        let known = plugins.iter().map(|plugin| plugin.manifest.name.as_str());
        let problem = problems.unknown(name.span, "plugin", &name, known);
        let own = "a plugin of your own needs `--plugins` with the folder of its library";
        problem.help =
            Some(problem.help.take().map_or(own.into(), |help| format!("{help}\n{own}")));
    }
    found
}

impl Declared {
    fn add(&mut self, name: &str, config: Node, plugin: Option<&LoadedPlugin>) {
        self.by_name.insert(name.into(), plugin.map(|_| self.devices.len()));
        self.devices.extend(plugin.map(|plugin| (name.into(), config, plugin.clone())));
    }

    fn uses(&self, plugin: &LoadedPlugin) -> bool {
        self.devices.iter().any(|(_, _, used)| used.manifest.name == plugin.manifest.name)
    }

    pub(super) fn find(&self, name: &Spanned<String>, problems: &mut Problems) -> Option<usize> {
        *self.by_name.get(&name.value).or_else(|| {
            let is_service = |index: usize| self.devices[index].2.manifest.always;
            let sources = self.by_name.iter().filter(|(_, index)| !index.is_some_and(is_service));
            problems.unknown(name.span, "device", name, sources.map(|(name, _)| name.as_str()));
            None
        })?
    }

    /// The keys that the devices' plugins add to signals.
    pub(super) fn signal_keys(&self) -> Vec<&str> {
        let keys = self.devices.iter().flat_map(|(_, _, plugin)| &plugin.manifest.signal_keys);
        keys.map(String::as_str).collect::<indexmap::IndexSet<_>>().into_iter().collect()
    }
}
