//! Master data: a mask for each kind of signal, whose fields are keys in the project's files.

use super::kinds::{Kind, Spelling::Any};
use super::subject::Subject;
use super::{Mask, Next, Objection, Office, field, text};
use leitstand_engine::access::Right;
use leitstand_plugin_api::form::Form;

pub(super) fn open(
    kind: &'static Kind,
    name: &str,
    deletes: bool,
    office: &mut Office,
) -> Result<Mask, String> {
    office.require(Right::MasterData)?;
    let (mut subject, folder) = (Subject::find(name, office)?, format!("{name}."));
    let is_binary = |ty: &str| ty == "bool";
    let wanted = kind.fixed.first().map(|(_, ty)| is_binary(ty));
    if subject.is_new && office.plant.project.catalog.names().any(|it| it.starts_with(&folder)) {
        return Err("this is a folder; name a signal in it".into());
    } else if !subject.is_new
        && wanted.is_some_and(|it| it != is_binary(&subject.show("type", Any)))
    {
        return Err(format!(
            "this signal is of the type {}, and has another mask",
            subject.show("type", Any)
        ));
    }
    if subject.is_new && (deletes || kind.fixed.is_empty()) {
        return Err(leitstand_engine::project::unknown(
            "signal",
            name,
            office.plant.project.catalog.names(),
        ));
    } else if deletes && kind.fixed.is_empty() {
        subject.set("limits", "", Any);
        return subject.propose(kind.title, "changed", vec!["It has no limits".into()], office);
    } else if deletes {
        subject.delete()?;
        return subject.propose(kind.title, "deleted", Vec::new(), office);
    }
    let fields = kind.keys.concat().into_iter().map(|(key, label, spelling, comment)| {
        field(key, label, &subject.show(key, spelling), comment)
    });
    let (title, fields) = (
        format!("{}: {name}{}", kind.title, if subject.is_new { " (new)" } else { "" }),
        fields.collect(),
    );
    Ok(Mask::new(&title, Vec::new(), fields, move |form, office| {
        change(kind, subject.clone(), form, office)
    }))
}

fn change(
    kind: &Kind,
    mut subject: Subject,
    form: &Form,
    office: &Office,
) -> Result<Next, Objection> {
    for (key, text) in kind.fixed.iter().filter(|_| subject.is_new).collect::<Vec<_>>() {
        subject.set(key, text, Any).ok_or(("", "a signal cannot lie below another".to_string()))?;
    }
    let (mut changes, mut first) = (Vec::new(), None);
    for (key, label, spelling, _) in kind.keys.concat() {
        let (old, new) = (subject.show(key, spelling), text(form, key));
        if old != new {
            subject.set(key, new, spelling).ok_or((
                key,
                "the file has this in another form, and must be changed there".to_string(),
            ))?;
            changes.push(format!(
                "{label}: {}{}",
                if new.is_empty() { "none" } else { new },
                if old.is_empty() { old } else { format!(", was {old}") }
            ));
            first.get_or_insert(key);
        }
    }
    let first =
        first.or(subject.is_new.then_some("")).ok_or(("", "nothing is changed".to_string()))?;
    let deed = if subject.is_new { "created" } else { "changed" };
    subject
        .propose(&form.title, deed, changes, office)
        .map(Next::Open)
        .map_err(|cause| (first, cause))
}
