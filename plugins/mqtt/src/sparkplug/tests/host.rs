use super::super::edge::node::{Duty, Node as Edge};
use super::super::proto::Metric;
use super::super::topic::Verb;
use super::*;
use leitstand_field::Stamp;
use leitstand_plugin_api::{Outcome, Reason};

fn born(settings: &EdgeSettings, bd_seq: u8) -> (Edge<'_>, Node) {
    let (mut edge, mut host) = (Edge::new(settings, bd_seq, false), host(Mark::new(at(0)), at(0)));
    let effects = deliver(&mut host, &edge.birth(vec![good(1.0, at(1)); 2], at(2)), at(2));
    assert_eq!(effects.alarms, [("node.G/N".into(), None)]);
    (edge, host)
}

fn is_all_offline(effects: &Effects) -> bool {
    effects.updates.iter().map(|it| it.quality).eq([Quality::bad(Reason::OFFLINE); 2])
}

#[test]
fn only_the_matching_death_counts() {
    let settings = settings();
    let (edge, mut host) = born(&settings, 8);
    let stale = deliver(&mut host, &Edge::new(&settings, 7, false).death(at(0)), at(3));
    assert!(stale.updates.is_empty() && stale.alarms.is_empty());
    let effects = deliver(&mut host, &edge.death(at(0)), at(4));
    assert!(is_all_offline(&effects));
    assert_eq!(effects.alarms, [("node.G/N".into(), Some("it has gone offline".into()))]);
    assert_eq!(host.write(1, 0, &1.0.into(), at(5)).err().unwrap(), "the node is offline");
}

#[test]
fn gaps_bring_no_storm_of_requests_and_old_values_do_not_stand() {
    let settings = settings();
    let (mut edge, mut host) = born(&settings, 0);
    let (mut asked, mut lost) = (Vec::new(), Vec::new());
    for now in (100..=12_000).step_by(100) {
        let [_, data] = [0, 1].map(|_| edge.data(&[(0, good(2.0, at(now)))], false, at(now)));
        deliver(&mut host, &data[0], at(now));
        let effects = tick(&mut host, at(now));
        lost.extend(is_all_offline(&effects).then_some(now));
        for message in effects.messages {
            assert!(matches!(edge.hear_command(&payload(&message), at(now))[..], [Duty::Birth]));
            asked.push(now);
        }
    }
    assert_eq!((asked, lost), (vec![100, 3100, 6100, 9100], vec![10_100]));
}

#[test]
fn an_unknown_alias_asks_for_a_birth() {
    let settings = settings();
    let (mut edge, mut host) = born(&settings, 0);
    assert!(tick(&mut host, at(3)).messages.is_empty());
    let effects = deliver(&mut host, &edge.data(&[(9, good(2.0, at(4)))], false, at(4))[0], at(4));
    assert_eq!(effects.errors, ["node G/N: it sends a metric that its birth does not have"]);
    assert_eq!(tick(&mut host, at(5)).messages.len(), 1);
}

#[test]
fn each_write_has_one_true_outcome() {
    let settings = settings();
    let (mut edge, mut host) = born(&settings, 0);
    assert_eq!(host.write(0, 1, &1.0.into(), at(3)).err().unwrap(), "the node does not allow it");
    let refusal = |reason: &str| Outcome::Refused(reason.into());
    for (id, given, told) in
        [(1, Outcome::Done, Outcome::Done), (2, refusal("no"), refusal("at the node: no"))]
    {
        let command = payload(&host.write(id, 0, &5.0.into(), at(3)).unwrap());
        let Some(Duty::Write(_, Some(ticket))) = edge.hear_command(&command, at(3)).pop() else {
            panic!("no ticket")
        };
        // Someone else may have written the same value.
        let echo = edge.data(&[(0, good(5.0, at(3)))], false, at(3));
        assert!(deliver(&mut host, &echo[0], at(3)).outcomes.is_empty());
        assert_eq!(
            deliver(&mut host, &edge.verdict(ticket, given, at(3)), at(3)).outcomes,
            [(id, told)]
        );
    }
    host.write(3, 0, &5.0.into(), at(3)).unwrap();
    host.write(4, 0, &5.0.into(), at(2000)).unwrap();
    assert!(matches!(tick(&mut host, at(4003)).outcomes[..], [(3, Outcome::Unknown(_))]));
    let ended = deliver(&mut host, &edge.death(at(0)), at(4004)).outcomes;
    assert!(matches!(ended[..], [(4, Outcome::Unknown(_))]));
}

#[test]
fn history_ends_with_the_newest_value_though_the_nodes_clock_is_behind() {
    let settings = settings();
    let (mut edge, mut host) = born(&settings, 0);
    let mut hear = |message: &Message, now| -> Vec<_> {
        let updates = deliver(&mut host, message, at(now)).updates;
        let own = updates.into_iter().filter(|it| it.point == 0);
        own.map(|it| (it.stamp, it.value.and_then(|it| it.number()))).collect()
    };
    let stamp = |millis, nanos| Stamp::Recorded(at(millis) + Duration::from_nanos(nanos));
    assert_eq!(hear(&edge.death(at(0)), 10_000), [(stamp(10_000, 0), None)]);
    // It is 5 s behind.
    let birth = edge.birth(vec![good(1.0, at(1)); 2], at(5500));
    assert_eq!(hear(&birth, 10_500), [(stamp(10_000, 1), Some(1.0))]);
    let mut data = |value, time, now| edge.data(&[(0, good(value, at(time)))], false, at(now));
    assert_eq!(
        hear(&data(2.0, 6000, 6000)[0], 11_000),
        [(stamp(6000, 0), Some(2.0)), (stamp(10_000, 2), Some(2.0))]
    );
    // A late sample hides no newer one.
    assert_eq!(hear(&data(9.0, 5000, 6500)[0], 11_500), [(stamp(5000, 0), Some(9.0))]);
    // The message with this value was lost.
    let birth = edge.birth(vec![good(3.0, at(7000)); 2], at(8000));
    assert_eq!(hear(&birth, 13_000), [(stamp(10_000, 3), Some(3.0))]);
    let data = edge.data(&[(0, good(4.0, at(10_001)))], false, at(10_001));
    assert_eq!(hear(&data[0], 15_001), [(stamp(10_001, 0), Some(4.0))]);
}

#[test]
fn a_stale_clock_at_birth_does_not_skip_the_outage() {
    const DAY: u64 = 86_400_000;
    let (settings, now) = (settings(), at(40 * DAY));
    let (mut edge, mut host) = (Edge::new(&settings, 0, true), host(Mark::new(at(33 * DAY)), now));
    let ask = |edge: &mut Edge<'_>, host: &mut Node| {
        let command = payload(&tick(host, now).messages[0]);
        let Some(Duty::Recall(request)) = edge.hear_command(&command, now).pop() else {
            panic!("no request")
        };
        request
    };
    deliver(&mut host, &edge.birth(vec![good(1.0, at(DAY)); 2], at(DAY)), now);
    let first = ask(&mut edge, &mut host);
    assert!(host.note_stored(first.until));
    deliver(&mut host, &edge.data(&[(0, good(2.0, now))], false, now)[0], now);
    let second = ask(&mut edge, &mut host);
    assert!(second.from <= at(33 * DAY) && second.until >= now);
}

#[test]
fn a_strangers_history_is_taken_from_a_birth_too_but_not_from_the_future() {
    let metric = |time, is_historical| Metric {
        is_historical,
        ..Metric::named("pump/speed", 1.5, at(time))
    };
    let metrics = vec![metric(9000, false), metric(1, true), metric(1_000_000, true)];
    let birth = Message::new(&id(), Verb::Birth, None, &Payload::new(at(9000), metrics));
    let effects = deliver(&mut host(Mark::new(at(0)), at(0)), &birth, at(9000));
    assert_eq!(effects.parcels[0].samples, [(0, good(1.5, at(1)))]);
    assert_eq!(
        effects.errors,
        ["node G/N: 1 historical samples lie in the future, and are left out"]
    );
}
