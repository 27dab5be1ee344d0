//! The trend view, by pointer and by keys.

use crate::operator::Window;
use crate::support::{Scratch, assert_has};
use egui::{Key, Modifiers, vec2};
use egui_kittest::Node;
use egui_kittest::kittest::{NodeT, Queryable};

const PLANT: &str = "format = 1
    timezone = 'Europe/Berlin'
    signal.flow = { type = 'float', text = 'Flow', unit = 'l/s', precision = 1 }
    signal.head = { type = 'float', text = 'Head', unit = 'm', precision = 1 }
    signal.pump = { type = 'bool', text = 'Pump' }
    signal.remark = { type = 'text', text = 'Remark' }";

impl Window {
    /// The first thing whose name has these words in it.
    #[track_caller]
    pub(crate) fn thing<'a>(&'a self, words: &'a str) -> Node<'a> {
        self.harness.get_all_by_label_contains(words).next().unwrap()
    }

    #[track_caller]
    pub(crate) fn name_of(&self, words: &str) -> String {
        let node = self.thing(words).accesskit_node();
        node.label().or(node.value()).unwrap()
    }

    /// Gives a thing the focus, and presses keys.
    #[track_caller]
    pub(crate) fn press_keys_on(&mut self, words: &str, modifiers: Modifiers, keys: &[Key]) {
        self.thing(words).focus();
        self.settle();
        for key in keys {
            self.shortcut(modifiers, *key);
        }
    }

    /// Whether it would rest until something happens.
    pub(crate) fn is_at_rest(&mut self) -> bool {
        self.harness.remove_cursor();
        self.harness.run_steps(5);
        self.harness.output().viewport_output.values().all(|it| it.repaint_delay.as_secs() > 0)
    }

    fn show_period(&mut self, from: &str, to: &str) {
        self.thing("Period: ").click();
        self.settle();
        self.click("To");
        self.harness.key_press_modifiers(Modifiers::COMMAND, Key::A);
        self.harness.get_by_label("To").type_text(to);
        self.type_into("From", from);
    }

    #[track_caller]
    pub(crate) fn click_through(&mut self, labels: &[&str]) {
        for label in labels {
            self.click(label);
        }
    }
}

/// A trend of some pens, over a history of rows of time, signal and value.
fn trend_of(scratch: &Scratch, pens: &[&str], tables: &[&str]) -> Window {
    scratch.write("p/plant.toml", PLANT);
    for rows in tables {
        let rows = rows.lines().map(|row| row.trim().replace(' ', ",") + ",good\n");
        scratch.write("a.csv", format!("time,signal,value,quality\n{}", rows.collect::<String>()));
        scratch.ok("import p a.csv");
    }
    let mut window = Window::open(scratch, &scratch.path("p"));
    window.click("Trend");
    window.click_through(pens);
    window
}

#[test]
fn signals_are_dragged_in_and_laid_out_and_then_the_window_rests() {
    let scratch = Scratch::new();
    let mut window = trend_of(&scratch, &[], &[]);
    assert!(window.shows("No signals chosen"));
    for pen in ["Flow", "Pump", "Head"] {
        let from = window.harness.get_by_label(pen).rect().center();
        window.drag(from, [800.0, 400.0].into());
    }
    for layout in ["A lane for each pen", "Overlaid, axes by unit"] {
        window.click_through(&["Layout", layout]);
        assert_has(&window.name_of("Trend of Flow"), &[", Pump between", ", Head between"]);
    }
    window.click_through(&["Cursors", "Pens…", "Move up Head", "Remove Flow", "Close"]);
    assert_has(&window.name_of("Trend of Head"), &[", Pump between"]);
    assert!(!window.shows("Flow between") && window.is_at_rest());
}

#[test]
fn a_value_is_dragged_from_one_pane_into_the_next_and_a_text_is_turned_down() {
    let scratch = Scratch::new();
    scratch.write(
        "p/data/pages.toml",
        "format = 1\npage = [{ name = 'A', signals = ['flow', 'remark'] }]",
    );
    let mut window = trend_of(&scratch, &["Signal list", "Values"], &[]);
    window.search("trend", Modifiers::SHIFT);
    for value in ["Flow", "Remark"] {
        let from = window.harness.get_all_by_label(value).last().unwrap().rect().center();
        window.drag(from, [1_000.0, 500.0].into());
    }
    window.assert_shows("Trend of Flow");
    window.assert_shows("Remark is no number");
}

#[test]
fn a_spike_of_a_millisecond_shows_in_a_year_and_keys_zoom_in_on_it() {
    let scratch = Scratch::new();
    let second =
        |it: u32| format!("2023-06-01T{:02}:{:02}:{:02}Z", it / 3600, it / 60 % 60, it % 60);
    let mut day: String = (0..86_400).map(|it| format!("{} flow 5\n", second(it))).collect();
    for (time, value) in [("001", 90), ("002", 5), ("500", -40), ("501", 5)] {
        day += &format!("2023-06-01T10:00:00.{time}Z flow {value}\n");
    }
    let later = "2023-09-01T00:00:00Z flow 6\n2023-09-02T00:00:00Z flow 6";
    let mut window = trend_of(&scratch, &["Flow", "1y"], &[&day, later]);
    assert_eq!(window.trend("Flow"), (-40.0, 90.0, 2.0));

    window.show_period("2023-06-01 11:59:58.977", "2023-06-01 12:00:01.025");
    assert_eq!(window.trend("Flow"), (-40.0, 90.0, 0.0));
    window.press_keys_on("Trend of", Modifiers::NONE, &[Key::ArrowUp; 12]);
    assert_has(&window.name_of("Period: "), &["12:00:00.000500 to 12:00:00.001500"]);
    assert_eq!(window.trend("Flow"), (5.0, 90.0, 0.0));
    window.press_keys_on("Trend of", Modifiers::NONE, &[Key::ArrowRight; 6]);
    assert_eq!(window.trend("Flow"), (5.0, 90.0, 0.0));
    window.press_keys_on("Trend of", Modifiers::SHIFT, &[Key::ArrowRight]);
    assert_eq!(window.trend("Flow"), (5.0, 5.0, 0.0));

    window.show_period("2023-06-01 12:00", "2023-06-01 13:00");
    let chart = window.thing("Trend of").rect();
    window.drag(chart.center(), chart.center() + vec2((chart.width() - 48.0) / 4.0, 0.0));
    assert_has(&window.name_of("Period: "), &["11:4", "to 12:4"]);
    window.press_keys_on("Trend of", Modifiers::NONE, &[Key::End]);
    assert_has(&window.name_of("Period: "), &["2024-01-01"]);
}

#[test]
fn cursors_give_figures_from_the_samples_weighted_by_time_without_the_gap() {
    let scratch = Scratch::new();
    let first =
        "2023-06-01T10:00:00Z flow 2\n2023-06-01T10:30:00Z flow 10\n2023-06-01T10:40:00Z flow 10";
    let second = "2023-06-01T14:00:00Z flow 4\n2023-06-01T14:30:00Z flow 4";
    let mut window = trend_of(&scratch, &["Flow"], &[first, second]);
    window.show_period("2023-06-01 11:00", "2023-06-01 17:00");
    window.press_keys_on("Trend of", Modifiers::NONE, &[Key::C]);
    window.type_into("Time of cursor A", "2023-06-01 12:10");
    window.type_into("Time of cursor B", "2023-06-01 16:10");
    // 20 minutes of 2, 10 of 10 and 10 of 4.
    assert_eq!(
        window.name_of("Flow in l/s:"),
        "Flow in l/s: A 2.0, B 4.0, B − A +2.0, Min 2.0, Max 10.0, Mean 4.500, Deviation 3.279, Samples 3"
    );
    assert!(window.shows("B − A = 4h"));

    window.press_keys_on("Cursor A", Modifiers::SHIFT, &[Key::ArrowRight; 2]);
    assert!(window.shows("Cursor A at 2023-06-01 12:30:00") && window.shows("A 10.0, B 4.0"));
    let from = window.thing("Cursor B").rect().center();
    window.drag(from, from - vec2(200.0, 0.0));
    assert!(window.shows("A 10.0, B – –"), "{}", window.name_of("Flow in l/s:"));
    window.click("Go back to A");
    assert!(window.shows("Time line, at 2023-06-01 12:30:00"));
}

#[test]
fn a_comparison_goes_by_the_clock_on_the_wall_and_the_repeated_hour_is_told_apart() {
    let scratch = Scratch::new();
    let hour = |it: u32| format!("2023-10-{}T{:02}:00:00Z flow {it}\n", 28 + it / 24, it % 24);
    let mut window = trend_of(&scratch, &["Flow"], &[&(0..48).map(hour).collect::<String>()]);
    window.show_period("2023-10-29 08:30", "2023-10-29 09:30");
    window.click_through(&["Comparison", "1d earlier"]);
    assert_has(
        &window.name_of("Trend of"),
        &["between 31.0 and 32.0", "earlier between 6.0 and 7.0"],
    );

    window.click("Cursors");
    window.type_into("Time of cursor A", "2023-10-29 02:30");
    assert!(window.shows("occurs twice as the clocks go back"));
    window.type_into("Time of cursor A", "2023-10-29 02:30 +02:00");
    window.type_into("Time of cursor B", "2023-10-29 02:30 +01:00");
    assert!(window.shows("Cursor B at 2023-10-29 02:30:00 +01:00") && window.shows("B − A = 1h"));
    assert!(window.shows("A 24.0, B 25.0") && window.shows("Flow, earlier: A "));
}

#[test]
fn an_x_y_plot_pairs_only_values_that_held_together() {
    let scratch = Scratch::new();
    let rows = "2023-06-01T10:00:00Z flow 0.5
        2023-06-01T10:01:00Z flow 1
        2023-06-01T10:01:00Z head 30
        2023-06-01T10:02:00Z flow 2
        2023-06-01T10:02:00Z head 20
        2023-06-01T10:03:00Z head 21
        2023-06-01T10:04:00Z flow 3
        2023-06-01T10:04:00Z head 10";
    let alone = "2023-06-01T10:40:00Z flow 9\n2023-06-01T10:41:00Z flow 9";
    let mut window = trend_of(&scratch, &["Flow"], &[rows, alone]);
    window.click_through(&["Layout", "X-Y plot"]);
    assert!(window.shows("An X-Y plot takes two signals"));
    window.click("Head");
    window.show_period("2023-06-01 12:00", "2023-06-01 13:00");
    assert_eq!(
        window.name_of("X-Y plot over"),
        "X-Y plot over Flow of Head in 4 pairs from 30.0 at 1.0 to 10.0 at 3.0"
    );
    assert!(window.is_at_rest());
}

#[test]
fn an_alarm_is_marked_and_leads_to_its_moment() {
    let scratch = Scratch::new();
    let mut window = Window::open(&scratch, "waterworks".as_ref());
    window.run_for(600);
    window.click_through(&["Alarms", "Basin 1 oxygen below 1.5 mg/l", "Trend at that moment"]);
    let mark = window.name_of("Go back to Basin 1 oxygen below 1.5 mg/l at ");
    window.click_through(&["Pens…", "Alarm marks"]);
    assert!(!window.shows(&mark));
    window.click_through(&["Alarm marks", "Close", &mark]);
    assert!(window.shows(&format!("Time line, at {}", mark.rsplit_once(" at ").unwrap().1)));
}

#[test]
fn a_saved_trend_comes_back_and_a_damaged_file_is_left_alone() {
    let scratch = Scratch::new();
    let rows = "2023-06-01T10:00:00Z flow 2\n2023-06-01T10:30:00Z flow 10";
    let mut window = trend_of(&scratch, &["Flow", "Head", "Pens…"], &[rows]);
    window.type_into("Lowest of Flow", "0");
    window.type_into("Highest of Flow", "12,5");
    window.click("Close");
    window.show_period("2023-06-01 12:00", "2023-06-01 13:00");
    window.click("Saved trends…");
    window.type_into("Name", "Pump test");
    assert!(window.shows("Pump test is saved."));
    window.close();
    let file = || std::fs::read_to_string(scratch.path("p/data/trends.toml")).unwrap();
    assert_has(&file(), &["format = 1\n", "scale = [0.0, 12.5]", "end = \"2023-06-01T11:00:00Z\""]);

    scratch.write("p/plant.toml", PLANT.replace("signal.head", "signal.lift"));
    let mut window = Window::open(&scratch, &scratch.path("p"));
    window.click_through(&["Trend", "Saved trends…", "Open Pump test"]);
    assert_eq!(window.trend("Flow"), (2.0, 10.0, 0.0));
    assert!(window.shows("The project has no signal head to plot."));

    let sound = file();
    for (text, cause) in [
        (sound.replace("span", "spam"), "unknown field `spam`"),
        ("format = 2\ntrend = 5".into(), "it has format 2"),
        (String::new(), "missing field `format`"),
    ] {
        scratch.write("p/data/trends.toml", &sound);
        window.click("Saved trends…");
        scratch.write("p/data/trends.toml", &text);
        window.click("Replace");
        assert!(window.shows(cause) && window.shows("trends.toml"), "{cause}");
        assert_eq!(file(), text);
    }
    scratch.write("p/data/trends.toml", &sound);
    window.click_through(&["Try again", "Delete Pump test", "Delete it"]);
    assert!(window.shows("None yet") && !file().contains("Pump test"));
}

#[test]
fn exports_have_the_gaps_and_the_picture_has_the_pens() {
    let scratch = Scratch::new();
    let first = "2023-06-01T10:00:00Z flow 2\n2023-06-01T10:01:00Z head 7\n2023-06-01T10:02:00Z flow 3\n2023-06-01T10:02:00Z head 8";
    let second = "2023-06-01T10:40:00Z flow 4\n2023-06-01T10:41:00Z flow 5";
    let mut window = trend_of(&scratch, &["Flow", "Head"], &[first, second]);
    window.show_period("2023-06-01 12:00", "2023-06-01 12:40:30");
    window.click_through(&["Cursors", "Export…"]);
    let mut export = |kind: &str, name: &str| {
        window.click(kind);
        window.type_into("File", &scratch.path(name).display().to_string());
        window.click("Export");
        window.await_text(&format!("{name}."), true);
        std::fs::read(scratch.path(name)).unwrap()
    };
    assert_has(
        str::from_utf8(&export("Samples", "samples.csv")).unwrap(),
        &[
            "head,8,good\n2023-06-01T10:02:00Z,flow,,bad\n2023-06-01T10:02:00Z,head,,bad\n2023-06-01T10:40:00Z,flow,4,good\n",
        ],
    );
    assert_eq!(
        str::from_utf8(&export("Table", "table.csv")).unwrap(),
        "time,flow,head\n2023-06-01T12:00:00+02:00,2,\n2023-06-01T12:01:00+02:00,2,7\n\
         2023-06-01T12:02:00+02:00,3,8\n2023-06-01T12:02:00.000000001+02:00,,\n2023-06-01T12:40:00+02:00,4,\n"
    );

    let png = export("PNG", "trend.png");
    let mut reader = png::Decoder::new(std::io::Cursor::new(png)).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let info = reader.next_frame(&mut pixels).unwrap();
    let chart = window.thing("Trend of").rect();
    assert!(info.width as f32 > 2.0 * chart.width() && info.height as f32 > 2.0 * chart.height());
    // The first two pens of the dark theme.
    for pen in [[0x7F, 0xB0, 0xE6], [0x6C, 0xBF, 0xAE]] {
        let inked = pixels.as_chunks::<3>().0.iter().filter(|pixel| **pixel == pen).count();
        assert!(inked > 500, "{inked} pixels of {pen:?}");
    }
}

#[test]
fn the_frame_does_not_hide_a_spike_in_the_newest_column() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "t,Feed\n0,1\n36000,9\n36001,1\n36002,1\n");
    scratch.ok("new p --from a.csv");
    scratch.ok("screenshot p --out a.png");
    let picture = std::io::Cursor::new(std::fs::read(scratch.path("a.png")).unwrap());
    let mut reader = png::Decoder::new(picture).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut pixels).unwrap();
    let rows = pixels.as_chunks::<3>().0.chunks(1280);
    let inked = rows.filter(|row| row[1200..].contains(&[0x27, 0x59, 0x8F])).count();
    assert!(inked > 400, "the pen reaches over {inked} rows");
}
