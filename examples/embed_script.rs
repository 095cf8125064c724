//! The compiler and the VM inside a program: diagnostics as data, calling a function, exporting it, and stepping a
//! sketch. None of this needs a GPU or a default feature.

use rustle_gpu::{Error, Event, ExportOptions, Options, Script, Sketch, Subject, Value};

const SOURCE: &str = "
param speed = 1 in 0..5
state { let x = 0 }

/// The distance to a ring.
fn ring(p: vec2, radius: float) -> float { return abs(p.length() - radius) }

fn on_update(s: State, input: Input) -> State {
    if input.mouse_down { s.x += speed * input.dt }
    return s
}";

fn main() -> Result<(), Error> {
    read_diagnostics();
    let script = Script::compile("ring.rustle", SOURCE)?;
    // `()` is the host that prints nowhere and has no files.
    let mut sketch = Sketch::start(&script, &Options::default(), Box::new(()))?;
    call_a_function(&mut sketch)?;
    export_a_function(&mut sketch)?;
    step(&mut sketch)
}

fn read_diagnostics() {
    let error = Script::compile("typo.rustle", "let radius = 1\nlet width = radus * 2").unwrap_err();
    let [diagnostic] = error.diagnostics() else { panic!("there is one mistake") };
    assert_eq!((diagnostic.code(), diagnostic.start()), ("S001", (2, 13)));
    assert_eq!(diagnostic.fix().map(|(_, _, replacement)| replacement), Some("radius"));
}

fn call_a_function(sketch: &mut Sketch) -> Result<(), Error> {
    let distance = sketch.call("ring", &[Value::Vec2([3.0, 4.0]), Value::Float(7.0)])?;
    assert_eq!(distance, Value::Float(2.0));
    Ok(())
}

fn export_a_function(sketch: &mut Sketch) -> Result<(), Error> {
    let library = ExportOptions { subject: Subject::Functions(vec!["ring".into()]), ..Default::default() };
    let wgsl = "/// The distance to a ring.\nfn ring(p: vec2f, radius: f32) -> f32 {\n    return abs(length(p) - radius);\n}\n";
    assert_eq!(sketch.export(&library)?.text(), Some(wgsl));
    Ok(())
}

fn step(sketch: &mut Sketch) -> Result<(), Error> {
    sketch.set_param("speed", Value::Float(3.0))?;
    sketch.send(Event::Button(true));
    for _ in 0..4 {
        sketch.step(0.25)?;
    }
    assert_eq!(sketch.state_json()?, r#"{"x": 3}"#);
    Ok(())
}
