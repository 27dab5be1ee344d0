//! Sizes of files, as people read and write them.

use std::fmt;
use std::str::FromStr;

pub(crate) struct Size(pub(crate) u64);

const PREFIXES: [&str; 4] = ["k", "M", "G", "T"];

impl FromStr for Size {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
        let factor = PREFIXES.iter().zip(1..).find_map(|(prefix, power)| {
            let is = |suffix| unit.trim().eq_ignore_ascii_case(&format!("{prefix}{suffix}"));
            [(is("B"), 1000_f64), (is("iB"), 1024.0)]
                .into_iter()
                .find_map(|(is, base)| is.then(|| base.powi(power)))
        });
        let bytes =
            number.trim().parse::<f64>().ok().zip(factor).map(|(number, factor)| number * factor);
        bytes
            .map(|bytes| Self(bytes as u64))
            .ok_or(format!("`{text}` is not a size; write it like 500MB or 1.5GB"))
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let power = (self.0.max(1).ilog10() / 3).clamp(1, 4);
        write!(
            f,
            "{:.1} {}B",
            self.0 as f64 / 1000_f64.powi(power as i32),
            PREFIXES[power as usize - 1]
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_and_shown() {
        let read = ["1.5GB", "2 MiB", "10mb", "10", "1,5GB", "GB"]
            .map(|it| it.parse().ok().map(|Size(it)| it));
        assert_eq!(read, [Some(1_500_000_000), Some(2 << 20), Some(10_000_000), None, None, None]);
        assert_eq!([0, 1_250_000].map(|it| Size(it).to_string()), ["0.0 kB", "1.2 MB"]);
    }
}
