//! An edge node and a host, with a network between them that loses messages and connections.

use super::super::control::{Progress, Request};
use super::super::edge::node::{Duty, Node as Edge};
use super::super::edge::past;
use super::*;
use fastrand::Rng;
use leitstand_field::Stamp;
use leitstand_plugin_api::history::{self, Grid, History, Selection, Sink, Summary};
use leitstand_plugin_api::{Batch, Event, Result};
use std::ops::Range;

/// One run of a plant, in the order of time.
#[derive(Default)]
struct Recording(Vec<(usize, Reading)>);

fn batch<'a>(samples: impl Iterator<Item = &'a (usize, Reading)>) -> Batch {
    let mut batch = Batch::default();
    for (place, it) in samples {
        batch.push(SignalId(*place as u32), it.time, it.value.as_ref(), it.quality);
    }
    batch
}

impl Recording {
    fn held(&self, place: usize, time: Time) -> Option<&(usize, Reading)> {
        self.0.iter().rfind(|(own, it)| *own == place && it.time <= time)
    }
}

impl History for Recording {
    fn periods(&mut self, _: bool) -> Result<Vec<(Time, Time)>> {
        Ok(vec![(at(0), Time::MAX)])
    }

    fn samples(&mut self, selection: &Selection, sink: Sink<'_, Batch>) -> Result {
        _ = sink(&batch(self.0.iter().filter(|(_, it)| selection.period.contains(&it.time))));
        Ok(())
    }

    fn moment(&mut self, signals: &[String], time: Time) -> Result<Batch> {
        Ok(batch((0..signals.len()).filter_map(|place| self.held(place, time))))
    }

    fn signals(&mut self) -> Result<Vec<String>> {
        Err("not asked for".into())
    }

    fn summaries(&mut self, _: &Selection, _: Grid, _: Sink<'_, Summary>) -> Result {
        Err("not asked for".into())
    }

    fn trend(&mut self, _: &str, _: Range<Time>, _: u32) -> Result<Vec<history::Point>> {
        Err("not asked for".into())
    }

    fn events(&mut self, _: Range<Time>, _: Option<u32>, _: Sink<'_, Event>) -> Result {
        Err("not asked for".into())
    }
}

fn names() -> [String; 2] {
    SIGNALS.map(String::from)
}

struct World<'a> {
    rng: Rng,
    now: Time,
    /// One message in so many is lost.
    loss: u32,
    /// Without a connection, none arrives.
    is_cut: bool,
    edge: Edge<'a>,
    recording: Recording,
    host: Node,
    mirrored: Vec<(usize, Reading)>,
}

impl World<'_> {
    fn arrives(&mut self) -> bool {
        !self.is_cut && self.rng.u32(..self.loss) != 0
    }

    fn send_up(&mut self, messages: Vec<Message>) {
        for message in messages {
            if self.arrives() {
                let effects = deliver(&mut self.host, &message, self.now);
                self.carry_out(effects);
            }
        }
    }

    fn give_birth(&mut self) {
        let latest = [0, 1].map(|place| self.recording.held(place, self.now).unwrap().1.clone());
        let birth = self.edge.birth(latest.into(), self.now);
        self.send_up(vec![birth]);
    }

    fn carry_out(&mut self, effects: Effects) {
        for update in effects.updates {
            let Stamp::Recorded(time) = update.stamp else { panic!("{update:?}") };
            let reading = Reading { value: update.value, quality: update.quality, time };
            self.mirrored.push((update.point, reading));
        }
        for parcel in effects.parcels {
            for sample in parcel.samples {
                if !self.mirrored.contains(&sample) {
                    self.mirrored.push(sample);
                }
            }
            parcel.next.into_iter().for_each(|next| _ = self.host.note_stored(next));
        }
        for message in effects.messages {
            let duties = self.edge.hear_command(&payload(&message), self.now);
            for duty in if self.arrives() { duties } else { Vec::new() } {
                match duty {
                    Duty::Recall(request) => {
                        let piece = past::read(&mut self.recording, &names(), &request).unwrap();
                        let end = Progress::Next(piece.next);
                        let answer = self.edge.answer(&request, &piece.samples, end, self.now);
                        self.send_up(answer);
                    }
                    _ => self.give_birth(),
                }
            }
        }
    }

    fn second(&mut self) {
        self.now = self.now + Duration::from_secs(1);
        // The second signal seldom changes.
        let place = usize::from(self.rng.u8(..30) == 0);
        let time = self.now - Duration::from_nanos(self.rng.u64(2..500_000_000));
        let sample = (place, good(self.rng.f64(), time));
        self.recording.0.push(sample.clone());
        let data = self.edge.data(&[sample], false, self.now);
        self.send_up(data);
        let effects = tick(&mut self.host, self.now);
        self.carry_out(effects);
    }
}

#[test]
fn after_any_outages_the_host_has_each_sample_once_and_no_false_gap() {
    let settings = settings();
    for seed in 0..40 {
        let mut world = World {
            rng: Rng::with_seed(seed),
            now: at(1),
            loss: 20,
            is_cut: false,
            edge: Edge::new(&settings, 0, true),
            recording: Recording([0, 1].map(|place| (place, good(0.0, at(0)))).into()),
            host: host(Mark::new(at(0)), at(1)),
            mirrored: Vec::new(),
        };
        world.give_birth();
        for bd_seq in 1..8 {
            (0..world.rng.u8(..90)).for_each(|_| world.second());
            let death = world.edge.death(world.now);
            world.is_cut = true;
            (0..world.rng.u8(..120)).for_each(|_| world.second());
            match world.rng.u8(..3) {
                0 => {
                    let effects = deliver(&mut world.host, &death, world.now);
                    world.carry_out(effects);
                    (0..world.rng.u8(..90)).for_each(|_| world.second());
                    (world.edge, world.is_cut) = (Edge::new(&settings, bd_seq, true), false);
                    world.give_birth();
                }
                1 => {
                    world.host = host(world.host.mark().clone(), world.now);
                    world.host.note_connection(world.now);
                }
                _ => {}
            }
            world.is_cut = false;
        }
        world.loss = u32::MAX;
        (0..60).for_each(|_| world.second());

        let World { recording, mirrored, .. } = &world;
        for sample in &recording.0 {
            assert_eq!(mirrored.iter().filter(|it| *it == sample).count(), 1, "{seed}: {sample:?}");
        }
        for (place, reading) in mirrored {
            let time = reading.time + Duration::from_nanos(reading.quality.is_bad().into());
            let held = Reading { time, ..recording.held(*place, time).unwrap().1.clone() };
            assert!(mirrored.contains(&(*place, held.clone())), "{seed}: {reading:?}");
            assert!(reading.quality.is_bad() || *reading == held, "{seed}: {reading:?}");
        }
    }
}

#[test]
fn a_long_history_comes_in_bounded_pieces_that_part_no_instant() {
    let samples = (0..40_000).map(|it| (it as usize % 2, good(it as f64, at(it / 4))));
    let mut recording = Recording(samples.collect());
    let mut request = Request {
        host: "a".into(),
        from: at(0),
        until: at(10_000),
        held: Vec::new(),
        bytes: usize::MAX,
    };
    let mut all = Vec::new();
    while request.from < request.until {
        let piece = past::read(&mut recording, &names(), &request).unwrap();
        assert!((1..6000).contains(&piece.samples.len()));
        all.extend(piece.samples);
        request.from = piece.next;
    }
    assert!(all == recording.0);
}

#[test]
fn pieces_shrink_until_they_get_through_and_grow_on_a_fast_link() {
    let settings = settings();
    let samples = (0..20_000).map(|it| (0, good(it as f64, at(it))));
    let mut recording = Recording(samples.collect());
    let (mut edge, mut now) = (Edge::new(&settings, 0, true), at(20_000));
    let (mut host, mut sizes) = (host(Mark::new(at(0)), now), Vec::new());
    deliver(&mut host, &edge.birth(vec![Reading::WAITING; 2], now), now);
    // The seconds that each piece takes. Without any, it ends the connection.
    for seconds in [None, None, Some(4), Some(40), Some(0), Some(0), Some(0), Some(0)] {
        let command = payload(&tick(&mut host, now).messages[0]);
        let Some(Duty::Recall(request)) = edge.hear_command(&command, now).pop() else {
            panic!("no request")
        };
        let piece = past::read(&mut recording, &names(), &request).unwrap();
        assert_eq!(piece.samples.len(), request.bytes.div_ceil(48));
        sizes.push(request.bytes >> 10);
        now = now + Duration::from_secs(seconds.unwrap_or(10));
        match seconds {
            None => _ = deliver(&mut host, &edge.birth(vec![Reading::WAITING; 2], now), now),
            // It is given up before it arrives.
            Some(40) => {}
            Some(_) => {
                let end = Progress::Next(piece.next);
                for message in edge.answer(&request, &piece.samples, end, now) {
                    deliver(&mut host, &message, now);
                }
                host.note_stored(piece.next);
            }
        }
    }
    assert_eq!(sizes, [256, 128, 64, 64, 32, 64, 128, 256]);
}
