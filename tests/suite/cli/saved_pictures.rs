//! The recipe in a saved PNG, and `--like`.

use rustle_gpu::{Image, Recipe};

use crate::command::{Folder, each_frame, small};

/// It prints all that a recipe holds when it ends.
fn sketch(params: &str) -> String {
    small(&format!(
        "{params}  import canvas {{ resizable }} resizable(true)
         state {{ let seed = floor(random() * 1e6)  let last = \"\" }} {}
         fn on_exit(s: State) -> State {{ console << s.seed << gain << s.last  return s }}",
        each_frame(
            "s.last = `${input.frame} ${input.time} ${input.dt} ${input.size}`
             out << circle(random() * 40, input.time * 20, gain)"
        )
    ))
}

const PARAMS: &str = "param gain = 1  param title = \"a\"  param tint = #000";
const SAVED: &str = "--seed 18446744073709551615 --set gain=2.5 --set title=é🎲\"\\ --frame 4 --fps 8 --size 40x30";

fn saved() -> Folder {
    let folder = Folder::with_script(&sketch(PARAMS));
    folder.rustle(&format!("render a.rustle --backend cpu -o saved.png {SAVED}")).succeeds();
    folder
}

fn printed(folder: &Folder, flags: &str) -> String {
    folder.rustle(&format!("render a.rustle --backend cpu -o a.png {flags}")).succeeds().stdout
}

#[test]
fn a_png_holds_its_recipe_in_the_documented_form() {
    let file = saved().read("saved.png");
    let chunk = concat!(
        "tEXtrustle\0",
        r#"{"version":1,"seed":18446744073709551615,"frame":4,"time":0.5,"dt":0.125,"size":[40,30],"#,
        r#""set":{"gain":"2.5","tint":"color(0, 0, 0, 1)","title":"\u00e9\ud83c\udfb2\"\\"}}"#
    );
    assert!(String::from_utf8_lossy(&file).contains(chunk));
}

#[test]
fn like_makes_the_same_picture_at_any_scale() {
    let folder = saved();
    assert!(printed(&folder, "--like saved.png").ends_with(" 2.5 4 0.5 0.125 vec2(40, 30)\n"));
    assert_eq!(folder.read("a.png"), folder.read("saved.png"));
    let large = folder.render("--backend cpu --like saved.png --scale 3");
    assert_eq!((large.width, large.height), (120, 90));
    assert_eq!(large, folder.render(&format!("--backend cpu {SAVED} --scale 3")));
    assert_eq!(folder.rustle("eval a.rustle --like saved.png").succeeds().json()["frames"], 5);

    folder.rustle("render a.rustle --backend cpu -o %d.png --frames 2..4").succeeds();
    assert_eq!(["2.png", "3.png"].map(|name| Recipe::from_png(&folder.read(name)).unwrap().frame), [2, 3]);
}

#[test]
fn flags_and_a_take_win() {
    let folder = saved();
    let flags = "--seed 1 --set gain=3 --frame 2 --fps 10 --size 9x9";
    assert_eq!(printed(&folder, &format!("--like saved.png {flags}")), printed(&folder, flags));
    folder.write("take.jsonl", r#"{"version": 2, "seed": 5} {"frame": 3, "dt": 1} {"frame": 4, "dt": 2}"#);
    let replayed = printed(&folder, "--like saved.png --events take.jsonl");
    assert_eq!(replayed.split(' ').next(), printed(&folder, "--seed 5").split(' ').next());
    assert!(replayed.ends_with(" 1 4 1.375 2 vec2(100, 80)\n"), "{replayed}");
}

#[test]
fn uneven_frames_still_reach_the_saved_time() {
    let folder = saved();
    folder.write("take.jsonl", r#"{"frame": 0, "dt": 0.75} {"frame": 1, "dt": 0.25} {"frame": 2, "dt": 0}"#);
    folder.rustle("render a.rustle --backend cpu -o saved.png --events take.jsonl --frame 2").succeeds();
    assert!(printed(&folder, "--like saved.png").ends_with(" 2 1 0 vec2(100, 80)\n"));
}

#[test]
fn an_edited_script_takes_the_params_that_still_fit() {
    let folder = saved();
    folder.write("a.rustle", sketch("param gain = 7  param title = 1"));
    let ran = folder.rustle("render a.rustle --backend cpu -o a.png --like saved.png").succeeds();
    assert!(ran.stdout.contains(" 2.5 4 "), "{ran:?}");
    assert!(ran.stderr.contains("no param `tint`") && ran.stderr.contains("not fit the param `title`"), "{ran:?}");
}

#[test]
fn a_file_with_no_usable_recipe_is_named() {
    let folder = saved();
    let like = |name: &str| folder.rustle(&format!("render a.rustle --backend cpu -o a.png --like {name}"));
    like("none.png").fails(2, "cannot read \"none.png\"");
    like("a.rustle").fails(2, "cannot start from \"a.rustle\": it is not a PNG");
    folder.write("cut.png", &folder.read("saved.png")[..90]);
    like("cut.png").fails(2, "\"cut.png\": it is not a PNG file, or is damaged");

    let image = Image { width: 1, height: 1, pixels: vec![0; 4] };
    let [mut plain, mut late] = [Vec::new(), Vec::new()];
    image.write_png(&mut plain).unwrap();
    folder.write("plain.png", plain);
    like("plain.png").fails(2, "holds no seed or params");
    let mut recipe = Recipe::from_png(&folder.read("saved.png")).unwrap();
    recipe.frame = u64::MAX;
    recipe.write_png(&image, &mut late).unwrap();
    folder.write("late.png", late);
    like("late.png").fails(2, "passes the limit of 1000000");
    like("late.png --frame 1").succeeds();
}
