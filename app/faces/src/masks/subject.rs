//! One signal's keys in the project's files.

use super::kinds::Spelling;
use super::{Mask, Office};
use crate::Document;
use leitstand_engine::access::Right;
use leitstand_engine::project::{Files, Project};
use leitstand_plugin_api::config::{self, Node};
use toml_edit::{Item, Value};

/// A signal, in the file that defines it, that adjusts it, or that is to.
#[derive(Clone)]
pub(super) struct Subject {
    name: String,
    document: Document,
    /// All its keys, if it comes from a template or a list. Changes go to `[adjust]` then.
    inherited: Option<Item>,
    pub(super) is_new: bool,
}

fn value(node: &Node) -> Value {
    match &node.item {
        config::Item::Bool(it) => (*it).into(),
        config::Item::Int(it) => (*it).into(),
        config::Item::Float(it) => (*it).into(),
        config::Item::Text(text) => text.into(),
        config::Item::Cell { text, .. } => Spelling::Any.parse(text),
        config::Item::List(list) => list.iter().map(value).collect(),
        _ => node.entries().iter().map(|it| (it.key.as_str(), value(&it.node))).collect(),
    }
}

impl Subject {
    pub(super) fn find(name: &str, office: &Office) -> Result<Self, String> {
        if name.is_empty() {
            return Err("name the signal".into());
        }
        let mut files = Files::new(&office.premises.location);
        let definition = Project::definition(&mut files, name);
        let paths = files
            .paths()
            .filter(|it| it.extension().is_some_and(|it| it.eq_ignore_ascii_case("toml")));
        let documents = paths.map(Document::read).collect::<Result<Vec<_>, _>>()?;
        let path = Vec::from_iter(["signal"].into_iter().chain(name.split('.')));
        let adjusting = documents.iter().find(|it| it.get(&["adjust", name]).is_some());
        let defining = documents
            .iter()
            .find(|it| it.get(&[&path[..], &["type"]].concat()).is_some_and(Item::is_str));
        let nearest = documents.iter().max_by_key(|document| {
            let depth =
                (2..=path.len()).take_while(|it| document.get(&path[..*it]).is_some()).count();
            (depth, document.path == office.premises.location.file())
        });
        Ok(Self {
            name: name.into(),
            document: adjusting
                .or(defining)
                .or(nearest)
                .ok_or("the project cannot be read")?
                .clone(),
            is_new: definition.is_none(),
            inherited: definition
                .filter(|_| adjusting.is_some() || defining.is_none())
                .map(|it| value(&it).into()),
        })
    }

    /// Where its table is.
    fn home(&self) -> Vec<&str> {
        match self.inherited {
            Some(_) => vec!["adjust", &self.name],
            None => ["signal"].into_iter().chain(self.name.split('.')).collect(),
        }
    }

    fn get(&self, parts: &[String]) -> Option<&Item> {
        let table = self.inherited.as_ref().or_else(|| self.document.get(&self.home()))?;
        parts.iter().try_fold(table, |item, part| item.as_table_like()?.get(part))
    }

    /// A `*` stands for the first key that is there, or else for `service`.
    fn parts(&self, key: &str) -> Vec<String> {
        let mut parts = Vec::new();
        for part in key.split('.').filter(|it| !it.is_empty()) {
            let first = || Some(self.get(&parts)?.as_table_like()?.iter().next()?.0.to_string());
            parts.push(if part == "*" { first().unwrap_or("service".into()) } else { part.into() });
        }
        parts
    }

    pub(super) fn show(&self, key: &str, spelling: Spelling) -> String {
        self.get(&self.parts(key)).map(|it| spelling.show(it)).unwrap_or_default()
    }

    /// An empty text removes the key. `None` if something on the way to it is no table.
    pub(super) fn set(&mut self, key: &str, text: &str, spelling: Spelling) -> Option<()> {
        let (parts, home) =
            (self.parts(key), Vec::from_iter(self.home().into_iter().map(String::from)));
        let (path, depth) =
            (Vec::from_iter(home.iter().chain(&parts).map(String::as_str)), home.len());
        let value = Some(text).filter(|it| !it.is_empty()).map(|it| spelling.parse(it));
        // Tables are merged, so what is inherited must go before another takes its place.
        if self.inherited.is_some() && value.as_ref().is_none_or(Value::is_inline_table) {
            let list = [&path[..depth], &["without"]].concat();
            let mut without =
                self.document.get(&list).and_then(Item::as_array).cloned().unwrap_or_default();
            without.retain(|it| it.as_str() != Some(&parts.join(".")));
            without.push(parts.join("."));
            without.fmt();
            self.document.set(&list, depth, without.into())?;
        }
        match value {
            Some(value) => self.document.set(&path, depth, value)?,
            None => self.document.remove(&path, depth),
        }
        Some(())
    }

    pub(super) fn delete(&mut self) -> Result<(), String> {
        let home = Vec::from_iter(["signal"].into_iter().chain(self.name.split('.')));
        if self.document.get(&[&home[..], &["type"]].concat()).is_none() {
            return Err(
                "this signal comes from a template or a signal list, and must be deleted there"
                    .into(),
            );
        }
        self.document.remove(&["adjust", &self.name], 0);
        self.document.remove(&home, home.len());
        Ok(())
    }

    /// Reads the project as it would be. The change is made once it is confirmed.
    pub(super) fn propose(
        self,
        title: &str,
        kind: &'static str,
        changes: Vec<String>,
        office: &Office,
    ) -> Result<Mask, String> {
        let premises = office.premises;
        let mut files =
            Files::new(&premises.location).with_draft(&self.document.path, self.document.text());
        Project::read(&mut files, &premises.plugins)
            .inspect(|project| (premises.read_rest)(&mut files, project));
        if let Some(problem) = files.problems().iter().find(|it| it.is_error).cloned() {
            return Err(format!(
                "{} ({})",
                [problem.message].into_iter().chain(problem.help).collect::<Vec<_>>().join("; "),
                files.place(problem.span)
            ));
        }
        let file = self
            .document
            .path
            .strip_prefix(premises.location.folder())
            .unwrap_or(&self.document.path)
            .display()
            .to_string();
        let lines =
            [vec![format!("{} is to be {kind} in {file}", self.name)], changes.clone()].concat();
        Ok(Mask::confirmation(title, lines, move |office| {
            office.require(Right::MasterData)?;
            self.document.save()?;
            let deed = format!("{} is {kind} in {file}", self.name);
            office.journal(
                &self.name,
                "master_data",
                kind,
                format!("{deed}: {}", changes.join("; ")).trim_end_matches([':', ' ']),
            );
            let is_example = office.premises.location.address().is_relative();
            Ok(deed
                + if is_example {
                    ". This is a built-in example, which forgets that when it ends."
                } else {
                    "."
                })
        }))
    }
}
