//! Logs what one invocation of a kernel does, for `rustle probe`.
//!
//! Code that is compiled with [`Tracing::On`](super::Tracing) has a `Trace` instruction at each call, each write to a
//! variable and each read of an input. The slow path hands those to a [`Tracer`], and each read of an image as well.

use glam::UVec2;

use super::KernelEnv;
use super::bytecode::TracePoint;
use super::op::Reg;
use crate::frame::{DeferredFault, ImageRef};
use crate::heap::{Heap, Notation, Printer};
use crate::source::Span;
use crate::types::{Definitions, ImageRead, ImageValue, Name, Type};

/// Later events are dropped.
const MAX_EVENTS: usize = 1_000_000;

/// What one invocation did.
#[derive(Default)]
pub struct KernelTrace {
    pub events: Vec<TraceEvent>,
    /// The slots of the value that it returned.
    pub result: Vec<f64>,
}

pub enum TraceEvent {
    /// A function is called.
    Enter { function: Name, call: Span },
    /// The latest call returns, with its result as text if it has one.
    Leave { result: Option<String> },
    /// A variable gets a value.
    Value { name: Name, span: Span, text: String },
    /// An image is read, at or around a texel.
    Read { span: Span, read: ImageRead, image: ImageRef, texel: UVec2, color: [f64; 4] },
    /// The script would have failed here on the CPU.
    Fault { span: Span, message: String },
}

pub struct Tracer {
    events: Vec<TraceEvent>,
    /// The faults that the prelude met in computing the inputs. Each is logged only once the kernel reads the input
    /// that it spoiled, since until then it has done no harm.
    prelude_faults: Vec<DeferredFault>,
    /// The open calls that are made for the neighbouring pixels of a derivative. Such code has no span, and is not
    /// logged.
    hidden_calls: usize,
}

impl Tracer {
    pub fn new(prelude_faults: Vec<DeferredFault>) -> Self {
        Tracer { events: Vec::new(), prelude_faults, hidden_calls: 0 }
    }

    pub fn into_events(self) -> Vec<TraceEvent> {
        self.events
    }

    /// Logs that the kernel has reached a trace point, whose values are in these registers.
    pub fn log_point(
        &mut self,
        point: &TracePoint,
        span: Span,
        window: &[f64],
        heap: &Heap,
        definitions: &Definitions,
    ) {
        let print = |ty: &Type, register: Reg| {
            let slots = &window[register.into()..][..ty.slots()];
            Printer::new(heap, definitions, Notation::Brief).print(ty, slots).unwrap_or_default()
        };
        match point {
            TracePoint::Call { .. } if self.hides(span) => self.hidden_calls += 1,
            TracePoint::Return { .. } if self.hidden_calls > 0 => self.hidden_calls -= 1,
            _ if self.hidden_calls > 0 => {}
            TracePoint::Call { function } => self.log(TraceEvent::Enter { function: function.clone(), call: span }),
            TracePoint::Return { ty, result } => {
                self.log(TraceEvent::Leave { result: (ty.slots() > 0).then(|| print(ty, *result)) });
            }
            TracePoint::Variable { name, ty, register } => {
                self.log(TraceEvent::Value { name: name.clone(), span, text: print(ty, *register) });
            }
            TracePoint::InputRead => {
                let spoils_input =
                    |fault: &mut DeferredFault| span.contains(fault.within) || fault.within.contains(span);
                let met: Vec<_> = self.prelude_faults.extract_if(.., spoils_input).collect();
                for fault in met {
                    self.log_fault(fault.span, fault.message);
                }
            }
            TracePoint::FailedAssertion => self.log_fault(span, "assertion failed".into()),
        }
    }

    /// Logs that a read gave a colour. `operands` begin with the image.
    #[cold]
    pub fn log_read(&mut self, span: Span, read: ImageRead, operands: &[f64], env: KernelEnv, color: [f64; 4]) {
        let value = ImageValue::from_slots(operands);
        if !self.hides(span)
            && let Some(images) = env.images
            && let Some(image) = env.images_by_index.get(value.pixels as usize)
            && let Some(pixels) = images.images.and_then(|resolved| resolved.get(&image.id))
        {
            let texel = pixels.texel_under(read, value, &operands[ImageValue::SLOTS..], images.to_canvas);
            self.log(TraceEvent::Read { span, read, image: image.clone(), texel, color });
        }
    }

    pub fn log_fault(&mut self, span: Span, message: String) {
        if !self.hides(span) {
            self.log(TraceEvent::Fault { span, message });
        }
    }

    fn hides(&self, span: Span) -> bool {
        self.hidden_calls > 0 || span == Span::default()
    }

    fn log(&mut self, event: TraceEvent) {
        if self.events.len() < MAX_EVENTS {
            self.events.push(event);
        }
    }
}
