//! Joins two edits of one text, line by line.

use std::ops::Range;

/// Beyond so many differing lines, all from the first of them on counts as changed.
const MOST_DIFFERENCES: usize = 2000;

/// Lines of the base, and what stands in their place.
#[derive(Clone, PartialEq)]
struct Hunk<'a> {
    old: Range<usize>,
    new: Vec<&'a str>,
}

/// `None` if both have changed the same lines, each in its own way.
pub(super) fn merge(base: &str, mine: &str, theirs: &str) -> Option<String> {
    let [base, mine, theirs] = [base, mine, theirs].map(|it| Vec::from_iter(it.lines()));
    let mut all = [hunks(&base, &theirs), hunks(&base, &mine)].concat();
    all.sort_by_key(|hunk| (hunk.old.start, hunk.old.end));
    all.dedup();
    let (mut merged, mut done) = (Vec::new(), 0);
    for (index, hunk) in all.iter().enumerate() {
        // Lines that are added next to a removal may belong to the table that is gone.
        let is_orphaned = index > 0 && {
            let pair = [&all[index - 1], hunk];
            done == hunk.old.start
                && pair.iter().any(|it| it.new.is_empty())
                && pair.iter().any(|it| it.old.is_empty())
        };
        merged.extend(
            base.get(done..hunk.old.start).filter(|_| !is_orphaned)?.iter().chain(&hunk.new),
        );
        done = hunk.old.end;
    }
    Some(merged.into_iter().chain(&base[done..]).flat_map(|line| [*line, "\n"]).collect())
}

fn hunks<'a>(old: &[&str], new: &[&'a str]) -> Vec<Hunk<'a>> {
    let (mut hunks, mut done) = (Vec::new(), (0, 0));
    for (x, y) in common_lines(old, new).into_iter().chain([(old.len(), new.len())]) {
        if (x, y) != done {
            hunks.push(Hunk { old: done.0..x, new: new[done.1..y].into() });
        }
        done = (x + 1, y + 1);
    }
    hunks
}

/// The places of the lines that both have, by Myers's algorithm. Round `d` has, for each
/// diagonal, how far into `old` a way with `d` differences reaches.
fn common_lines(old: &[&str], new: &[&str]) -> Vec<(usize, usize)> {
    // From which place of the round before a place of this round comes, and where it starts.
    let start = |before: &[usize], place: usize| match (place.checked_sub(1), before.get(place)) {
        (Some(left), Some(&x)) if before[left] < x => (place, x),
        (Some(left), _) => (left, before[left] + 1),
        (None, x) => (0, x.copied().unwrap_or(0)),
    };
    let mut rounds: Vec<Vec<usize>> = vec![Vec::new()];
    for d in 0..=MOST_DIFFERENCES {
        let reach = |place: usize| {
            let mut x = start(&rounds[d], place).1;
            while x < old.len() && new.get(x + d - 2 * place) == Some(&old[x]) {
                x += 1;
            }
            x
        };
        let round = Vec::from_iter((0..=d).map(reach));
        let end = (0..=d).find(|it| round[*it] == old.len() && old.len() + d == new.len() + 2 * it);
        rounds.push(round);
        let Some(mut place) = end else { continue };
        let mut common = Vec::new();
        for d in (0..=d).rev() {
            let (from, x) = start(&rounds[d], place);
            common.extend((x..rounds[d + 1][place]).rev().map(|x| (x, x + d - 2 * place)));
            place = from;
        }
        common.reverse();
        return common;
    }
    Vec::from_iter((0..rounds[1][0]).map(|it| (it, it)))
}

#[cfg(test)]
mod tests {
    use super::{common_lines, merge};

    #[test]
    fn an_edit_on_one_side_is_taken_as_it_is() {
        let text = |bits: u32| {
            String::from_iter(
                (0..bits.ilog2()).map(|bit| ["a\n", "b\n"][(bits >> bit & 1) as usize]),
            )
        };
        for (base, edited) in (1..64).flat_map(|a| (1..64).map(move |b| (text(a), text(b)))) {
            assert_eq!(merge(&base, &edited, &base).as_ref(), Some(&edited));
            assert_eq!(merge(&base, &base, &edited).as_ref(), Some(&edited));
        }
        assert_eq!(common_lines(&["a", "b", "c"], &["b", "x", "c", "y"]), [(1, 0), (2, 2)]);
    }

    #[test]
    fn edits_of_different_lines_join_and_those_of_the_same_do_not() {
        let lines = |text: &str| text.chars().flat_map(|it| [it, '\n']).collect::<String>();
        for (mine, theirs, merged) in [
            ("aXcde", "abcYe", Some("aXcYe")),
            ("aXcde", "abYde", Some("aXYde")),
            ("abdeX", "YabcdeZ", Some("YabdeZX")),
            ("aXcde", "aXcdY", Some("aXcdY")),
            ("abcde", "", Some("")),
            ("aXcde", "aYcde", None),
            ("ae", "abYde", None),
            ("ae", "abcdYe", None),
        ] {
            assert_eq!(
                merge(&lines("abcde"), &lines(mine), &lines(theirs)),
                merged.map(lines),
                "{mine} {theirs}"
            );
        }
    }
}
