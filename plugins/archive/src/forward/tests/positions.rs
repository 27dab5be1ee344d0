//! Whatever happens on either side, the server ends up with each sample once.

use super::random_reading;
use crate::file::signals::{Edition, Register};
use crate::file::{database, outbox, signals};
use crate::forward::copy::Rows;
use crate::forward::piece::Lack;
use crate::forward::position::Position;
use crate::forward::round::{Ids, Round};
use crate::forward::session::Backlog;
use crate::write::expiry::Limits;
use crate::write::import::import;
use crate::write::writer::{Pending, Plan, Writer};
use anyhow::Result;
use jiff::tz::TimeZone;
use leitstand_plugin_api::{
    Batch, Catalog, Event, Quality, Reading, SignalId, SignalInfo, Time, Type,
};
use rusqlite::Connection;
use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::time::Duration;
use tempfile::TempDir;

/// A signal has its key for an id.
#[derive(Clone, Default)]
struct Server {
    position: Position,
    ids: BTreeMap<u32, i32>,
    samples: Vec<Vec<u8>>,
    journal: Vec<Vec<u8>>,
}

/// Where a sample's row has its signal.
const SIGNAL: std::ops::Range<usize> = 30..34;

impl Server {
    /// Commits one round, and says whether that was the last.
    fn round(&mut self, archive: &Connection, most: usize) -> Result<bool> {
        self.position.verify(archive)?;
        let register = Register::read(archive)?;
        self.ids.extend(register.signals.iter().map(|(key, _)| (*key, *key as i32)));
        let mut ids = Ids(self.ids.clone());
        for (old, new) in register.merged {
            ids.0.insert(old, new as i32);
            if let Some(old) = self.ids.remove(&old) {
                let own = self.samples.iter_mut().filter(|row| row[SIGNAL] == old.to_be_bytes());
                own.for_each(|row| row[SIGNAL].copy_from_slice(&new.to_be_bytes()));
                self.position.merge(old, new as i32);
            }
        }
        let round = Round::read(archive, (1, &ids), self.position, most)?;
        self.samples.extend(round.samples.iter().map(Vec::from));
        let mut lack = Lack::new(&round.piece.rows);
        self.samples.iter().for_each(|row| lack.cancel(row));
        self.samples.extend(lack.into_rows().iter().map(Vec::from));
        self.journal.extend(round.journal.iter().map(Vec::from));
        self.position = round.position;
        Ok(round.position.marks == round.heads && round.position.comparison.is_none())
    }

    fn catch_up(&mut self, station: &Station) -> Result<()> {
        while !self.round(&station.archive, 1 << 16)? {}
        self.position.confirm(&station.archive)
    }
}

struct Station {
    data: TempDir,
    archive: Connection,
    writer: Option<Writer>,
    now: Time,
    limits: Limits,
    signals: Vec<SignalInfo>,
    /// All that was ever stored, by the signal's place.
    stored: Vec<(usize, Reading)>,
    lines: usize,
}

/// The places of signals in two shards.
const BUSY: [usize; 3] = [0, 1, 299];

impl Station {
    fn new(data: TempDir) -> Self {
        let signal = |id| SignalInfo::new(SignalId(id), format!("s{id}"), Type::Text);
        Self {
            archive: database::create(data.path()).unwrap(),
            data,
            writer: None,
            now: Time::from_nanos(0),
            limits: Limits::default(),
            signals: (0..300).map(signal).collect(),
            stored: Vec::new(),
            lines: 0,
        }
    }

    fn fresh() -> Self {
        let station = Self::new(TempDir::new().unwrap());
        station.archive.pragma_update(None, "synchronous", "OFF").unwrap();
        station
    }

    fn backup(&self) -> Self {
        let data = TempDir::new().unwrap();
        self.archive.execute("VACUUM INTO ?", [database::path(data.path()).to_str()]).unwrap();
        Self::new(data)
    }

    /// The run before it ends as by `kill -9`.
    fn start(&mut self, forwards: bool, renames: &[(String, String)]) {
        let signals: Vec<_> = self.signals.iter().cloned().map(Some).collect();
        let (limits, zone) = (self.limits, TimeZone::UTC);
        let plan = Plan { signals: &signals, renames, limits, zone, forwards };
        self.writer = Some(Writer::open(self.data.path(), plan, self.now, None).unwrap());
    }

    fn batch(&mut self, samples: impl Iterator<Item = (usize, Reading)>) -> Batch {
        let mut batch = Batch::default();
        for (place, it) in samples {
            batch.push(SignalId(place as u32), it.time, it.value.as_ref(), it.quality);
            self.stored.push((place, it));
        }
        batch
    }

    fn write(&mut self, samples: impl Iterator<Item = (usize, Reading)>) {
        let (samples, events) = (self.batch(samples), vec![Event::new(self.now, "a", "b", "c")]);
        self.lines += 1;
        let writer = self.writer.as_mut().unwrap();
        writer.write(&Pending { samples, events, alive: self.now }).unwrap();
        while writer.work().unwrap() {}
    }

    fn record(&mut self, rng: &mut fastrand::Rng) {
        self.write((0..rng.usize(1..40)).map(|_| (BUSY[rng.usize(..3)], random_reading(rng))));
    }

    fn import(&mut self, rng: &mut fastrand::Rng) {
        let mut new = || Reading { value: Some(rng.i64(..).into()), ..random_reading(rng) };
        let (batch, catalog) = (self.batch((0..9).map(|_| (1, new()))), self.signals.clone());
        let mut progress = |_: &f32| ControlFlow::Continue(());
        import(
            &mut self.archive,
            &Catalog::new(catalog),
            batch.iter(),
            &TimeZone::UTC,
            &mut progress,
        )
        .unwrap();
    }

    /// Hours of a noisy signal.
    fn run_for(&mut self, rng: &mut fastrand::Rng, hours: u32, samples_an_hour: u32) {
        for _ in 0..hours {
            let (start, step) = (self.now, Duration::from_hours(1) / samples_an_hour);
            self.now = start + Duration::from_hours(1);
            self.write((0..samples_an_hour).map(|n| {
                let (value, time) = (Some(rng.f64().into()), start + step * n);
                (0, Reading { value, quality: Quality::GOOD, time })
            }));
        }
    }

    fn number(&self, sql: &str) -> i64 {
        self.archive.query_row(sql, [], |row| row.get(0)).unwrap()
    }

    #[track_caller]
    fn assert_forwarded(&self, server: &mut Server, case: u64) {
        let mut rows = Rows::default();
        for (place, reading) in &self.stored {
            let key = signals::key(&self.archive, &self.signals[*place].name).unwrap().unwrap();
            rows.sample(key as i32, reading);
        }
        let mut rows: Vec<_> = rows.iter().collect();
        rows.sort();
        server.samples.sort();
        assert!(server.samples == rows, "{case}: {} of {}", server.samples.len(), rows.len());
        let lines = server.journal.len();
        server.journal.dedup();
        assert_eq!((lines, server.journal.len()), (self.lines, self.lines), "{case}");
        assert_eq!(self.number("SELECT bytes + (SELECT count(*) FROM outbox) FROM forwarding"), 0);
    }
}

#[test]
fn each_sample_arrives_once_whatever_happens() {
    for seed in 0..12 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (mut station, mut server, mut backup) =
            (Station::fresh(), Server::default(), Server::default());
        station.start(seed % 2 == 0, &[]);
        for step in 0..100 {
            let is_on = outbox::state(&station.archive).unwrap().is_some();
            match rng.u8(..24) {
                0..6 => station.record(&mut rng),
                6 => station.import(&mut rng),
                7 => station.start(rng.u8(..4) > 0, &[]),
                8 => {
                    station.writer.take().unwrap().close().unwrap();
                    station.start(true, &[]);
                }
                9 => {
                    // It runs under a new name, and only later takes over the old one's history.
                    let (place, new) = (BUSY[rng.usize(..3)], format!("new{step}"));
                    let old = std::mem::replace(&mut station.signals[place].name, new.clone());
                    station.start(true, &[]);
                    station.record(&mut rng);
                    station.start(true, &[(old, new)]);
                }
                10 => backup = server.clone(),
                11 => server = if rng.bool() { backup.clone() } else { Server::default() },
                12 if is_on => {
                    _ = outbox::trim(&station.archive, rng.u64(..500), Time::MIN).unwrap()
                }
                13 if is_on => {
                    let damage =
                        "UPDATE outbox SET samples = zeroblob(length(samples)) WHERE id % 3 = 0";
                    station.archive.execute(damage, []).unwrap();
                }
                _ if is_on => {
                    server.round(&station.archive, rng.usize(1..3000)).unwrap();
                    // Or else the answer to COMMIT is lost.
                    if rng.bool() {
                        server.position.confirm(&station.archive).unwrap();
                    }
                }
                _ => {}
            }
        }
        station.start(true, &[]);
        server.catch_up(&station).unwrap();
        station.assert_forwarded(&mut server, seed);
    }
}

#[test]
fn another_archive_is_refused_however_far_it_has_come() {
    let (mut rng, mut station, mut server) =
        (fastrand::Rng::with_seed(1), Station::fresh(), Server::default());
    station.start(true, &[]);
    station.record(&mut rng);
    server.catch_up(&station).unwrap();
    let (mut restored, mut imported, mut fresh) =
        (station.backup(), station.backup(), Station::fresh());
    station.record(&mut rng);
    server.catch_up(&station).unwrap();

    let mut refusal = |it: &Station| server.catch_up(it).unwrap_err().to_string();
    assert!(refusal(&restored).contains("restored from a backup"));
    restored.start(true, &[]);
    fresh.start(true, &[]);
    for _ in 0..10 {
        restored.record(&mut rng);
        imported.import(&mut rng);
        fresh.record(&mut rng);
        assert!(refusal(&restored).contains("restored from a backup"));
        assert!(refusal(&imported).contains("restored from a backup"));
        assert!(refusal(&fresh).contains("belongs to another archive"));
    }
    // A backup that has all that the server has may go on.
    let mut whole = station.backup();
    whole.start(true, &[]);
    whole.record(&mut rng);
    server.catch_up(&whole).unwrap();
    assert_eq!(server.samples.len(), station.stored.len() + whole.stored.len());
}

#[test]
fn only_a_change_of_the_signals_has_them_registered_again() {
    let mut station = Station::fresh();
    station.start(true, &[]);
    let mut edition = Edition::read(&station.archive).unwrap();
    // The second import finds nothing new.
    for _ in 0..2 {
        station.import(&mut fastrand::Rng::with_seed(1));
        assert!(edition.holds(&station.archive).unwrap());
        assert_eq!(station.number("SELECT count(*) FROM epochs"), 2);
    }
    let mut assert_changed = |station: &Station| {
        assert!(!edition.holds(&station.archive).unwrap());
        edition = Edition::read(&station.archive).unwrap();
    };
    station.signals[1].unit = "m".into();
    station.import(&mut fastrand::Rng::with_seed(2));
    assert_changed(&station);
    station.signals[1].name = "new".into();
    station.import(&mut fastrand::Rng::with_seed(3));
    assert_changed(&station);
    station.start(true, &[("s1".into(), "new".into())]);
    assert_changed(&station);
}

#[test]
fn nothing_expires_before_it_is_forwarded() {
    for is_known in [false, true] {
        let (mut rng, mut station, mut server) =
            (fastrand::Rng::with_seed(1), Station::fresh(), Server::default());
        station.limits.keep = [Some(Duration::from_hours(1)); 5];
        station.start(true, &[]);
        if is_known {
            server.catch_up(&station).unwrap();
        }
        for _ in 0..2 {
            station.run_for(&mut rng, 5, 100);
            outbox::trim(&station.archive, 0, Time::MIN).unwrap();
        }
        server.catch_up(&station).unwrap();
        station.assert_forwarded(&mut server, is_known.into());

        station.run_for(&mut rng, 1, 100);
        assert!(station.number("SELECT sum(count) FROM chunks") < 200);
        assert!(station.number("SELECT count(*) FROM journal") < 3);
    }
}

#[test]
fn what_the_cap_takes_before_it_is_forwarded_is_counted() {
    let (mut rng, mut station, mut server) =
        (fastrand::Rng::with_seed(1), Station::fresh(), Server::default());
    station.limits.most_bytes = Some(1_000_000);
    station.start(true, &[]);
    server.catch_up(&station).unwrap();
    station.run_for(&mut rng, 60, 3_000);
    assert!(database::size(&station.archive).unwrap().0 < 1_000_000);
    server.catch_up(&station).unwrap();
    let lost = station
        .number("SELECT sum(value) FROM journal WHERE event = 'lost' AND text LIKE '%samples%'");
    assert!(lost > 0);
    assert_eq!(lost as usize + server.samples.len(), station.stored.len());
}

#[test]
fn the_backlog_is_what_the_server_has_not_confirmed() {
    let (mut station, mut server) = (Station::fresh(), Server::default());
    let backlog = |it: &Station| Backlog::read(&it.archive).unwrap().to_string();
    station.start(true, &[]);
    station.run_for(&mut fastrand::Rng::with_seed(1), 2, 100);
    assert_eq!(backlog(&station), "202 to forward, and history to compare");
    server.catch_up(&station).unwrap();
    assert_eq!(backlog(&station), "0 to forward");
}

#[test]
fn an_archive_that_was_never_forwarded_has_no_table_for_it() {
    let mut station = Station::fresh();
    station.start(false, &[]);
    station.record(&mut fastrand::Rng::with_seed(1));
    assert!(!outbox::exists(&station.archive).unwrap());
}
