//! Puts computed signals in the order in which they can be evaluated.

use super::Origin;
use leitstand_plugin_api::config::Problems;
use leitstand_plugin_api::{Catalog, SignalId};

const MOST_NAMED: usize = 50;

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    New,
    /// At this depth of the path that is being followed.
    Open(usize),
    Done,
}

/// Each formula comes after the formulas that it reads. A cycle is reported with its members.
pub(super) fn order(
    catalog: &Catalog,
    origins: &[Origin],
    problems: &mut Problems,
) -> Vec<SignalId> {
    let inputs = |signal: SignalId| match &origins[signal.index()] {
        Origin::Formula { expr, .. } => Some(expr.signals().iter()),
        _ => None,
    };
    let mut visits = vec![Visit::New; origins.len()];
    let mut reported = vec![false; origins.len()];
    let mut order = Vec::new();
    // Depth first with a stack of its own, since a chain of formulas may be very long.
    let mut path: Vec<(SignalId, std::slice::Iter<'_, SignalId>)> = Vec::new();
    let mut roots = catalog.iter().map(|signal| signal.id);
    loop {
        let next = match path.last_mut() {
            Some((_, unread)) => unread.next().copied(),
            None => roots.next(),
        };
        let Some(signal) = next else {
            let Some((finished, _)) = path.pop() else { return order };
            visits[finished.index()] = Visit::Done;
            order.push(finished);
            continue;
        };
        match (visits[signal.index()], inputs(signal)) {
            (Visit::New, Some(unread)) => {
                visits[signal.index()] = Visit::Open(path.len());
                path.push((signal, unread));
            }
            (Visit::Open(depth), _) if !std::mem::replace(&mut reported[signal.index()], true) => {
                let members: Vec<_> =
                    path[depth..].iter().take(MOST_NAMED).map(|(member, _)| *member).collect();
                report_cycle(&members, path.len() - depth, catalog, origins, problems);
            }
            _ => {}
        }
    }
}

fn report_cycle(
    members: &[SignalId],
    length: usize,
    catalog: &Catalog,
    origins: &[Origin],
    problems: &mut Problems,
) {
    let name = |signal: &SignalId| catalog[signal.index()].name.as_str();
    let span = |signal: &SignalId| match &origins[signal.index()] {
        Origin::Formula { source, .. } => source.span,
        _ => Default::default(),
    };
    let mut names: Vec<_> = members.iter().map(name).collect();
    names.extend((length > members.len()).then_some("..."));
    names.push(names[0]);
    let problem = problems
        .error(span(&members[0]), format!("these formulas form a cycle: `{}`", names.join(" -> ")));
    for member in members.iter().skip(1).take(8) {
        problem.related(span(member), format!("the formula of `{}`", name(member)));
    }
}
