//! What a plugin says about its keys, made ready to go into the plant's schema.

use super::walk::{BRANCHES, CONDITIONS, MEMBERS, below};
use anyhow::{Context, Result, bail, ensure};
use leitstand_plugin_api::Manifest;
use serde_json::{Map, Value, json};

/// Its schemas hold no references.
pub(super) struct Part {
    pub(super) device: Value,
    /// `None` for a plugin that is no signal's source.
    pub(super) source: Option<Value>,
    pub(super) signal_keys: Map<String, Value>,
}

impl Part {
    /// Accepts any keys.
    pub(super) fn open(manifest: &Manifest) -> Self {
        let table = json!({ "type": "object", "additionalProperties": true });
        let any = json!({ "description": format!("A key of the plugin `{}`", manifest.name) });
        let signal_keys = manifest.signal_keys.iter().map(|key| (key.clone(), any.clone()));
        Self { device: table.clone(), source: Some(table), signal_keys: signal_keys.collect() }
    }

    pub(super) fn read(manifest: &Manifest) -> Result<Self> {
        let mut part = Self::open(manifest);
        if manifest.schema.trim().is_empty() {
            return Ok(part);
        }
        let root: Value = serde_json::from_str(&manifest.schema).context("it is not JSON")?;
        ensure!(root.is_object(), "it is not a JSON object");
        let given = |key: &str| {
            let Some(mut schema) = root.get(key).cloned() else { return Ok(None) };
            ensure!(schema.is_object(), "`{key}` is not a JSON object");
            inline(&mut schema, &root, &[]).with_context(|| format!("in `{key}`"))?;
            Ok(Some(schema))
        };
        part.device = given("device")?.unwrap_or(part.device);
        part.source = given("source")?;
        for (key, schema) in &mut part.signal_keys {
            *schema = given(key)?.unwrap_or(schema.take());
        }
        Ok(part)
    }
}

/// Replaces each `$ref` by its target, because the plugin's JSON will no longer be the root.
/// `within` holds the references that led here.
fn inline(schema: &mut Value, root: &Value, within: &[&str]) -> Result<()> {
    check_shape(schema)?;
    for inner in below(schema, &[BRANCHES, MEMBERS, CONDITIONS].concat()) {
        inline(inner, root, within)?;
    }
    let Value::Object(keywords) = schema else { return Ok(()) };
    let Some(reference) = keywords.remove("$ref") else { return Ok(()) };
    let pointer = reference.as_str().and_then(|text| text.strip_prefix('#'));
    let Some((pointer, target)) = pointer.and_then(|text| Some((text, root.pointer(text)?))) else {
        bail!("the reference {reference} leads to nothing in it");
    };
    // A schema that contains itself accepts anything from there on.
    if !within.contains(&pointer) {
        let mut target = target.clone();
        inline(&mut target, root, &[within, &[pointer]].concat())?;
        match &mut target {
            Value::Object(inherited) => inherited.append(keywords),
            _ => keywords.clear(),
        }
        *schema = target;
    }
    Ok(())
}

/// An editor drops the whole schema for one keyword that it cannot read.
fn check_shape(schema: &Value) -> Result<()> {
    const TYPES: [&str; 7] = ["array", "boolean", "integer", "null", "number", "object", "string"];
    ensure!(schema.is_object() || schema.is_boolean(), "{schema} is not a schema");
    let is_type = |name: &Value| TYPES.iter().any(|known| name == known);
    for (keyword, value) in schema.as_object().into_iter().flatten() {
        let is_list_of = |fits: &dyn Fn(&Value) -> bool| {
            value.as_array().is_some_and(|list| list.iter().all(fits))
        };
        let fits = match keyword.as_str() {
            "type" => is_type(value) || is_list_of(&is_type),
            "required" => is_list_of(&Value::is_string),
            "properties" | "patternProperties" | "dependencies" => value.is_object(),
            "allOf" | "anyOf" | "oneOf" | "enum" => value.get(0).is_some(),
            "description" | "pattern" => value.is_string(),
            "minimum" | "maximum" | "exclusiveMinimum" | "exclusiveMaximum" => value.is_number(),
            "minItems" | "maxItems" | "minLength" | "maxLength" => value.is_u64(),
            _ => true,
        };
        ensure!(fits, "`{keyword}` cannot be {value}");
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(schema: &str) -> Result<Part> {
        Part::read(&Manifest::new("meter", "1", "").signal_key("tariff").schema(schema))
    }

    #[test]
    fn references_are_replaced_even_in_a_schema_that_contains_itself() -> Result<()> {
        let part = read(
            r##"{ "tariff": { "$ref": "#/definitions/list", "description": "Own" },
                  "definitions": {
                    "list": { "description": "Shared", "items": { "$ref": "#/definitions/list" } }
                  } }"##,
        )?;
        assert_eq!(part.signal_keys["tariff"], json!({ "description": "Own", "items": {} }));
        assert_eq!(part.source, None);
        Ok(())
    }

    #[test]
    fn a_malformed_schema_is_refused_with_the_cause() {
        for (schema, cause) in [
            ("{", "it is not JSON"),
            ("[]", "it is not a JSON object"),
            (r#"{ "source": 1 }"#, "`source` is not a JSON object"),
            (r#"{ "device": { "properties": [] } }"#, "`properties` cannot be []"),
            (r#"{ "device": { "properties": { "a": 1 } } }"#, "1 is not a schema"),
            (r#"{ "tariff": { "items": { "type": "float" } } }"#, "`type` cannot be \"float\""),
            (r##"{ "device": { "$ref": "#/gone" } }"##, "leads to nothing"),
            (r#"{ "device": { "$ref": "other.json" } }"#, "leads to nothing"),
        ] {
            let error = read(schema).err().map(|error| format!("{error:#}")).unwrap_or_default();
            assert!(error.contains(cause), "{schema}: {error}");
        }
    }
}
