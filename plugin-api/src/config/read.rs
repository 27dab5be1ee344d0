//! Reads a node into a Rust type, and finds every mistake in it.
//!
//! serde stops at the first error. So the faulty node is set aside and the reading starts
//! again, until it succeeds or nothing is left to try.

use super::de::{Pass, Reader};
use super::error::{Cause, Error};
use super::{Node, Problems};
use serde::de::{DeserializeOwned, Deserializer, Visitor};

/// Bounds the work on a table that is wrong throughout.
const MOST_PASSES: usize = 200;

impl Node {
    /// Reads the node as a `T`, and reports all that is wrong with it.
    ///
    /// If the faulty keys are optional, it still returns a `T` without them, so that the
    /// caller's own checks can add to the report.
    pub fn read<T: DeserializeOwned>(&self, problems: &mut Problems) -> Option<T> {
        self.read_beside(&[], problems)
    }

    /// Like [`Self::read`], for a table that also has keys that someone else reads.
    pub fn read_beside<T: DeserializeOwned>(
        &self,
        others: &[&str],
        problems: &mut Problems,
    ) -> Option<T> {
        self.read_in_passes(Pass::new(self, Some(others)), problems)
    }

    /// Reads a table whose keys are those of the structs `A` and `B` together.
    pub fn read_both<A, B>(&self, problems: &mut Problems) -> Option<(A, B)>
    where
        A: DeserializeOwned,
        B: DeserializeOwned,
    {
        let a = self.read_beside(keys_of::<B>(), problems);
        let b = self.is_table().then(|| self.read_in_passes(Pass::new(self, None), problems));
        a.zip(b?)
    }

    fn read_in_passes<T: DeserializeOwned>(
        &self,
        mut pass: Pass<'_>,
        problems: &mut Problems,
    ) -> Option<T> {
        let mut result = None;
        for _ in 0..MOST_PASSES {
            match T::deserialize(Reader::new(self, &pass)) {
                Ok(value) => result = Some(value),
                Err(error) => {
                    error.report(self.span, problems);
                    let inner = error.node.filter(|(node, _)| !std::ptr::eq(*node, self));
                    if inner.is_some_and(|(node, _)| pass.set_aside(node)) {
                        continue;
                    }
                }
            }
            break;
        }
        pass.report_unknown_keys(problems);
        result
    }
}

/// The keys of a struct, which serde tells the deserializer before it reads anything.
fn keys_of<T: DeserializeOwned>() -> &'static [&'static str] {
    struct Listener<'a>(&'a mut &'static [&'static str]);

    impl<'de> Deserializer<'de> for Listener<'_> {
        type Error = Error;

        fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Error> {
            Err(Cause::Reported.into())
        }

        fn deserialize_struct<V: Visitor<'de>>(
            self,
            _: &'static str,
            keys: &'static [&'static str],
            _: V,
        ) -> Result<V::Value, Error> {
            *self.0 = keys;
            Err(Cause::Reported.into())
        }

        serde::forward_to_deserialize_any! {
            bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
            unit_struct newtype_struct seq tuple tuple_struct map enum identifier ignored_any
        }
    }

    let mut keys: &[&str] = &[];
    // It always fails; the keys are all that is wanted.
    let _ = T::deserialize(Listener(&mut keys));
    keys
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Interval;
    use crate::config::Spanned;
    use serde::Deserialize;

    #[derive(Debug, Deserialize, PartialEq)]
    #[serde(rename_all = "lowercase")]
    enum Mode {
        Fast,
        Slow,
    }

    #[derive(Debug, Deserialize, PartialEq)]
    struct Link {
        port: u16,
    }

    #[derive(Debug, Deserialize, PartialEq)]
    struct Config {
        address: Spanned<String>,
        poll: Option<Interval>,
        mode: Option<Mode>,
        range: Option<[f64; 2]>,
        #[serde(default)]
        links: Vec<Link>,
    }

    /// The result, and each problem as "place: message: help".
    fn read(text: &str) -> (Option<Config>, Vec<String>) {
        let mut problems = Problems::default();
        let config = Node::parse(0, text, &mut problems).read(&mut problems);
        let lines = problems.iter().map(|problem| {
            let place = &text[problem.span.start as usize..problem.span.end as usize];
            format!("{place}: {}: {}", problem.message, problem.help.as_deref().unwrap_or(""))
        });
        (config, lines.collect())
    }

    #[test]
    fn reads_values_with_their_places() {
        let (config, problems) = read("address = 'a'\nrange = [0, 2.5]\nmode = 'slow'");
        let config = config.unwrap();
        assert_eq!(problems, [""; 0]);
        assert_eq!((config.address.span.start, config.address.span.end), (10, 13));
        assert_eq!((config.range, config.mode), (Some([0.0, 2.5]), Some(Mode::Slow)));
    }

    #[test]
    fn reports_every_mistake_once() {
        let (config, problems) = read(
            "address = 5\npoll = 10\nmode = 'fats'\nrange = [1, 2, 3]\nlinsk = []\n\
             links = [{ port = 70000 }, {}, { prot = 1 }]",
        );
        assert_eq!(config, None);
        assert_eq!(
            problems,
            [
                "5: expected a text in quotes, found the number 5: ",
                "10: expected a duration with its unit, such as \"10s\", found the number 10: ",
                "'fats': unknown choice `fats`: did you mean `fast`?",
                "[1, 2, 3]: expected a list of 2, found a list of 3: ",
                "70000: expected a whole number from 0 to 65535, found the number 70000: ",
                "{}: the key `port` is missing: ",
                "linsk: unknown key `linsk`: did you mean `links`?",
                "prot: unknown key `prot`: did you mean `port`?",
            ]
        );
    }

    #[test]
    fn a_faulty_optional_key_leaves_the_rest_usable() {
        let (config, problems) = read("address = 'a'\nrange = [1, 'x']");
        assert_eq!(problems, ["'x': expected a number, found the text \"x\": "]);
        assert_eq!(config.unwrap().range, None);
    }

    #[test]
    fn deep_nesting_is_refused() {
        let (_, problems) = read(&format!("address = {}", "[".repeat(100_000)));
        assert!(problems[0].contains("recurs"), "{}", problems[0]);
    }
}
