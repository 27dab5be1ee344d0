//! Simulated crates on a command line, where each `--address` begins one.

use crate::dataway::{Crate, Kind, STATIONS};
use crate::pdv::{self, Bus, Controller, Noise};
use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, Args, Command, Error, FromArgMatches, value_parser};
use leitstand_plugin_api::Time;
use std::collections::BTreeMap;

/// Each with its address, and its modules by station.
pub(crate) struct Crates(Vec<(u8, BTreeMap<u8, Kind>)>);

impl Crates {
    pub(super) fn bus(&self, bit_errors: f64) -> Bus {
        let controller = |(address, modules): &(u8, BTreeMap<u8, Kind>)| {
            let modules = modules.iter().map(|(station, kind)| (*station, (*kind).into()));
            Controller::new(*address, Crate::new(modules, Time::default()))
        };
        let noise = Noise { bit_errors, lost_answers: 0.0 };
        Bus::new(self.0.iter().map(controller).collect(), noise, 0, Time::default())
    }
}

// Not derived, since that would lose the order of the options.
impl Args for Crates {
    fn augment_args(command: Command) -> Command {
        let option = |name| Arg::new(name).long(name).action(ArgAction::Append);
        let address = value_parser!(u8).range(..=i64::from(pdv::MOST_ADDRESS));
        command.args([
            option("address")
                .value_name("C")
                .required(true)
                .value_parser(address)
                .help("Begin a crate"),
            option("module")
                .value_name("N=KIND")
                .value_parser(module)
                .help("Put a module into station N of that crate"),
        ])
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Crates {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, Error> {
        let conflict = |cause| Err(Error::raw(ErrorKind::ArgumentConflict, cause));
        let places = |name| matches.indices_of(name).into_iter().flatten();
        let mut crates = Vec::<(u8, BTreeMap<_, _>)>::new();
        for address in matches.get_many("address").into_iter().flatten().copied() {
            if crates.iter().any(|other| other.0 == address) {
                return conflict(format!("two crates have the address {address}"));
            }
            crates.push((address, BTreeMap::new()));
        }
        let modules = matches.get_many("module").into_iter().flatten().copied();
        for (place, (station, kind)) in places("module").zip(modules) {
            // One before any address is in the first crate.
            let owner = places("address").skip(1).filter(|it| *it < place).count();
            if crates[owner].1.insert(station, kind).is_some() {
                return conflict(format!("station {station} has two modules"));
            }
        }
        Ok(Self(crates))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), Error> {
        Self::from_arg_matches(matches).map(|crates| *self = crates)
    }
}

fn module(text: &str) -> Result<(u8, Kind), String> {
    let (station, name) =
        text.split_once('=').ok_or("a module is given as STATION=KIND, such as 5=register")?;
    let station = station
        .parse()
        .ok()
        .filter(|it| STATIONS.contains(it))
        .ok_or(format!("a station is 1 to 23, and not `{station}`"))?;
    let kind = Kind::ALL.iter().find(|it| it.1.eq_ignore_ascii_case(name));
    kind.map(|it| (station, it.0)).ok_or(format!(
        "there is no module `{name}`; there are {}",
        Kind::ALL.map(|it| it.1).join(", ")
    ))
}
