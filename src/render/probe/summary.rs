//! Folds a trace so that each line of the script appears once for each way that it was called.

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::CodeLocation;
use super::text::tuple;
use crate::limits;
use crate::source::{Sources, Span};
use crate::types::ImageRead;
use crate::vm::TraceEvent;

/// How many values a line keeps from the start of a loop. It keeps the last one as well.
const FIRST_VALUES: usize = 3;

/// Something that GPU code did, once or many times.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct TraceLine {
    pub kind: TraceLineKind,
    /// How many calls it is inside.
    pub depth: usize,
    pub place: CodeLocation,
    /// The variable, the function, the method that reads an image, or the fault's message.
    pub name: String,
    pub times: usize,
    /// The first few values or results, and the last. Fewer than `times` means that some between are left out.
    pub values: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum TraceLineKind {
    Value,
    Call,
    Read,
    Fault,
}

/// A line in the tree of calls. Nodes refer to each other by index.
struct TraceNode {
    kind: TraceLineKind,
    span: Span,
    name: String,
    times: usize,
    values: Vec<String>,
    children: Vec<usize>,
}

pub fn summarise(events: Vec<TraceEvent>, sources: &Sources) -> Vec<TraceLine> {
    let mut nodes: Vec<TraceNode> = Vec::new();
    let mut top_level = Vec::new();
    let mut known = FxHashMap::default();
    let mut calls: Vec<usize> = Vec::new();
    for event in events {
        let (kind, span, name, value) = match event {
            TraceEvent::Enter { function, call } => {
                (TraceLineKind::Call, call, callee(&function, sources.text(call)), None)
            }
            TraceEvent::Value { name, span, text } => (TraceLineKind::Value, span, name.to_string(), Some(text)),
            TraceEvent::Read { span, read, color, .. } => (
                TraceLineKind::Read,
                without_field(span, sources),
                method(read).to_owned(),
                Some(tuple("color", &color)),
            ),
            TraceEvent::Fault { span, message } => (TraceLineKind::Fault, span, message, None),
            TraceEvent::Leave { result } => {
                if let Some(call) = calls.pop()
                    && let Some(result) = result
                {
                    nodes[call].values.push(result);
                }
                continue;
            }
        };
        let parent = calls.last().copied();
        // A fault's message may quote a number that changes in each iteration, so it is not part of the key.
        let key = (parent, kind, span, (kind != TraceLineKind::Fault).then(|| name.clone()));
        let index = *known.entry(key).or_insert_with(|| {
            let index = nodes.len();
            parent.map_or(&mut top_level, |parent| &mut nodes[parent].children).push(index);
            nodes.push(TraceNode { kind, span, name, times: 0, values: Vec::new(), children: Vec::new() });
            index
        });
        let node = &mut nodes[index];
        node.times += 1;
        node.values.truncate(FIRST_VALUES);
        if let Some(value) = value {
            node.values.push(value);
        }
        if kind == TraceLineKind::Call {
            calls.push(index);
        }
    }

    flatten(&nodes, &top_level, sources)
}

/// Lists the tree in order. If it has too many lines the deepest calls are left out, but never a fault.
fn flatten(nodes: &[TraceNode], top_level: &[usize], sources: &Sources) -> Vec<TraceLine> {
    let mut in_order = Vec::new();
    let mut stack: Vec<(usize, usize)> = top_level.iter().rev().map(|&index| (index, 0)).collect();
    while let Some((index, depth)) = stack.pop() {
        in_order.push((&nodes[index], depth));
        stack.extend(nodes[index].children.iter().rev().map(|&child| (child, depth + 1)));
    }
    let mut depths: Vec<usize> = in_order.iter().map(|&(_, depth)| depth).collect();
    depths.sort_unstable();
    let first_hidden_depth = depths.get(limits::PROBED_LINES).map_or(usize::MAX, |&depth| depth.max(1));
    let mut lines = Vec::new();
    for (node, depth) in in_order {
        if depth < first_hidden_depth || node.kind == TraceLineKind::Fault {
            lines.push(TraceLine {
                kind: node.kind,
                depth: depth.min(first_hidden_depth),
                place: CodeLocation::new(sources, node.span),
                name: node.name.clone(),
                times: node.times,
                values: node.values.clone(),
            });
        }
    }
    lines
}

/// The span of a call takes in a field that follows it, as in `heat.at(p).r`, but the read gives the whole colour.
fn without_field(call: Span, sources: &Sources) -> Span {
    sources.text(call).rfind(')').map_or(call, |close| Span { end: call.start + close as u32 + 1, ..call })
}

fn method(read: ImageRead) -> &'static str {
    match read {
        ImageRead::Pixel => "pixel",
        ImageRead::Sample | ImageRead::SampleLevel | ImageRead::Stretched | ImageRead::Backdrop => "sample",
        ImageRead::At => "at",
    }
}

/// A function value goes by the name that it was called by, if it had one.
fn callee(function: &str, call: &str) -> String {
    let is_name = |text: &&str| !text.is_empty() && text.chars().all(unicode_ident::is_xid_continue);
    call.split('(').next().filter(is_name).unwrap_or(function).to_owned()
}
