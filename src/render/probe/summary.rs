//! Folds a trace so that each line of the script appears once for each way that it was called.

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::Place;
use crate::limits;
use crate::source::{Sources, Span};
use crate::vm::TraceEvent;

/// Values kept from the start of a loop. The last one is kept as well.
const FIRST_VALUES: usize = 3;

/// Something that GPU code did, once or many times.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Line {
    pub kind: LineKind,
    /// The calls that it is inside.
    pub depth: usize,
    pub place: Place,
    /// The variable, the function, or the fault's message.
    pub name: String,
    pub times: usize,
    /// The first few values or results, and the last. Fewer than `times` means that some between are left out.
    pub values: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum LineKind {
    Value,
    Call,
    Fault,
}

struct Node {
    kind: LineKind,
    span: Span,
    name: String,
    times: usize,
    values: Vec<String>,
    children: Vec<usize>,
}

pub fn summarise(events: Vec<TraceEvent>, sources: &Sources) -> Vec<Line> {
    let (mut nodes, mut top_level) = (Vec::<Node>::new(), Vec::new());
    let (mut known, mut calls) = (FxHashMap::default(), Vec::<usize>::new());
    for event in events {
        let (kind, span, name, value) = match event {
            TraceEvent::Enter { function, call } => (LineKind::Call, call, callee(&function, sources.text(call)), None),
            TraceEvent::Value { name, span, text } => (LineKind::Value, span, name.to_string(), Some(text)),
            TraceEvent::Fault { span, message } => (LineKind::Fault, span, message, None),
            TraceEvent::Leave { result } => {
                if let Some(call) = calls.pop() {
                    nodes[call].values.extend(result);
                }
                continue;
            }
        };
        let parent = calls.last().copied();
        // A fault's message may quote a number that changes each time round a loop.
        let key = (parent, kind, span, (kind != LineKind::Fault).then(|| name.clone()));
        let index = *known.entry(key).or_insert_with(|| {
            let index = nodes.len();
            parent.map_or(&mut top_level, |parent| &mut nodes[parent].children).push(index);
            nodes.push(Node { kind, span, name, times: 0, values: Vec::new(), children: Vec::new() });
            index
        });
        let node = &mut nodes[index];
        node.times += 1;
        node.values.truncate(FIRST_VALUES);
        node.values.extend(value);
        if kind == LineKind::Call {
            calls.push(index);
        }
    }

    // When there is too much, the deepest calls are the ones left out. Faults never are.
    let mut order = Vec::new();
    let mut waiting: Vec<(usize, usize)> = top_level.into_iter().rev().map(|index| (index, 0)).collect();
    while let Some((index, depth)) = waiting.pop() {
        order.push((index, depth));
        waiting.extend(nodes[index].children.iter().rev().map(|&child| (child, depth + 1)));
    }
    let mut depths: Vec<usize> = order.iter().map(|&(_, depth)| depth).collect();
    depths.sort_unstable();
    let too_deep = depths.get(limits::PROBED_LINES).map_or(usize::MAX, |&depth| depth.max(1));
    let shown = order.into_iter().filter(|&(index, depth)| depth < too_deep || nodes[index].kind == LineKind::Fault);
    shown
        .map(|(index, depth)| {
            let Node { kind, span, name, times, values, .. } = &nodes[index];
            let (place, depth) = (Place::new(sources, *span), depth.min(too_deep));
            Line { kind: *kind, depth, place, name: name.clone(), times: *times, values: values.clone() }
        })
        .collect()
}

/// A function value goes by the name that it was called by, if it had one.
fn callee(function: &str, call: &str) -> String {
    let is_name = |text: &&str| !text.is_empty() && text.chars().all(unicode_ident::is_xid_continue);
    call.split('(').next().filter(is_name).unwrap_or(function).to_owned()
}
