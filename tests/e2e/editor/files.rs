//! What the readers make of screens, symbols and pictures.

use super::*;
use crate::support::assert_has;

fn png(color: [u8; 3]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, 2, 1);
    encoder.set_color(png::ColorType::Rgb);
    encoder.write_header().unwrap().write_image_data([color; 2].as_flattened()).unwrap();
    bytes
}

#[test]
fn pictures_are_drawn_and_an_svg_follows_no_reference() {
    let svg = |body: &str| {
        format!("<svg xmlns='http://www.w3.org/2000/svg' width='100' height='100'>{body}</svg>")
    };
    let screen = "background = 'plan.png'
        element = [{ kind = 'picture', picture = 'a.svg', at = [0, 0], color = '#102030' }]";
    let scratch = project(&[
        (SCREEN, screen),
        ("other.svg", &svg("<rect width='99' height='99' fill='#ff00ff'/>")),
    ]);
    let other = scratch.path("other.svg");
    let body = format!(
        "<rect width='50' height='50' fill='currentColor'/><image href='{}' width='99' height='99'/>",
        other.display()
    );
    scratch.write("p/pictures/a.svg", svg(&body));
    scratch.write("p/pictures/plan.png", png([9, 99, 199]));
    scratch.ok("screenshot p --out shot.png");

    let file = std::io::BufReader::new(std::fs::File::open(scratch.path("shot.png")).unwrap());
    let mut reader = png::Decoder::new(file).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut pixels).unwrap();
    let count = |color: [u8; 3]| pixels.chunks(3).filter(|it| *it == color).count();
    assert!(count([9, 99, 199]) > 500_000 && count([0x10, 0x20, 0x30]) > 2000);
    assert_eq!(count([255, 0, 255]), 0);
}

#[test]
fn each_mistake_is_named_with_its_place() {
    let scratch = project(&[
        (
            "p/symbols/skid.toml",
            "parameters.pump = 'one'\nelement = [{ kind = 'value', at = [0, 0], signal = '${pump}.speed' }]",
        ),
        ("p/symbols/odd.toml", "prots = {}\ntitle = '${nmae}'\ndefaults.name = 'a'"),
        ("p/pictures/torn.png", "no image"),
        ("p/pictures/deep.svg", &"<g>".repeat(100_000)),
        (
            SCREEN,
            "element = [
{ kind = 'symbol', symbol = 'skit', at = [0, 0] },
{ kind = 'symbol', symbol = 'skid', at = [0, 0] },
{ kind = 'symbol', symbol = 'skid', at = [0, 0], with.pumb = 'two' },
{ kind = 'symbol', symbol = 'skid', at = [0, 0], with.pump = 'tree' },
{ kind = 'valve', id = 'v', at = [0, 0], shape = 'bal', color = 'bleu' },
{ kind = 'lamp', id = 'v', at = [0, 0], blink = 'level' },
{ kind = 'pipe', from = 'v.aut', to = 'w.in' },
{ kind = 'slider', at = [0, 0], signal = 'one.speed', step = 0 },
{ kind = 'picture', at = [0, 0], picture = '../plant.toml' },
{ kind = 'picture', at = [0, 0], picture = 'torn.png' },
{ kind = 'picture', at = [0, 0], picture = 'deep.svg' },
]",
        ),
    ]);
    let pieces = [
        "main.toml:2:29",
        "did you mean `skid`?",
        "needs `pump` in `with`",
        "did you mean `pump`?",
        "`tree.speed`",
        "for this use",
        "did you mean `ports`?",
        "did you mean `name`?",
        "did you mean `ball`?",
        "did you mean `blue`?",
        "the id `v` is taken",
        "did you mean `out`?",
        "unknown id `w`",
        "bool is needed",
        "a step is above 0",
        "unknown picture `../plant.toml`",
        "pictures/torn.png cannot be shown",
        "nests deeper than 200",
    ];
    assert_has(&scratch.fails(1, "check p"), &pieces);
}

#[test]
fn symbols_that_never_end_are_refused() {
    let uses = |name: &str, count: usize, with: &str| {
        format!(
            "element = [{}]",
            format!("{{ kind = 'symbol', symbol = '{name}', at = [0, 0]{with} }},").repeat(count)
        )
    };
    let long = format!(", with.x = '{}'", "${x}".repeat(1000));
    for (depth, count, with, message) in [
        (0, 9, "", "is made of itself"),
        (12, 1, "", "nest 8 deep"),
        (4, 16, "", "room for 50000 elements"),
        (4, 1, &long[..], "grow beyond 128 MiB"),
    ] {
        let scratch = project(&[("p/symbols/s0.toml", &uses("s0", count, ""))]);
        for level in 0..depth {
            let next = format!("s{}", level + 1);
            scratch.write(
                &format!("p/symbols/s{level}.toml"),
                format!("defaults.x = 'x'\n{}", uses(&next, count, with)),
            );
            scratch.write(&format!("p/symbols/{next}.toml"), "defaults.x = 'x'");
        }
        assert_has(&scratch.fails(1, "check p"), &[message]);
    }
}
