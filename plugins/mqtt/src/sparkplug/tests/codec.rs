use super::super::datatype::Datatype;
use super::super::proto::{Datum, MOST_METRICS, Metric};
use super::super::topic::{Sender, Verb};
use super::*;
use fastrand::Rng;
use prost::Message as _;

fn any_value(rng: &mut Rng) -> Value {
    match rng.u8(..5) {
        0 => rng.bool().into(),
        1 => rng.i64(..).into(),
        2 => f64::from_bits(rng.u64(..) | if rng.bool() { 0x7FF << 52 } else { 0 }).into(),
        3 => (0..rng.u8(..9)).map(|_| rng.char(..)).collect::<String>().into(),
        _ => (0..rng.u8(..9)).map(|_| f64::from_bits(rng.u64(..))).collect::<Vec<_>>().into(),
    }
}

fn bits(value: &Option<Value>) -> String {
    match value {
        Some(Value::Float(float)) => format!("{:x}", float.to_bits()),
        Some(Value::Array(all)) => {
            format!("{:x?}", Vec::from_iter(all.iter().map(|it| it.to_bits())))
        }
        other => format!("{other:?}"),
    }
}

#[test]
fn every_sample_arrives_bit_for_bit() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..10_000 {
        let (value, quality) = (any_value(&mut rng), Quality::from_bits(rng.u16(..)));
        let datatype = Datatype::of(value.ty());
        let value = Some(value).filter(|_| !quality.is_bad() || rng.bool());
        let sent = Reading { value, quality, time: Time::from_nanos(rng.i64(0..)) };
        let bytes = Payload::new(at(0), vec![Metric::sample(3, &sent)]).encode_to_vec();
        let got = Payload::read(&bytes).unwrap().metrics[0].reading(datatype, at(0)).unwrap();
        assert_eq!(
            (bits(&got.value), got.quality, got.time),
            (bits(&sent.value), quality, sent.time)
        );
    }
}

#[test]
fn a_birth_describes_its_signal() {
    let mut signal = SignalInfo::new(SignalId(0), "a.b", Type::Int);
    (signal.unit, signal.text, signal.range) = ("°C".into(), "Oil".into(), Some([-1.0, 2.5]));
    signal.states = vec!["Off".into(), "\"On\"".into()];
    let metric = Metric::sample(3, &good(1, at(0))).described(&signal, true);
    signal.name = "a/b".into();
    assert_eq!((metric.description(), metric.is_writable()), (Some(signal), Some(true)));
}

#[test]
fn integers_are_read_as_all_senders_lay_them_out() {
    for (datatype, datum, value) in [
        (1, Datum::Int(0xFF), Some(-1)),
        (1, Datum::Int(u32::MAX), Some(-1)),
        (2, Datum::Int(0x8000), Some(-32768)),
        (3, Datum::Int(1 << 31), Some(i32::MIN.into())),
        (4, Datum::Long(u64::MAX), Some(-1)),
        (7, Datum::Int(u32::MAX), Some(u32::MAX.into())),
        (7, Datum::Long(u32::MAX.into()), Some(u32::MAX.into())),
        (8, Datum::Long(u64::MAX), None),
        (13, Datum::Long(86_400_000), Some(86_400_000)),
        (3, Datum::Double(1.0), None),
        (31, Datum::Bytes(vec![0; 7]), None),
    ] {
        assert_eq!(Datatype(datatype).read(&datum).ok(), value.map(Value::Int), "{datum:?}");
    }
}

#[test]
fn only_what_fits_is_written() {
    for (datatype, least, most) in
        [(1, -128, 127), (2, -32768, 32767), (5, 0, 255), (7, 0, (1 << 32) - 1)]
    {
        let fits = |int: i64| Datatype(datatype).write(&int.into()).is_ok();
        assert_eq!([least - 1, least, most, most + 1].map(fits), [false, true, true, false]);
    }
    assert!(Datatype(8).write(&Value::Int(-1)).is_err());
    assert_eq!(Datatype(3).write(&2.5.into()).unwrap_err(), "2.5 does not fit the datatype Int32");
    assert!(Datatype::FLOAT.write(&1e300.into()).is_err());
}

#[test]
fn a_flood_of_empty_metrics_is_refused() {
    let error = Payload::read(&[0x12, 0].repeat(MOST_METRICS + 1)).unwrap_err();
    assert_eq!(error, "it has more than 200000 metrics");
}

#[test]
fn topics_are_told_apart() {
    let device = Sender::parse("G/N/D").unwrap();
    assert_eq!(topic::parse("spBv1.0/G/DDATA/N/D"), Some((device, Verb::Data)));
    for other in
        ["spBv1.0/G/NDATA/N/D", "spBv1.0/G/DDATA/N", "spBv1.0/STATE/N", "spBv1.0/G/DDATA/N/D/x"]
    {
        assert_eq!(topic::parse(other), None, "{other}");
    }
    assert!(["G", "G/", "G/+", "G/N/D/x"].iter().all(|it| Sender::parse(it).is_err()));
}

#[test]
fn damaged_messages_are_survived() {
    let (mut rng, settings, mut readable) = (Rng::with_seed(2), settings(), 0);
    let mut edge = super::super::edge::node::Node::new(&settings, 0, true);
    let mut host = host(Mark::new(at(0)), at(0));
    for round in 0..5_000 {
        let mut message = match round % 3 {
            0 => edge.birth(vec![good(1.0, at(round)); 2], at(round)),
            _ => edge.data(&[(0, good(2.0, at(round)))], round % 2 == 0, at(round)).remove(0),
        };
        let place = rng.usize(..message.bytes.len());
        message.bytes[place] = rng.u8(..);
        if let Ok(payload) = Payload::read(&message.bytes) {
            readable += 1;
            edge.hear_command(&payload, at(round));
            let updates = deliver(&mut host, &message, at(round)).updates;
            assert!(updates.iter().all(|it| it.value.is_some() || it.quality.is_bad()));
            tick(&mut host, at(round));
        }
    }
    assert!(readable > 1000, "{readable}");
}
