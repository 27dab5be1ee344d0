//! What the user writes, and whether the program goes with the plant.

use crate::code::{DeviceKind, Edge, Exchange, Program};
use crate::compiler;
use crate::machine::exchanges;
use crate::syntax::Sources;
use jiff::tz::TimeZone;
use leitstand_plugin_api::config::{Empty, Problems, Span, Spanned};
use leitstand_plugin_api::{Setup, SignalInfo, Type};
use serde::Deserialize;

#[derive(Deserialize)]
struct Config {
    files: Spanned<Vec<Spanned<String>>>,
}

pub(crate) struct Loaded {
    pub(crate) name: String,
    pub(crate) program: Program,
    pub(crate) sources: Sources,
    /// For each of the program's devices, its signal.
    pub(crate) ties: Vec<Option<Tie>>,
    pub(crate) zone: TimeZone,
}

pub(crate) struct Tie {
    pub(crate) signal: SignalInfo,
    /// Whether the program is its source.
    pub(crate) is_own: bool,
}

/// The numbers under which the host knows the program's files.
struct Quoted(Vec<u32>);

impl Quoted {
    fn span(&self, span: Span) -> Span {
        self.0.get(span.file as usize).map_or(span, |file| Span { file: *file, ..span })
    }
}

pub(crate) fn load(setup: &mut Setup) -> Option<Loaded> {
    let Config { files } = setup.config()?;
    if files.is_empty() {
        setup.error(files.span, "a program has at least one file");
        return None;
    }
    // No file of the program has such a number.
    let named_at = |place: usize| Span::new(u32::MAX - place as u32, 0..0);
    let paths: Vec<_> = files
        .iter()
        .enumerate()
        .map(|(place, file)| (setup.path(&file.value), named_at(place)))
        .collect();
    let folder = setup.folder().to_path_buf();
    let (mut sources, mut problems) = (Sources::new(folder), Problems::default());
    let program = compiler::compile(&paths, &mut sources, &mut problems);

    sources
        .paths
        .iter()
        .chain(&sources.missing)
        .for_each(|path| drop(setup.path(path.strip_prefix(&sources.folder).unwrap_or(path))));
    let quoted = Quoted(
        sources
            .paths
            .iter()
            .zip(&sources.texts)
            .map(|(path, text)| setup.quote(path, &text.content))
            .collect(),
    );
    let translate = |span: Span| {
        files.get((u32::MAX - span.file) as usize).map_or(quoted.span(span), |file| file.span)
    };
    for own in problems.iter() {
        let problem = setup.problems().error(translate(own.span), &own.message);
        (problem.is_error, problem.help) = (own.is_error, own.help.clone());
        problem.related =
            own.related.iter().map(|(span, label)| (translate(*span), label.clone())).collect();
    }

    let program = program?;
    if !program.tasks.iter().any(|task| task.is_main) {
        setup
            .problems()
            .warning(files.span, "no task of this program is MAIN, so none starts by itself");
    }
    let ties = tie(setup, &program, &quoted);
    let zone = leitstand_kit::zone(setup);
    Some(Loaded { name: setup.name().into(), program, sources, ties, zone })
}

fn tie(setup: &mut Setup, program: &Program, quoted: &Quoted) -> Vec<Option<Tie>> {
    let own = setup.sources();
    let mut ties = Vec::new();
    for (place, device) in program.devices.iter().enumerate() {
        let span = quoted.span(device.span);
        if let DeviceKind::Alarm(source, _) = &device.kind {
            setup.subscribe_events();
            // A device can be a source too, but only a signal's name has dots.
            if source.contains('.') {
                setup.signal(&Spanned { span, value: source.clone() });
            }
        }
        let signal = device
            .kind
            .signal()
            .and_then(|name| setup.signal(&Spanned { span, value: name.into() }));
        ties.push(signal.map(|signal| {
            let is_own = own.iter().any(|binding| binding.signal.id == signal.id);
            if matches!(device.kind, DeviceKind::Edge(Edge::Rising | Edge::Falling, _))
                && signal.ty != Type::Bool
            {
                setup
                    .problems()
                    .error(span, format!("`{}` is {}, and has no edges", signal.name, signal.ty))
                    .help("`Change` takes any signal");
            }
            if matches!(device.kind, DeviceKind::Mailbox(_))
                && (signal.ty != Type::Text || (!is_own && is_sent_to(program, place)))
            {
                setup.error(
                    span,
                    "a Mailbox is a text signal, and for PUT one whose source is this program",
                );
            }
            if !is_own {
                setup.subscribe(signal.id);
            }
            if !is_own && is_sent_to(program, place) {
                setup.target(signal.id, span);
            }
            Tie { signal, is_own }
        }));
    }
    for exchange in &program.exchanges {
        check_exchange(setup, program, exchange, &ties, quoted);
    }
    for binding in own.iter() {
        binding.node.read::<Empty>(setup.problems());
        let is_it =
            |tie: &Option<Tie>| tie.as_ref().is_some_and(|tie| tie.signal.id == binding.signal.id);
        if !ties.iter().enumerate().any(|(place, tie)| is_it(tie) && is_sent_to(program, place)) {
            let name = &binding.signal.name;
            let help =
                format!("its SYSTEM part needs `Plant('{name}')`, specified as an OUT dation");
            setup
                .problems()
                .warning(binding.node.span, format!("the program never sends to `{name}`"))
                .help(help);
        }
    }
    ties
}

fn is_sent_to(program: &Program, device: usize) -> bool {
    program.dations.iter().any(|dation| dation.device == device && dation.ty.is_out)
}

fn check_exchange(
    setup: &mut Setup,
    program: &Program,
    exchange: &Exchange,
    ties: &[Option<Tie>],
    quoted: &Quoted,
) {
    let Exchange { dation, ty, is_input, span } = exchange;
    let device = program.dations[*dation].device;
    let Some(Tie { signal, .. }) = &ties[device] else { return };
    let (what, plant) = match program.devices[device].kind {
        DeviceKind::Quality(_) => ("a quality".into(), Type::Int),
        _ => (format!("`{}`", signal.name), signal.ty),
    };
    if !exchanges(plant, ty, *is_input) {
        let way = if *is_input { "taken into" } else { "sent from" };
        setup.error(quoted.span(*span), format!("{what} is {plant}, and cannot be {way} {ty}"));
    }
}
