//! Compiled plugins keep working: every message of each released revision is still understood,
//! and still said with all of its fields. The files beside this one are never changed.

#![allow(clippy::unwrap_used)]

use leitstand_plugin_api::Manifest;
use leitstand_plugin_api::abi::widgets::Widget;
use leitstand_plugin_api::abi::wire::{Importing, Output, Request, Wiring, decode, encode};
use leitstand_plugin_api::history::{Point, Summary};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

/// Takes a message through MessagePack and today's type.
fn echo<T: Serialize + DeserializeOwned>(message: &Value) -> Value {
    let today: T = decode(&encode(message).unwrap()).unwrap();
    serde_json::to_value(today).unwrap()
}

fn contains(new: &Value, old: &Value) -> bool {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            old.iter().all(|(key, old)| new.get(key).is_some_and(|new| contains(new, old)))
        }
        (Value::Array(new), Value::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(new, old)| contains(new, old))
        }
        _ => new == old,
    }
}

#[test]
fn revision_1_is_spoken_as_it_was() {
    let messages = include_str!("revision-1.jsonl");
    // A path is as the system has it.
    let own_path = serde_json::to_string(std::ffi::OsStr::new("/")).unwrap();
    for line in messages.replace(r#"{"Unix":[47]}"#, &own_path).lines() {
        let (kind, old): (String, Value) = serde_json::from_str(line).unwrap();
        let new = match kind.as_str() {
            "Request" => echo::<Request>(&old),
            "Manifest" => echo::<Manifest>(&old),
            "Wiring" => echo::<Wiring>(&old),
            "Output" => echo::<Output>(&old),
            "Summary" => echo::<Summary>(&old),
            "Point" => echo::<Point>(&old),
            "Importing" => echo::<Importing>(&old),
            "Widget" => echo::<Widget>(&old),
            other => panic!("no message is called {other}"),
        };
        assert!(contains(&new, &old), "{old}\nhas become\n{new}");
    }
}
