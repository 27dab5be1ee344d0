use super::super::edge::node::{Duty, Node};
use super::super::edge::replay::Replay;
use super::super::proto::Metric;
use super::super::topic::State;
use super::*;

#[test]
fn seq_counts_from_each_birth_and_wraps() {
    let settings = settings();
    let mut node = Node::new(&settings, 255, true);
    for _ in 0..2 {
        let birth = payload(&node.birth(vec![Reading::WAITING; 2], at(0)));
        assert_eq!((birth.seq, birth.bd_seq()), (Some(0), Some(255)));
        for count in 1..300 {
            let data = node.data(&[(1, good(1.0, at(count)))], false, at(count));
            assert_eq!(payload(&data[0]).seq, Some(count % 256));
        }
    }
    let death = payload(&node.death(at(0)));
    assert_eq!((death.seq, death.bd_seq()), (None, Some(255)));
}

#[test]
fn much_data_is_shared_among_messages() {
    let settings = settings();
    let samples = vec![(0, good(vec![0.0; 10_000], at(0))); 100];
    let messages = Node::new(&settings, 0, true).data(&samples, false, at(0));
    assert!(messages.iter().all(|it| it.bytes.len() < 1 << 20));
    assert_eq!(messages.iter().map(|it| payload(it).metrics.len()).sum::<usize>(), 100);
}

#[test]
fn it_follows_its_primary_host_but_not_a_stale_will() {
    let settings = settings();
    let mut node = Node::new(&settings, 0, true);
    let state = |online, timestamp| State { online, timestamp };
    assert!(matches!(node.hear_state(state(false, 9)), Some(Duty::Wait)));
    assert!(matches!(node.hear_state(state(true, 5)), Some(Duty::Birth)));
    node.birth(vec![Reading::WAITING; 2], at(0));
    assert!(
        node.hear_state(state(false, 4)).is_none() && node.hear_state(state(true, 6)).is_none()
    );
    assert!(node.hear_state(state(false, 5)).is_none());
    assert!(matches!(node.hear_state(state(false, 6)), Some(Duty::Leave)));
}

#[test]
fn it_takes_only_timely_commands_for_listed_signals() {
    let settings = settings();
    let [mut node, mut successor] = [0, 1].map(|bd_seq| Node::new(&settings, bd_seq, true));
    successor.birth(vec![Reading::WAITING; 2], at(0));
    // The host's clock is a minute behind.
    let mut host = host(Mark::new(at(0)), at(0));
    deliver(&mut host, &node.birth(vec![Reading::WAITING; 2], at(60_000)), at(0));
    let command = payload(&host.write(1, 0, &7.0.into(), at(1000)).unwrap());
    let verdict = |node: &Node, command: &Payload, now| match node.hear_command(command, now).pop()
    {
        Some(Duty::Write(write, _)) => write,
        _ => panic!("no write"),
    };
    assert_eq!(verdict(&node, &command, at(64_000)), Ok((SignalId(0), 7.0.into())));
    assert_eq!(verdict(&node, &command, at(66_000)).unwrap_err(), "the command came too late");
    assert_eq!(verdict(&successor, &command, at(61_000)).unwrap_err(), "the command came too late");
    for (name, reason) in [
        ("pump/flow", "`pump.flow` is not among the node's `writable`"),
        ("pump", "the node has no such metric"),
    ] {
        let command = Payload::new(at(0), vec![Metric::named(name, 1.0, at(0))]);
        assert_eq!(verdict(&node, &command, at(0)).unwrap_err(), reason);
    }
}

#[test]
fn a_birth_is_in_the_order_of_time() {
    let settings = settings();
    let latest = vec![good(1.0, at(9)), good(2.0, at(1))];
    let metrics = payload(&Node::new(&settings, 0, true).birth(latest, at(5))).metrics;
    assert!(metrics.is_sorted_by_key(|it| it.timestamp));
    let ends = [&metrics[0], &metrics[5]].map(|it| (it.name.as_deref(), it.alias));
    assert_eq!(ends, [(Some("pump/flow"), Some(4)), (Some("pump/speed"), Some(3))]);
}

#[test]
fn a_replay_goes_back_to_what_the_host_may_have_missed() {
    let second = |count: u64| at(1000 * count);
    let (mut replay, mut mark) = (Replay::new(PATIENCE), second(0));
    let due = |replay: &Replay| replay.due().map(|it| (it.from, it.bytes >> 10));
    replay.note_birth(&mut mark, second(1000));
    for (next, now) in [(100, 1000), (200, 1030)] {
        replay.note_sent(second(next), second(now));
        assert_eq!(due(&replay), None);
        replay.note_receipt(second(now + 2));
        assert_eq!(due(&replay), Some((second(next), 256)));
    }
    replay.note_sent(second(300), second(1080));
    for (now, settled) in [(1081, 0), (1082, 100)] {
        replay.settle(&mut mark, second(now));
        assert_eq!(mark, second(settled));
    }

    // The link has died under the third piece, and perhaps the host before the second.
    replay.note_birth(&mut mark, second(1200));
    replay.settle(&mut mark, second(1200));
    assert_eq!((mark, due(&replay)), (second(100), Some((second(100), 128))));
    replay.note_sent(replay.due().unwrap().until, second(1210));
    replay.note_receipt(second(1210));
    assert_eq!(due(&replay), None);
    for (now, settled) in [(1289, 100), (1290, 1210), (1300, 1220)] {
        replay.settle(&mut mark, second(now));
        assert_eq!(mark, second(settled));
    }
    // The clock has been set back.
    replay.note_birth(&mut mark, second(500));
    assert_eq!(mark, second(420));
}
