//! What a script is told when it makes or uses an image wrongly.

use insta::assert_snapshot;

use super::{check, eval, script_and_report};

#[test]
fn names_from_p5_and_glsl() {
    let script = "\
        let photo = loadImage(\"a.png\")\n\
        let buffer = createGraphics(4, 4)\n\
        let texel = texture(photo, vec2(0))";
    assert_snapshot!(check(script));
}

#[test]
fn first_guesses_at_drawing() {
    let script = "\
        import canvas { background } import images { image, layer } import shapes { circle }\n\
        let dot = image(1, 1, [red])\n\
        image(dot, 0, 0)\n\
        out << dot\n\
        background(\"photo.jpg\")\n\
        let small = dot.resize(2, 2)\n\
        let disc = layer(() => circle(0, 0, 1))";
    assert_snapshot!(check(script));
}

#[test]
fn pixel_read_as_a_position() {
    assert_snapshot!(check(
        "import images { image }\nlet dot = image(1, 1, [red])\nlet big = image(9, 9, p => dot.at(p))"
    ));
}

#[test]
fn not_imported() {
    assert_snapshot!(check("let photo = load(\"a.png\")\nlet dot = image(1, 1, [red])"));
}

#[test]
fn wrong_arguments_and_members() {
    let script = "\
        import images { image, layer }\n\
        let grey = image(4, 4, p => 0.5)\n\
        let drawn = layer(p => red)\n\
        let dot = image(1, 1, [red])\n\
        console << dot.widht << dot.sample(0.5, 0.5) << dot[0]";
    assert_snapshot!(check(script));
}

#[test]
fn blur_in_a_paint() {
    let script = "\
        import canvas { background } import images { image }\n\
        let dot = image(1, 1, [red])\n\
        background(p => dot.blur(3).at(p))";
    assert_snapshot!(check(script));
}

#[test]
fn too_many_images_in_a_paint() {
    let script = "\
        import canvas { background } import images { image }\n\
        let dots = [red; 16].map(ink => image(1, 1, [ink]))\n\
        background(p => dots[p.x].at(p))";
    assert_snapshot!(eval(script));
}

#[test]
fn fault_inside_a_layer() {
    let script = "\
        import images { image, layer }\n\
        fn tile() { let short = image(2, 2, [red]) }\n\
        let drawn = layer(tile)";
    assert_snapshot!(eval(script));
}

#[test]
fn file_that_is_no_picture() {
    assert_snapshot!(eval("import images { load }\nlet photo = load(\"a.rustle\")"));
}

#[test]
fn too_many_images_in_a_paint_and_a_warp_together() {
    let script = "\
        import images { image } import shapes { rect }\n\
        let inks = [red; 8].map(ink => image(1, 1, [ink]))\n\
        let shifts = [black; 8].map(ink => image(1, 1, [ink]))\n\
        out << rect(0, 0, 1, 1, color: p => inks[p.x].at(p))@((p: vec2) => p + shifts[p.x].at(p).r)";
    assert_snapshot!(script_and_report("render -o a.png --backend gpu", script));
}
