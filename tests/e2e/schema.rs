//! The schemas for editors accept what the readers accept.

use crate::support::{Scratch, repository};
use boon::{Compiler, ErrorKind, SchemaIndex, Schemas, ValidationError};
use leitstand_engine::project::EXAMPLES;
use serde_json::{Value, json};
use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

/// So far from every real name that a reader lists them all instead of suggesting one.
const NONSENSE: &str = "qqqqqqqqqqqqqqqqqqqq";

macro_rules! every_element {
    () => {
        "element = [
           { kind = 'text', at = [0, 0], label = 'a', align = 'left' },
           { kind = 'frame', at = [0, 0], size = [9, 9] },
           { kind = 'pipe', from = 'p.out', points = [[0, 0], [9, 9]], medium = 'gas' },
           { kind = 'tank', at = [0, 0], shape = 'dome' },
           { kind = 'pump', id = 'p', shape = 'gear', at = [0, 0], state = true, direction = 'up', label_side = 'up' },
           { kind = 'valve', shape = 'ball', at = [0, 0], state = true },
           { kind = 'value', at = [0, 0], signal = 'set' },
           { kind = 'bar', at = [0, 0], signal = 'set' },
           { kind = 'button', at = [0, 0], signal = 'set', value = 1 },
           { kind = 'trend', at = [0, 0], signals = ['set'] },
           { kind = 'array', at = [0, 0], signal = 'block', mode = 'map' },
           { kind = 'panel', at = [0, 0], size = [9, 9], device = 'c' },
           { kind = 'shape', at = [0, 0], shape = 'line' },
           { kind = 'picture', at = [0, 0], picture = 'a.svg' },
           { kind = 'fan', at = [0, 0], shape = 'axial' },
           { kind = 'motor', at = [0, 0], shape = 'motor' },
           { kind = 'exchanger', at = [0, 0], shape = 'plate' },
           { kind = 'breaker', at = [0, 0], shape = 'fuse' },
           { kind = 'lamp', at = [0, 0], shape = 'lamp' },
           { kind = 'instrument', at = [0, 0] },
           { kind = 'gauge', at = [0, 0], signal = 'set' },
           { kind = 'slider', at = [0, 0], signal = 'set' },
           { kind = 'table', at = [0, 0], signals = ['set'] },
           { kind = 'symbol', at = [0, 0], symbol = 'b' },
         ]"
    };
}

/// A project with one table of each form.
const EVERY_TABLE: [(&str, &str); 6] = [
    (
        "plant",
        "format = 1
         template.t.signal.type = 'int'
         rights.archive = []
         [device]
         dialogs = { plugin = 'dialogs', video.v = { commands = 'line', picture = [{ number = 1, fields = [{ number = 1, at = [1, 1], size = [1, 1] }] }] } }
         s = { plugin = 'sim', faults = [{ signal = 'pump', fault = 'trip', after = '1s' }] }
         r = { plugin = 'replay', file = 'a.csv', dates = 'dmy', decimal = 'point' }
         p = { plugin = 'pearl', files = ['a.prl'] }
         c = { plugin = 'camac', modules = [{ crate = 1, station = 1, kind = 'mca', lines = [{ energy = 81, rate = 1 }] }], auxiliaries = [{ list = [[1, 0, 9]], every = '1s' }] }
         g = { plugin = 'spectrum', counts = 'block', live_time = 1, calibration = [0, 1], lines = [{ name = 'a', energy = 81 }] }
         m = { plugin = 's305', files = ['a.rosa'], experiments = [{ events = [{ rate = 1, mean = 1 }] }], increment = { first = 99, channels = 1, events = [{ rate = 1, mean = 1 }] }, satellites = [{ when = true }] }
         k = { plugin = 'components', component.a = { data.b.number = 2, parameters.c.number = 1, functions.d.bit = 0, errors.e = { code = 1, class = 'warning' } }, command.f = { run = [], arguments = [{ name = 'N' }] } }
         w = { plugin = 'pr320', files = ['a.a320'], start = [{ program = 'MAIN' }] }
         h = { plugin = 'health' }
         mc = { plugin = 'modbus', serial = 'a', framing = 'rtu', parity = 'odd', order = 'CDAB' }
         ms = { plugin = 'modbus', listen = 5020, order = 'CDAB', offer = [{ signal = 'set', input = 0, format = 'f32', order = 'ABCD' }] }
         q = { plugin = 'mqtt', address = 'localhost', user = 'a', password.env = 'A', will.topic = 'a', publish = [{ signal = 'set', topic = 'a' }] }
         qe = { plugin = 'mqtt', address = 'localhost', edge = { group = 'a', node = 'b' } }
         qh = { plugin = 'mqtt', address = 'localhost', host.id = 'a' }
         u = { plugin = 'opcua', url = 'opc.tcp://localhost', security = 'sign', user = 'a', password.env = 'A' }
         archive = { plugin = 'archive', keep.raw = '7d', forward = { address = '127.0.0.1', database = 'd', user = 'u', station = 's', password.env = 'P' } }
         prokon = { plugin = 'prokon', class.c.set = { signal = 'door', to = true } }
         [signal]
         set = { type = 'float', range = [0, 1], limits.hi = 1, archive.deadband = 0.1 }
         door = { type = 'bool', alarm = { when = true, priority = 'low' } }
         long = { type = 'float', limits = { lolo.at = 0, lo.at = 1, hi.at = 2, hihi.at = 3, gradient.at = 1 }, sensor = { plausible.at = [0, 1], stale.at = '1s', frozen.at = '1s' } }
         order = { type = 'bool', message.debounce = '1s', feedback = { follows = 'door', within = '1s' }, interlock.when = 'door' }
         locked = { type = 'bool', interlock = [{ when = 'door' }] }
         total = { type = 'float', source = { device = 'prokon', meter = 'set' }, maintenance.oil.every = 1 }
         starts = { type = 'int', source = { device = 'prokon', count = 'door' } }
         hours = { type = 'float', source = { device = 'prokon', hours = 'door' } }
         events = { type = 'int', source = { device = 'prokon', events.priority = 'low' } }
         rate = { type = 'float', source = { device = 'prokon', rate = 'total' } }
         group = { type = 'bool', source = { device = 'prokon', alarms.priority = 'low', state = 'active' } }
         block = { type = 'array', source = { device = 'c', naf = [1, 0, 0], format = 'u24', count = 9, mode = 'q-stop' } }
         online = { type = 'bool', source = { device = 'c', state = 'online' } }
         net = { type = 'float', source = { device = 'g', line = 'a', value = 'net' } }
         load = { type = 'float', source = { device = 'm', value = 'load' } }
         locked_up = { type = 'bool', source = { device = 'k', state = 'locked' } }
         permit = { type = 'bool', source = { device = 'w', name = 'PERMIT' } }
         lag_time = { type = 'float', source = { device = 'h', value = 'lag' } }
         register = { type = 'int', source = { device = 'mc', holding = 0, format = 'i32', order = 'ABCD' } }
         topic = { type = 'int', source = { device = 'q', topic = 'a' } }
         metric = { type = 'int', source = { device = 'qh', node = 'a/b', metric = 'c' } }
         node = { type = 'int', source = { device = 'u', node = 'i=1' } }
         line.type = 'text'
         picks = { type = 'text', source = { device = 'dialogs', picks = 'v' } }
         computed = { type = 'float', source.device = 'p' }
         lab = { type = 'float', source = { device = 'prokon', laboratory = true } }
         read = { type = 'float', source = { device = 'r', column = 2 }, scale = { raw = [0, 1], value = [0, 2] } }
         sine = { type = 'float', source = { device = 's', block = 'sine', period = '1s', output = 'value' } }
         daily = { type = 'float', source = { device = 's', block = 'daily', values = [1] } }
         noise = { type = 'float', source = { device = 's', block = 'noise', deviation = 1 } }
         value = { type = 'float', source = { device = 's', block = 'value', input = 1 } }
         lag = { type = 'float', source = { device = 's', block = 'lag', input = 1, time = '1s' } }
         sum = { type = 'float', source = { device = 's', block = 'integrator', input = 1 } }
         pid = { type = 'float', source = { device = 's', block = 'pid', measured = 1, setpoint = 1, gain = 1 } }
         switch = { type = 'bool', source = { device = 's', block = 'switch', on = true, off = false } }
         tank = { type = 'float', source = { device = 's', block = 'tank', inflow = 1, outflow = 1, area = 1, height = 1, flow_unit = 'l/s', output = 'level' } }
         pump = { type = 'float', source = { device = 's', block = 'pump', run = true, output = 'flow' } }
         valve = { type = 'float', source = { device = 's', block = 'valve', open = 1, output = 'flow' } }
         speed = { type = 'float', source = { device = 's', of = 'pump', output = 'speed' } }",
    ),
    (
        "screen",
        every_element!(),
    ),
    ("symbol", concat!("faceplate.size = [9, 9]\n", every_element!())),
    (
        "scenario",
        "step = [
           { write.set = 1 },
           { inject.pump = 'trip' },
           { repair = 'pump' },
           { acknowledge = { source = 'set', condition = 'hi' } },
           { shelve = { source = 'set', condition = 'hi' }, for = '1s' },
           { disable = { source = 'set', condition = 'hi' } },
           { restore = { source = 'set', condition = 'hi' } },
           { sign_off = { source = 'total', condition = 'maintenance.oil' } },
           { silence = true },
           { console = 'prokon alarms' },
           { restart = '1s' },
           { journal.source = 'set' },
           { wait = '1s' },
           { expect = 'true' },
           { alarm = { source = 'set', condition = 'hi' }, state = 'active' },
         ]",
    ),
    (
        "report",
        "period = 'day'
         schedule = ['csv']
         section = [{ title = 'a', show = ['sum'], rows = [{ signal = 'set', sum = 'increase' }] }]",
    ),
    (
        "dialog",
        "alarm.source = 'set'
         field = [{ name = 'a', type = 'number', state = 'empty', checks = [{ that = true, message = 'a' }] }]
         write = [{ signal = 'set', value = 'a' }]
         function = [{ key = 'F2', label = 'a', set.a = 1 }]",
    ),
];

type Names = BTreeSet<String>;

struct Schema {
    json: Value,
    compiled: Schemas,
    index: SchemaIndex,
}

impl Schema {
    /// Compiling also checks it against draft-07.
    fn new(text: &str) -> Self {
        let json: Value = serde_json::from_str(text).unwrap();
        assert_eq!(json["$schema"], "http://json-schema.org/draft-07/schema#");
        let (mut compiler, mut compiled) = (Compiler::new(), Schemas::new());
        compiler.add_resource("urn:schema", json.clone()).unwrap();
        let index = compiler.compile("urn:schema", &mut compiled).unwrap();
        Self { json, compiled, index }
    }

    /// From a new project, because `Scratch` turns printed backslashes into slashes.
    fn printed(scratch: &Scratch, kind: &str) -> Self {
        scratch.ok(&format!("new {kind}"));
        let text =
            fs::read_to_string(scratch.path(&format!("{kind}/.schema/{kind}.json"))).unwrap();
        let ended = scratch.run(&format!("schema {kind}"));
        assert_eq!((ended.status, ended.err.as_str()), (0, ""));
        assert!(ended.out == text.replace('\\', "/"), "`new` and `schema {kind}` differ");
        Self::new(&text)
    }

    fn complaint<'a>(&'a self, document: &'a Value) -> Option<ValidationError<'a, 'a>> {
        self.compiled.validate(document, self.index).err()
    }

    /// The pointers of the forms of other plugins' sources, if `pointer` leads into a source, or of
    /// other kinds of element.
    fn foreign(&self, plant: &Value, pointer: &str) -> Names {
        const KINDS: &str = "/definitions/elements/items/anyOf";
        if let Some(element) = pointer.strip_suffix("/shape") {
            let kind = &plant.pointer(element).unwrap()["kind"];
            let forms = self.json.pointer(KINDS).unwrap().as_array().unwrap().iter().enumerate();
            let others = forms.filter(|(_, form)| form["properties"]["kind"]["enum"][0] != *kind);
            return others.map(|(place, _)| format!("#{KINDS}/{place}/")).collect();
        }
        const SOURCES: &str = "/definitions/signal/properties/source/anyOf";
        let Some((signal, _)) =
            pointer.split_once("/source").filter(|it| it.0.starts_with("/signal"))
        else {
            return Names::new();
        };
        let device = plant.pointer(signal).unwrap()["source"]["device"].as_str().unwrap();
        let forms = self.json.pointer(SOURCES).unwrap().as_array().unwrap().iter().enumerate();
        let others = forms.filter(|(_, form)| form["title"] != plant["device"][device]["plugin"]);
        others.map(|(place, _)| format!("#{SOURCES}/{place}/")).collect()
    }

    #[track_caller]
    fn assert_accepts(&self, text: &str) {
        if let Some(error) = self.complaint(&parse(text)) {
            panic!("{text}\n{error:#}");
        }
    }

    #[track_caller]
    fn assert_refuses(&self, text: &str) {
        assert!(self.complaint(&parse(text)).is_some(), "the schema accepts {text}");
    }
}

fn parse(text: &str) -> Value {
    toml::from_str(text).unwrap()
}

/// Every value in `value`, with its JSON pointer.
fn places<'a>(value: &'a Value, pointer: &str) -> Vec<(String, &'a Value)> {
    let inner: Vec<(String, &Value)> = match value {
        Value::Object(table) => table.iter().map(|(key, value)| (key.clone(), value)).collect(),
        Value::Array(list) => (0..).map(|index: u32| index.to_string()).zip(list).collect(),
        _ => Vec::new(),
    };
    let below =
        inner.into_iter().flat_map(|(key, value)| places(value, &format!("{pointer}/{key}")));
    below.chain([(pointer.into(), value)]).collect()
}

fn toml_files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = paths.flat_map(|path| if path.is_dir() { toml_files(&path) } else { vec![path] });
    files.filter(|path| path.extension().is_some_and(|extension| extension == "toml")).collect()
}

#[test]
fn each_file_of_a_new_project_names_a_schema_that_accepts_it() {
    let scratch = Scratch::new();
    scratch.write("table.toml", "t;Flow [l/s];Störung\n0;1,5;on\n60;2,5;off\n");
    let sources = EXAMPLES.iter().map(|example| example.name);
    for (index, source) in sources.chain(["table.toml --decimal comma"]).enumerate() {
        scratch.ok(&format!("new p{index} --from {source}"));
        scratch.ok(&format!("check p{index}"));
        let files = toml_files(&scratch.path(&format!("p{index}")));
        assert!(files.len() >= 2, "{files:?}");
        for file in files {
            let text = fs::read_to_string(&file).unwrap();
            let named = text.lines().next().unwrap().strip_prefix("#:schema ").unwrap();
            let schema = fs::read_to_string(file.parent().unwrap().join(named)).unwrap();
            Schema::new(&schema).assert_accepts(&text);
        }
    }
    assert!(scratch.ok("schema") == scratch.ok("schema plant"));
}

#[test]
fn the_examples_of_the_manual_are_valid() {
    let scratch = Scratch::new();
    let [plant, screen, symbol, scenario, report, dialog] =
        EVERY_TABLE.map(|(kind, _)| Schema::printed(&scratch, kind));
    let mut count = 0;
    for page in fs::read_dir(repository().join("docs")).unwrap().map(|entry| entry.unwrap().path())
    {
        let text = String::from_utf8_lossy(&fs::read(page).unwrap()).into_owned();
        for block in text.split("```toml").skip(1) {
            let (file, body) = block.split("```").next().unwrap().split_once('\n').unwrap();
            match file.trim().split('/').next() {
                Some("Cargo.toml") => continue,
                Some("screens") => screen.assert_accepts(body),
                Some("symbols") => symbol.assert_accepts(body),
                Some("tests") => scenario.assert_accepts(body),
                Some("dialogs") => dialog.assert_accepts(body),
                Some("reports") => report.assert_accepts(body),
                _ => plant.assert_accepts(body),
            }
            count += 1;
        }
    }
    assert!(count >= 7, "only {count} examples were found");
}

#[test]
fn every_key_has_a_description() {
    let scratch = Scratch::new();
    for (kind, _) in EVERY_TABLE {
        let schema = Schema::printed(&scratch, kind).json;
        for (pointer, key) in places(&schema, "") {
            let is_key =
                pointer.rsplit('/').nth(1) == Some("properties") && !pointer.contains("/if/");
            let target = key["$ref"].as_str().and_then(|reference| schema.pointer(&reference[1..]));
            let is_described =
                [key].into_iter().chain(target).any(|key| key["description"].is_string());
            assert!(!is_key || is_described, "{kind}: {pointer}");
        }
    }
}

fn is_among(error: &ValidationError<'_, '_>, forms: &Names) -> bool {
    forms.iter().any(|form| format!("{}/", error.schema_url).contains(form))
}

/// The pointers of the forms that a table would fit but for its key `NONSENSE`.
fn forms_meant(error: &ValidationError<'_, '_>, foreign: &Names) -> Names {
    match &error.kind {
        _ if is_among(error, foreign) => Names::new(),
        ErrorKind::AdditionalProperties { got } if got == &[NONSENSE] => {
            [error.schema_url.split_once('#').unwrap().1.into()].into()
        }
        ErrorKind::AnyOf => error.causes.iter().flat_map(|it| forms_meant(it, foreign)).collect(),
        _ if error.causes.len() == 1 => forms_meant(&error.causes[0], foreign),
        _ => Names::new(),
    }
}

/// The choices that a schema offers for the value at `pointer`.
fn choices(error: &ValidationError<'_, '_>, pointer: &str, foreign: &Names) -> Names {
    match &error.kind {
        _ if is_among(error, foreign) => Names::new(),
        ErrorKind::Enum { want } if error.instance_location.to_string() == pointer => {
            want.iter().map(|choice| choice.as_str().unwrap().into()).collect()
        }
        _ => error.causes.iter().flat_map(|cause| choices(cause, pointer, foreign)).collect(),
    }
}

/// `EVERY_TABLE` on disk, to ask the real readers.
struct Readers(Scratch);

impl Readers {
    fn new() -> Self {
        let readers = Self(Scratch::new());
        readers.0.write("p/a.csv", "t,a\n0,1\n1,2\n");
        readers.0.write("p/a.rosa", "STP");
        readers.0.write("p/a.a320", "DEVICE PERMIT\nRETURN");
        readers.0.write("p/symbols/b.toml", "");
        readers.0.write("p/pictures/a.svg", "<svg xmlns='http://www.w3.org/2000/svg'/>");
        readers.0.write("p/a.prl", "MODULE; PROBLEM; t: TASK MAIN; END; MODEND;");
        EVERY_TABLE.iter().for_each(|(kind, text)| readers.write(kind, &parse(text)));
        readers.0.ok("check p");
        readers
    }

    fn write(&self, kind: &str, document: &Value) {
        let file = match kind {
            "screen" => "p/screens/a.toml",
            "symbol" => "p/symbols/a.toml",
            "scenario" => "p/tests/a.toml",
            "report" => "p/reports/a.toml",
            "dialog" => "p/dialogs/a.toml",
            _ => "p/plant.toml",
        };
        self.0.write(file, toml::to_string(document).unwrap());
    }

    /// What the readers take `NONSENSE` for in this file, and the names that they list instead.
    fn expected(&self, kind: &str, document: &Value) -> Option<(String, Names)> {
        self.write(kind, document);
        let report = self.0.run("check p").err;
        let (before, after) = report.split_once(&format!(" `{NONSENSE}`\n"))?;
        let what = before.rsplit_once("unknown ")?.1;
        let list =
            after.split("\nerror").next()?.split_once("expected one of ").unwrap_or_default().1;
        let names = list.lines().next().unwrap_or_default().split('`').skip(1).step_by(2);
        Some((what.into(), names.map(String::from).collect()))
    }
}

#[test]
fn each_table_has_the_same_keys_for_the_schema_and_for_its_reader() {
    for (kind, text) in EVERY_TABLE {
        let (readers, sound) = (Readers::new(), parse(text));
        let schema = Schema::printed(&readers.0, kind);
        schema.assert_accepts(text);
        let is_closed = |(pointer, form): (String, &Value)| {
            let is_copy = pointer.contains("/template-") || pointer.contains("/outline/");
            (form["additionalProperties"] == false && !is_copy).then_some(pointer)
        };
        let mut untried: Names =
            places(&schema.json, "").into_iter().filter_map(is_closed).collect();
        // A step's reader lists the keys of all forms of a step.
        let (mut step_keys, mut read_in_steps) = (Names::new(), Names::new());

        for (pointer, table) in
            places(&sound, "").into_iter().filter(|(_, value)| value.is_object())
        {
            let mut document = sound.clone();
            document.pointer_mut(&pointer).unwrap()[NONSENSE] = json!(1);
            let answer = readers.expected(kind, &document).filter(|(what, _)| what == "key");
            // The keys of other tables are names of the user's, and an unused template is not read.
            let Some((_, mut read)) = answer else { continue };
            let error = schema.complaint(&document).expect(&pointer);
            let [form] =
                &Vec::from_iter(forms_meant(&error, &schema.foreign(&sound, &pointer)))[..]
            else {
                panic!("{pointer}: {error:#}")
            };
            untried.remove(form);
            let keys = schema.json.pointer(form).unwrap()["properties"].as_object();
            let keys: Names = keys.into_iter().flat_map(|keys| keys.keys().cloned()).collect();
            // The host takes these out before a plugin reads the table.
            let taken = ["plugin", "device"].into_iter().filter(|key| table[key].is_string());
            read.extend(taken.map(String::from));
            // The simulation knows this key here only to refuse it in better words.
            read.retain(|key| key != "block" || table.get("of").is_none());
            if pointer.rsplit('/').nth(1) == Some("step") {
                step_keys.extend(keys);
                read_in_steps.extend(read);
            } else {
                assert_eq!(
                    keys, read,
                    "the schema (left) and the reader differ at {kind}{pointer}"
                );
            }
        }
        assert_eq!(step_keys, read_in_steps);
        assert_eq!(untried, Names::new(), "EVERY_TABLE has no table of these forms");
    }
}

#[test]
fn each_choice_is_the_same_for_the_schema_and_for_its_reader() {
    let mut compared = 0;
    for (kind, text) in EVERY_TABLE {
        let (readers, sound) = (Readers::new(), parse(text));
        let schema = Schema::printed(&readers.0, kind);
        for (pointer, _) in places(&sound, "").into_iter().filter(|(_, value)| value.is_string()) {
            let mut document = sound.clone();
            *document.pointer_mut(&pointer).unwrap() = json!(NONSENSE);
            let offered = schema
                .complaint(&document)
                .map(|error| choices(&error, &pointer, &schema.foreign(&sound, &pointer)));
            let offered = offered.unwrap_or_default();
            let Some((what, read)) = readers.expected(kind, &document) else { continue };
            if ["choice", "block", "plugin"].contains(&what.as_str()) {
                assert_eq!(
                    offered, read,
                    "the schema (left) and the reader differ at {kind}{pointer}"
                );
                compared += 1;
            } else if !offered.is_empty() {
                // Faults and outputs depend on the block, so the reader lists only some.
                assert!(offered.is_superset(&read), "{kind}{pointer}: {offered:?} and {read:?}");
            }
        }
    }
    assert!(compared >= 50, "only {compared} choices were compared");
}

#[test]
fn folders_and_templates_are_told_from_signals() {
    let schema = Schema::printed(&Scratch::new(), "plant");
    for text in [
        "signal.a = { text = 'A', type.type = 'int', alarm.type = 'bool', template.type = 'int' }",
        "signal.a = { text.type = 'text', source.b.type = 'int' }",
        "signal.a = { template = 't', unit = 5, type = 'x', limits = { a = 1 }, b.type = 'int' }",
        "template.t.signal = { type = '${t}', range = [0, '${top}'], limits = '${limits}' }",
        "template.t.signal = { type = 'int', source = { device = 'd', block = '${b}', period = '${n}s' } }",
        "template.t.signal = { text = '${title}', member = '${member}' }",
    ] {
        schema.assert_accepts(text);
    }
    for text in [
        "signal.a.b = { type = 'int', unti = 'm' }",
        "signal.a.b = { tpye = 'int' }",
        "signal.a = { type = 'int', precision = '${digits}' }",
        "signal.a = { template = 't', b = { type = 'int', unti = 'm' } }",
        "signal.a = { type = 'int', source = { block = 'value', input = 1 } }",
        "template.t.signal.a = { type = 'int', unti = '${unit}' }",
        "template.t.signal.a = { type = 'int', precision = 'two' }",
        "template.t.signal.a = { type = 'int', limits.high = '${high}' }",
        "template.t.signal.a = 'int'",
        "warm_up = '10'",
    ] {
        schema.assert_refuses(text);
    }
}

#[test]
fn a_plugin_without_a_schema_accepts_any_keys_and_leaves_other_devices_strict() {
    let text = "device.d = { plugin = 'fixture', any = 1 }
                signal.n = { type = 'int', source = { device = 'd', role = 'count' } }";
    Schema::printed(&Scratch::new(), "plant").assert_refuses(text);
    let schema = Schema::printed(&Scratch::with_fixture(""), "plant");
    schema.assert_accepts(text);
    schema.assert_refuses("device.d = { plugin = 'sim', any = 1 }");
}
