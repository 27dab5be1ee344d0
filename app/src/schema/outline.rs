//! The keys of a signal once more, in a form from which editors complete them.
//!
//! Only `if` tells a signal from a folder and still marks a mistake in its place, but neither
//! taplo nor tombi completes from behind an `if`. The outline has none, and accepts everything.

use super::walk::{BRANCHES, MEMBERS, below};
use serde_json::{Map, Value, json};
use std::collections::BTreeMap;

/// The definition `outline`, for a table below `[signal]` that may have these keys.
pub(super) fn outline(mut keys: Map<String, Value>) -> Value {
    let or_anything = |schema| json!({ "anyOf": [schema, { "additionalProperties": true }] });
    for schema in keys.values_mut() {
        require_nothing(schema);
        let description = schema.get("description").cloned();
        *schema = or_anything(schema.take());
        description.into_iter().for_each(|text| schema["description"] = text);
    }
    // taplo would apply `additionalProperties` to the known keys too, and offer `limits.unit`.
    let members = format!("^{}", none_of(keys.keys().map(String::as_str).collect()));
    or_anything(json!({
        "type": "object",
        "properties": keys,
        "patternProperties": { members: { "$ref": "#/definitions/outline" } },
        "additionalProperties": true,
    }))
}

/// tombi offers nothing from a form whose required keys are not typed yet.
fn require_nothing(schema: &mut Value) {
    schema.as_object_mut().and_then(|keywords| keywords.remove("required"));
    below(schema, &[BRANCHES, MEMBERS].concat()).into_iter().for_each(require_nothing);
}

/// A regular expression for any text but these words, without the look-ahead that editors lack.
fn none_of(words: Vec<&str>) -> String {
    let mut rests = BTreeMap::<String, Vec<&str>>::new();
    for mut letters in words.iter().map(|word| word.chars()) {
        let first = match letters.next() {
            Some(mark) if mark.is_ascii_punctuation() => format!(r"\x{:02x}", mark as u8),
            Some(letter) => letter.into(),
            None => continue,
        };
        rests.entry(first).or_default().push(letters.as_str());
    }
    let firsts: String = rests.keys().map(String::as_str).collect();
    let mut ways = vec![if firsts.is_empty() { ".".into() } else { format!("[^{firsts}]") }];
    ways.extend((!words.contains(&"")).then(|| "$".into()));
    ways.extend(rests.into_iter().map(|(first, rests)| first + &none_of(rests)));
    format!("({})", ways.join("|"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pattern_matches_all_but_its_words() -> Result<(), Box<dyn std::error::Error>> {
        let words = ["type", "text", "t", "a-b", "maß"];
        let (mut compiler, mut schemas) = (boon::Compiler::new(), boon::Schemas::new());
        let pattern = format!("^{}", none_of(words.into()));
        compiler.add_resource("urn:test", json!({ "pattern": pattern }))?;
        let index = compiler.compile("urn:test", &mut schemas)?;
        for text in words.into_iter().chain(["typ", "types", "tank", "a", "a_b", "mast", "x"]) {
            let matches = schemas.validate(&json!(text), index).is_ok();
            assert_eq!(matches, !words.contains(&text), "{text}");
        }
        Ok(())
    }
}
