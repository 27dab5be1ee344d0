//! Feeds any bytes to the reader that the variable `FUZZ` names. A panic, a hang or a flood of
//! memory is a finding.

#![no_main]

mod file;

use leitstand_camac::dataway::{Crate, Kind};
use leitstand_camac::pdv::{self, Controller, Frame};
use leitstand_plugin_api::abi::Entry;
use leitstand_plugin_api::config::{Problems, Span, Text};
use leitstand_plugin_api::expr::{Expr, Source};
use leitstand_plugin_api::harness::Harness;
use leitstand_plugin_api::{Catalog, Quality, Reading, SignalId, SignalInfo, Time, Value};
use leitstand_table::{Options, Table};
use std::sync::LazyLock;
use std::time::Duration;

static TARGET: LazyLock<String> = LazyLock::new(|| std::env::var("FUZZ").unwrap_or_default());
static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match TARGET.as_str() {
        "expression" => expression(&String::from_utf8_lossy(bytes)),
        "table" => table(bytes),
        "pearl" => plugin(&leitstand_pearl::PLUGIN, "device.files = ['input']", bytes),
        "rosa" => plugin(&leitstand_s305::PLUGIN, "device.files = ['input']", bytes),
        "a320" => {
            plugin(&leitstand_pr320::PLUGIN, "device = { files = ['input'], limit = 10000 }", bytes)
        }
        "spe" => plugin(
            &leitstand_spectrum::PLUGIN,
            "device = { file = 'input', lines = [{ name = 'a', energy = 60 }] }",
            bytes,
        ),
        "sequence" => sequence(&String::from_utf8_lossy(bytes)),
        "pdv" => frames(bytes),
        "chunk" => file::chunk(bytes),
        other => panic!("there is no target `{other}`"),
    }
});

fn expression(text: &str) {
    let values: [Value; 5] =
        [true.into(), i64::MIN.into(), f64::NAN.into(), "ä".into(), vec![1.0].into()];
    let signal = |(name, value): (&str, &Value)| SignalInfo::new(SignalId(0), name, value.ty());
    let catalog =
        Catalog::new(["b", "i", "f", "t", "a"].into_iter().zip(&values).map(signal).collect());
    let readings = values.map(|value| Reading {
        value: Some(value),
        quality: Quality::GOOD,
        time: Time::default(),
    });
    let (source, mut problems) =
        (Source { text: text.into(), span: Span::new(0, 0..text.len() + 2) }, Problems::default());
    match Expr::compile(&source, &catalog, &mut problems) {
        Some(expr) => {
            assert!(expr.eval(&readings).value.is_none_or(|value| value.ty() == expr.ty()))
        }
        None => assert!(!problems.render(&[Text::new("input", format!("'{text}'"))]).is_empty()),
    }
}

fn table(bytes: &[u8]) {
    let zone = jiff::tz::TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap();
    match Table::parse("input", bytes, &Options::default(), &zone) {
        Ok(table) => assert!(table.times().is_none_or(|times| times.len() == table.rows())),
        Err(error) => assert!(error.to_string().contains("input")),
    }
}

/// A program that is sound also runs for a moment.
fn plugin(plugin: &'static Entry, plant: &str, file: &[u8]) {
    std::fs::write(FOLDER.path().join("input"), file).unwrap();
    if let Ok(mut harness) = Harness::start(plugin, plant, FOLDER.path()) {
        harness.advance(Duration::from_millis(20));
    }
}

fn sequence(text: &str) {
    let escaped =
        |line: &str| String::from_iter(line.chars().map(|it| format!("\\U{:08X}", u32::from(it))));
    let lines = String::from_iter(text.lines().map(|line| format!("\"{}\",", escaped(line))));
    let plant = format!(
        "signal.n.type = 'int'
         device.flags = ['disc_ready']
         device.component.a = {{ data.place.number = 2, parameters.disc.number = 1, functions.load.bit = 0, sequence = [{lines}] }}"
    );
    plugin(&leitstand_components::PLUGIN, &plant, &[]);
}

/// Each frame comes once as it is, and once with sound checks, which no fuzzer would guess.
fn frames(bytes: &[u8]) {
    let modules = [(5, Kind::Register.into()), (7, Kind::Fifo.into())];
    let mut controller = Controller::new(12, Crate::new(modules.into_iter(), Time::default()));
    for raw in bytes.split(|byte| *byte == 0xc0) {
        let sealed = raw.chunks_exact(2).flat_map(|word| pdv::seal([word[0], word[1]])).collect();
        for message in [raw.to_vec(), sealed] {
            let answer = controller.receive(&message, Time::default());
            assert!(answer.iter().all(|answer| pdv::words(answer).all(|word| word.is_some())));
            let frame = Frame::new(
                Time::default(),
                message.clone(),
                answer.as_deref().or(Some(&message)),
                false,
            );
            assert!(!frame.describe_message().is_empty() && !frame.describe_answer().is_empty());
        }
    }
}
