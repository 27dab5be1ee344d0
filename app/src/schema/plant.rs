//! Joins the host's part of the plant's schema with those of the plugins.

use super::outline::outline;
use super::part::Part;
use super::walk::{BRANCHES, MEMBERS, below};
use crate::output::warn;
use anyhow::Result;
use leitstand_plugin_api::Manifest;
use serde_json::{Value, json};

/// The definitions in `plant.json` of which templates need a looser twin.
const IN_TEMPLATES: [&str; 3] = ["entry", "signal", "use"];
const PARAMETER: &str = r"\$\{.*\}";

pub(super) fn schema<'a>(plugins: impl Iterator<Item = &'a Manifest>) -> Result<Value> {
    let mut schema: Value = serde_json::from_str(include_str!("plant.json"))?;
    let definitions = &mut schema["definitions"];
    let (mut names, mut devices, mut sources) = (Vec::new(), Vec::new(), Vec::new());
    let device = json!({ "description": "The device that owns the signal", "type": "string" });
    for manifest in plugins {
        let Manifest { name, summary, .. } = manifest;
        let part = Part::read(manifest).unwrap_or_else(|error| {
            warn(format_args!("the schema of the plugin `{name}` is not used: {error:#}"));
            Part::open(manifest)
        });
        let plugin = json!({ "description": summary, "type": "string", "enum": [name] });
        names.push(name.as_str());
        devices.push(with_key(part.device, "plugin", &plugin));
        if let Some(mut source) = part.source {
            source.as_object_mut().map(|form| form.entry("title").or_insert(name.as_str().into()));
            sources.push(with_key(source, "device", &device));
        }
        for (key, schema) in part.signal_keys {
            let place = &mut definitions["signal"]["properties"][key];
            // Every plugin that has the key reads it.
            *place = if place.is_null() { schema } else { json!({ "allOf": [place, schema] }) };
        }
    }
    // Apart from the forms, since tombi offers no plugin whose required keys are not typed yet.
    definitions["device"]["properties"]["plugin"]["enum"] = names.into();
    definitions["device"] = json!({ "allOf": [definitions["device"], { "anyOf": devices }] });
    // A schema cannot look up a device's plugin, so the keys of any one plugin will do.
    definitions["signal"]["properties"]["source"]["anyOf"] = sources.into();
    let keys = ["signal", "use"].map(|name| definitions[name]["properties"].as_object().cloned());
    definitions["outline"] = outline(keys.into_iter().flatten().flatten().collect());
    for name in IN_TEMPLATES {
        let mut twin = definitions[name].clone();
        allow_parameters(&mut twin);
        definitions[format!("template-{name}")] = twin;
    }
    // Not by `anyOf`, with which an editor would mark a whole template for one mistake.
    definitions["template-entry"]["type"] = json!(["object", "string"]);
    definitions["template-entry"]["pattern"] = PARAMETER.into();
    Ok(schema)
}

/// Adds a key that the host reads to a table of a plugin, in every form that the table may take.
fn with_key(mut table: Value, key: &str, schema: &Value) -> Value {
    for branch in below(&mut table, BRANCHES).into_iter().filter(|branch| branch.is_object()) {
        *branch = with_key(branch.take(), key, schema);
    }
    if table.get("properties").or(table.get("additionalProperties")).is_some() {
        table["properties"][key] = schema.clone();
    }
    table
}

/// Lets a text with a `${parameter}` stand for any value below `schema`.
fn allow_parameters(schema: &mut Value) {
    if let Some(Value::String(reference)) = schema.get_mut("$ref") {
        *reference = reference.replace("definitions/", "definitions/template-");
    }
    // With a parameter in the key that tells them apart, several branches fit.
    if let Value::Object(keywords) = schema
        && !keywords.contains_key("anyOf")
        && let Some(branches) = keywords.remove("oneOf")
    {
        keywords.insert("anyOf".into(), branches);
    }
    below(schema, BRANCHES).into_iter().for_each(allow_parameters);
    for member in below(schema, MEMBERS) {
        allow_parameters(member);
        let Value::Object(keywords) = member else { continue };
        // The others lead to `template-entry`, which takes a parameter itself.
        let target = keywords.get("then").and_then(Value::as_object).unwrap_or(keywords);
        if !target.contains_key("$ref") {
            let description = keywords.get("description").cloned();
            *member = json!({ "anyOf": [member, { "type": "string", "pattern": PARAMETER }] });
            description.into_iter().for_each(|text| member["description"] = text);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plugin_with_a_malformed_schema_accepts_any_keys() -> Result<()> {
        let plain = Manifest::new("meter", "1", "").signal_key("tariff");
        let malformed = plain.clone().schema(r#"{ "device": { "properties": 1 } }"#);
        assert_eq!(schema([&malformed].into_iter())?, schema([&plain].into_iter())?);
        Ok(())
    }
}
