//! Finds the schemas inside a schema.

use serde_json::Value;

/// The keywords whose schemas describe the same value as their parent.
pub(super) const BRANCHES: &[&str] = &["allOf", "anyOf", "oneOf", "then", "else"];
/// Those whose schemas describe the values in a table or a list.
pub(super) const MEMBERS: &[&str] =
    &["properties", "patternProperties", "additionalProperties", "items", "additionalItems"];
/// Those whose schemas put a question about a value.
pub(super) const CONDITIONS: &[&str] = &["if", "not", "contains", "propertyNames", "dependencies"];

/// The schemas directly below `schema`, under any of `keywords`.
pub(super) fn below<'a>(schema: &'a mut Value, keywords: &[&str]) -> Vec<&'a mut Value> {
    let mut found = Vec::new();
    let entries = schema.as_object_mut().into_iter().flatten();
    for (keyword, value) in entries.filter(|(keyword, _)| keywords.contains(&keyword.as_str())) {
        match (keyword.as_str(), value) {
            ("properties" | "patternProperties", Value::Object(named)) => {
                found.extend(named.values_mut())
            }
            // A list here names keys.
            ("dependencies", Value::Object(named)) => {
                found.extend(named.values_mut().filter(|value| !value.is_array()))
            }
            (_, Value::Array(list)) => found.extend(list),
            (_, single) => found.push(single),
        }
    }
    found
}
