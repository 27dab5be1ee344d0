//! What the user writes.

use crate::assembler::{self, Assembly, canonical};
use crate::image::{Call, Image, Instruction, Transfer};
use leitstand_kit::read_sources_of;
use leitstand_plugin_api::config::{Span, Spanned};
use leitstand_plugin_api::{Binding, Interval, Setup, SignalId, SignalInfo, Type};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::time::Duration;

const USUAL_LIMIT: u64 = 1_000_000;

#[derive(Deserialize)]
struct Device {
    files: Spanned<Vec<Spanned<String>>>,
    #[serde(default)]
    bind: BTreeMap<String, Spanned<String>>,
    start: Option<Vec<WrittenStart>>,
    limit: Option<Spanned<u64>>,
}

#[derive(Deserialize)]
struct WrittenStart {
    program: Spanned<String>,
    task: Option<Spanned<u8>>,
    every: Option<Spanned<Interval>>,
    #[serde(default)]
    on: Vec<Spanned<String>>,
}

#[derive(Deserialize)]
struct WrittenSource {
    name: Spanned<String>,
}

/// When the plant starts a program: at start-up, and then as these say.
#[derive(Default)]
pub(crate) struct Trigger {
    pub(crate) program: usize,
    pub(crate) task: Option<u8>,
    pub(crate) every: Option<Duration>,
    pub(crate) on: Vec<SignalInfo>,
}

/// The signal behind a symbolic device.
pub(crate) struct Port {
    pub(crate) signal: SignalId,
    pub(crate) name: String,
    /// In which it is written. A scaled signal of our own takes any raw number.
    pub(crate) ty: Type,
    pub(crate) is_own: bool,
    /// The programs that can come to write to it.
    pub(crate) writers: Vec<usize>,
}

pub(crate) struct Settings {
    pub(crate) name: String,
    pub(crate) assembly: Assembly,
    /// One for each device of the image.
    pub(crate) ports: Vec<Port>,
    pub(crate) triggers: Vec<Trigger>,
    pub(crate) limit: u64,
}

pub(crate) fn load(setup: &mut Setup) -> Option<Settings> {
    let device: Device = setup.config()?;
    if let Some(limit) = device.limit.as_ref().filter(|it| it.value == 0) {
        setup.error(limit.span, "this must be 1 or more");
    }
    let assembly = assembler::assemble(read_sources_of(setup, &device.files)?, setup.problems())?;
    let triggers = match &device.start {
        Some(starts) => {
            starts.iter().filter_map(|it| trigger(setup, &assembly.image, it)).collect()
        }
        None => vec![Trigger::default()],
    };
    Some(Settings {
        name: setup.name().into(),
        ports: ports(setup, &assembly, &device.bind)?,
        assembly,
        triggers,
        limit: device.limit.map_or(USUAL_LIMIT, |it| it.value),
    })
}

fn trigger(setup: &mut Setup, image: &Image, written: &WrittenStart) -> Option<Trigger> {
    let on = written.on.iter().filter_map(|it| input(setup, it)).collect();
    if let Some(every) = written.every.as_ref().filter(|it| it.0 < Duration::from_millis(1)) {
        setup.error(every.span, "this must be 1ms or more");
    }
    let Some(program) = image.program(&canonical(&written.program)) else {
        let names = image.programs.iter().map(|it| it.name.as_str());
        setup.problems().unknown(written.program.span, "program", &written.program, names);
        return None;
    };
    let head = &image.programs[program];
    if let Some(task) = written.task.as_ref().filter(|it| head.entry(it.value).is_none()) {
        setup.error(task.span, format!("`{}` has no subtask {}", head.name, task.value));
    }
    let (task, every) =
        (written.task.as_ref().map(|it| it.value), written.every.as_ref().map(|it| it.0));
    Some(Trigger { program, task, every, on })
}

fn input(setup: &mut Setup, name: &Spanned<String>) -> Option<SignalInfo> {
    let signal = setup.signal(name)?;
    match signal.ty {
        Type::Bool => setup.input::<bool>(name).map(|_| signal),
        _ => setup.input::<f64>(name).map(|_| signal),
    }
}

fn remote_port(setup: &mut Setup, name: &Spanned<String>) -> Option<Port> {
    let SignalInfo { id, name, ty, .. } = input(setup, name)?;
    Some(Port { signal: id, name, ty, is_own: false, writers: Vec::new() })
}

fn own_port(setup: &mut Setup, binding: &Binding) -> Option<Port> {
    let ty = match binding.signal.ty {
        Type::Bool => setup.output::<bool>(binding).map(|_| Type::Bool),
        Type::Int if binding.scale.is_none() => setup.output::<i64>(binding).map(|_| Type::Int),
        _ => setup.output::<f64>(binding).map(|_| Type::Float),
    }?;
    let SignalInfo { id, name, .. } = binding.signal.clone();
    Some(Port { signal: id, name, ty, is_own: true, writers: Vec::new() })
}

/// Gives each symbolic device its one signal.
fn ports(
    setup: &mut Setup,
    assembly: &Assembly,
    bind: &BTreeMap<String, Spanned<String>>,
) -> Option<Vec<Port>> {
    let (image, mut named) = (&assembly.image, Vec::<(String, Span, Option<Port>)>::new());
    for binding in setup.sources().iter() {
        if let Some(WrittenSource { name }) = binding.node.read(setup.problems()) {
            named.push((name.value, name.span, own_port(setup, binding)));
        }
    }
    named.extend(
        bind.iter().map(|(name, signal)| (name.clone(), signal.span, remote_port(setup, signal))),
    );

    let (mut ports, mut names) = (BTreeMap::new(), BTreeMap::new());
    for (name, span, port) in named {
        // Under two names, a signal would have two claim queues.
        if let Some(other) = port.as_ref().and_then(|it| names.insert(it.signal, name.clone())) {
            setup.error(span, format!("this signal is bound to `{other}` already"));
        }
        match image.device(&canonical(&name)) {
            Some(device) if ports.contains_key(&device) => {
                setup.error(span, format!("`{name}` is bound to a signal already"))
            }
            Some(device) => _ = ports.insert(device, port),
            None => {
                let known = image.devices.iter().map(|it| it.name.as_str());
                setup.problems().unknown(span, "symbolic device", &name, known);
            }
        }
    }
    for (device, head) in image.devices.iter().enumerate() {
        ports.entry(device).or_insert_with(|| {
            let problem = setup.problems().error(
                assembly.device_spans[device],
                format!("`{}` is bound to no signal", head.name),
            );
            problem.help("name it in the device's `bind`, or as the `name` in a signal's `source`");
            None
        });
    }
    let mut ports: Vec<Port> = ports.into_values().collect::<Option<_>>()?;
    for (program, head) in image.programs.iter().enumerate() {
        image.outputs_of(head).into_iter().for_each(|device| ports[device].writers.push(program));
    }
    check_writes(setup, assembly, &ports);
    Some(ports)
}

fn check_writes(setup: &mut Setup, assembly: &Assembly, ports: &[Port]) {
    for (instruction, span) in assembly.image.code.iter().zip(&assembly.origins) {
        if let Instruction::Org(Call::Transfer { device, transfer, .. }) = instruction
            && let Port { signal, name, is_own: false, .. } = &ports[*device]
        {
            match transfer {
                Transfer::Read(..) => {}
                Transfer::Write(..) => setup.target(*signal, *span),
                Transfer::Invalidate => {
                    setup.error(*span, format!("only its owner can turn `{name}` bad"))
                }
            }
        }
    }
}
