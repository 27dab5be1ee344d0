//! ORTEC's text format, `.Spe`: sections that begin with a line such as `$DATA:`.

use crate::spectrum::{MOST_CHANNELS, Polynomial, Spectrum};
use std::fmt::Write;
use std::path::Path;

const MOST_MIB: u64 = 8;

/// The number of a line, and what is wrong in it.
type Mistake = (usize, String);

struct Section<'a> {
    name: String,
    heading: usize,
    /// Each with its number.
    lines: Vec<(usize, &'a str)>,
}

/// `name` is what messages call the file.
pub(crate) fn read(path: &Path, name: &str) -> Result<Spectrum, String> {
    let mut bytes = leitstand_table::read_bytes(path, MOST_MIB)
        .map_err(|cause| format!("cannot read {name}: {cause}"))?;
    // Some programs fill the last block with zeros. In UTF-16, zeros come earlier too.
    if let Some(first) = bytes
        .iter()
        .position(|it| *it == 0)
        .filter(|first| bytes[*first..].iter().all(|it| *it == 0))
    {
        bytes.truncate(first);
    }
    let text = leitstand_table::decode(name, &bytes).map_err(|error| error.to_string())?;
    parse(&text).map_err(|(line, cause)| format!("{name}:{line}: {cause}"))
}

fn parse(text: &str) -> Result<Spectrum, Mistake> {
    let text = text.replace("\r\n", "\n");
    let mut sections = Vec::<Section>::new();
    for (number, line) in (1..).zip(
        text.split(['\n', '\r'])
            .map(|it| it.trim_matches(|it: char| it.is_whitespace() || it == '\x1a')),
    ) {
        match line.strip_prefix('$').and_then(|it| it.strip_suffix(':')) {
            Some(name) => sections.push(Section {
                name: name.to_uppercase(),
                heading: number,
                lines: Vec::new(),
            }),
            None => sections
                .last_mut()
                .into_iter()
                .filter(|_| !line.is_empty())
                .for_each(|it| it.lines.push((number, line))),
        }
    }
    let find = |name: &str| sections.iter().find(|section| section.name == name);
    let text_of = |name| find(name).and_then(|it| it.lines.first()).map_or("", |it| it.1).into();
    let numbers_of = |name| find(name).map_or(Ok(Vec::new()), Section::numbers);
    let data = find("DATA")
        .ok_or((1, "there is no `$DATA:`, so this is no spectrum in ORTEC's text format".into()))?;

    let (times, regions) = (numbers_of("MEAS_TIM")?, numbers_of("ROI").unwrap_or_default());
    let terms =
        |name| Ok::<_, Mistake>(numbers_of(name)?.into_iter().skip(1).take(3).collect::<Vec<_>>());
    if let Some(section) = find("MCA_CAL")
        && section.numbers()?.iter().skip(4).any(|term| *term != 0.0)
    {
        return Err((
            section.heading,
            "the calibration has a cubic term, and only up to a square one can be used".into(),
        ));
    }
    let mut energy = Polynomial::calibration(&terms("MCA_CAL")?);
    let unit = find("MCA_CAL").and_then(|it| it.lines.last()?.1.rsplit(' ').next());
    if let Some(energy) =
        energy.as_mut().filter(|_| unit.is_some_and(|it| it.eq_ignore_ascii_case("MeV")))
    {
        energy.0 = energy.0.map(|term| term * 1000.0);
    }
    Ok(Spectrum {
        title: text_of("SPEC_ID"),
        date: text_of("DATE_MEA"),
        counts: data.counts()?,
        live_time: times.first().copied().unwrap_or(0.0),
        real_time: times.get(1).or(times.first()).copied().unwrap_or(0.0),
        energy: energy.or(Polynomial::calibration(&numbers_of("ENER_FIT")?)),
        shape: Polynomial::new(&terms("SHAPE_CAL")?),
        regions: regions
            .get(1..)
            .unwrap_or_default()
            .as_chunks()
            .0
            .iter()
            .map(|ends: &[f64; 2]| ends.map(|it| it as usize))
            .collect(),
    })
}

impl Section<'_> {
    /// A decimal comma is read like a point, and a calibration's unit passed over.
    fn numbers(&self) -> Result<Vec<f64>, Mistake> {
        let words = self
            .lines
            .iter()
            .flat_map(|(line, text)| text.split_whitespace().map(move |word| (*line, word)));
        let number = |(line, word): (usize, &str)| {
            let number = word.replace(',', ".").parse().ok().filter(|it: &f64| it.is_finite());
            number.ok_or_else(|| {
                (
                    line,
                    format!(
                        "`{}` under `${}:` is no number",
                        word.chars().take(40).collect::<String>(),
                        self.name
                    ),
                )
            })
        };
        words
            .filter(|(_, word)| !["kev", "mev"].contains(&word.to_lowercase().as_str()))
            .map(number)
            .collect()
    }

    fn counts(&self) -> Result<Vec<f64>, Mistake> {
        let (numbers, line) = (self.numbers()?, self.lines.first().map_or(self.heading, |it| it.0));
        let is_channel = |it: f64| it.fract() == 0.0 && (0.0..MOST_CHANNELS as f64).contains(&it);
        let (first, last, counts) = match numbers[..] {
            [first, last, ref counts @ ..]
                if is_channel(first) && is_channel(last) && first <= last =>
            {
                (first as usize, last as usize, counts)
            }
            _ => {
                return Err((
                    line,
                    format!(
                        "expected the first and the last channel, from 0 to {}",
                        MOST_CHANNELS - 1
                    ),
                ));
            }
        };
        // Some programs give the number of channels in place of the last.
        if counts.len() != last - first + 1 && (first, counts.len()) != (0, last) {
            return Err((
                line,
                format!(
                    "channels {first} to {last} are announced, but {} counts follow",
                    counts.len()
                ),
            ));
        }
        Ok(std::iter::repeat_n(0.0, first).chain(counts.iter().copied()).collect())
    }
}

pub(crate) fn write(spectrum: &Spectrum) -> String {
    let Spectrum { title, date, counts, live_time, real_time, energy, shape, regions } = spectrum;
    let terms = |polynomial: &Option<Polynomial>| {
        polynomial.map_or([0.0; 3], |it| it.0).map(|term| format!("{term:E}")).join(" ")
    };
    let [offset, gain, _] = energy.map_or([0.0; 3], |it| it.0);
    // A line that began with `$` would be taken for a section.
    let title = title.replace(['\r', '\n', '$'], " ");
    let mut text = format!(
        "$SPEC_ID:\n{title}\n$DATE_MEA:\n{date}\n$MEAS_TIM:\n{live_time} {real_time}\n$DATA:\n0 {}\n",
        counts.len().saturating_sub(1)
    );
    counts.iter().for_each(|count| _ = writeln!(text, "{:8}", count.round()));
    _ = writeln!(text, "$ROI:\n{}", regions.len());
    regions.iter().for_each(|[first, last]| _ = writeln!(text, "{first} {last}"));
    _ = writeln!(
        text,
        "$ENER_FIT:\n{offset} {gain}\n$MCA_CAL:\n3\n{} keV\n$SHAPE_CAL:\n3\n{}",
        terms(energy),
        terms(shape)
    );
    text.replace('\n', "\r\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample(random: &mut fastrand::Rng) -> Spectrum {
        Spectrum {
            title: "Loop 3".into(),
            date: "04/25/2017 12:54:27".into(),
            counts: (0..random.usize(1..40)).map(|_| random.u32(..).into()).collect(),
            live_time: random.f64() * 1e4,
            real_time: 1e4,
            energy: random
                .bool()
                .then(|| Polynomial([random.f64() - 0.5, random.f64() + 0.01, -1e-9])),
            shape: random.bool().then_some(Polynomial([4.7, 1e-3, 0.0])),
            regions: vec![[3, 9]; random.usize(..3)],
        }
    }

    #[test]
    fn what_is_written_is_read_however_it_is_saved() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let spectrum = sample(&mut random);
            let text = write(&spectrum);
            for saved in [
                text.clone(),
                text.replace('\r', ""),
                text.replace('\n', ""),
                text.replace('.', ","),
                text.replace('\n', "\n\n\t") + "\x1a",
            ] {
                assert_eq!(parse(&saved).as_ref(), Ok(&spectrum), "{saved}");
            }
        }
    }

    #[test]
    fn a_mistake_is_named_with_its_line() {
        let cases = [
            ("time,value\n1,2", "1: there is no `$DATA:`"),
            ("$DATA:\n0 2\n1\nx\n3", "4: `x` under `$DATA:` is no number"),
            ("$DATA:\n0 9\n1\n2", "2: channels 0 to 9 are announced, but 2 counts follow"),
            ("\n$DATA:\n0 4000000000", "3: expected the first and the last channel"),
        ];
        for (text, expected) in cases {
            let (line, cause) = parse(text).unwrap_err();
            assert!(format!("{line}: {cause}").starts_with(expected), "{line}: {cause}");
        }
    }

    #[test]
    fn other_programs_habits_are_understood() {
        let spectrum = parse("$DATA:\n0 3\n1 2 3\n$MCA_CAL:\n2\n0 0.001 MeV").unwrap();
        assert_eq!(
            (spectrum.counts, spectrum.energy),
            (vec![1.0, 2.0, 3.0], Some(Polynomial([0.0, 1.0, 0.0])))
        );
        assert_eq!(parse("$DATA:\n2 3\n7\n8").unwrap().counts, [0.0, 0.0, 7.0, 8.0]);
    }

    #[test]
    fn no_damage_causes_a_panic() {
        let (mut random, mut read) = (fastrand::Rng::with_seed(2), 0);
        for _ in 0..3000 {
            let mut bytes = write(&sample(&mut random)).into_bytes();
            let place = random.usize(..bytes.len());
            bytes[place] = *random.choice(b"0 9-.E$:\n").unwrap();
            let Ok(spectrum) = parse(str::from_utf8(&bytes).unwrap()) else { continue };
            read += 1;
            spectrum.energy.and_then(|it| {
                crate::peak::evaluate(&spectrum, it, it.at(20.0), Default::default())
            });
        }
        assert!(read > 500, "{read}");
    }
}
