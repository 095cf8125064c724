//! The recipe in a saved PNG, and `--like`.

use rustle_gpu::{Gap, Image, Recipe};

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

/// Writes `name` with the recipe of `saved.png`, changed.
fn forge(folder: &Folder, name: &str, change: impl FnOnce(&mut Recipe)) {
    let mut recipe = Recipe::from_png(&folder.read("saved.png")).unwrap();
    change(&mut recipe);
    let mut file = Vec::new();
    recipe.write_png(&Image { width: 1, height: 1, pixels: vec![0; 4] }, &mut file).unwrap();
    folder.write(name, file);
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
    let flags = "--seed 1 --set gain=3 --frame 2 --fps 10";
    assert_eq!(
        printed(&folder, &format!("--like saved.png {flags}")),
        printed(&folder, &format!("{flags} --size 40x30"))
    );
    folder.write("take.jsonl", r#"{"version": 2, "seed": 5} {"frame": 3, "dt": 1} {"frame": 4, "dt": 2}"#);
    let replayed = printed(&folder, "--like saved.png --events take.jsonl");
    assert_eq!(replayed.split(' ').next(), printed(&folder, "--seed 5").split(' ').next());
    assert!(replayed.ends_with(" 2.5 4 1.375 2 vec2(40, 30)\n"), "{replayed}");
    folder.write("take.jsonl", r#"{"seed": 5, "set": {"gain": 6}, "size": [9, 8]}"#);
    assert!(printed(&folder, "--like saved.png --events take.jsonl").ends_with(" 6 4 0.5 0.125 vec2(9, 8)\n"));
}

#[test]
fn size_scales_a_saved_picture_and_keeps_its_canvas() {
    let folder = saved();
    let large = folder.render("--backend cpu --like saved.png --size 120x500");
    assert_eq!((large.width, large.height), (120, 90));
    assert_eq!(large, folder.render(&format!("--backend cpu {SAVED} --scale 3")));
}

#[test]
fn what_happened_on_the_way_happens_again() {
    let folder = Folder::with_script(&small(&format!(
        "param gain = 1  import canvas {{ resizable }} resizable(true) persist(true)
         state {{ let first = gain  let sum = 0 }} {}",
        each_frame(
            "s.sum += gain * input.dt
             console << s.first << s.sum << input.size << input.mouse << input.key_pressed
             out << circle(random() * 30, random() * 20, gain)"
        )
    )));
    folder.write(
        "take.jsonl",
        r#"{"set": {"gain": 2}} {"frame": 0, "dt": 0.5} {"frame": 1, "dt": 0.5, "size": [50, 40], "mouse": [3, 4]}
           {"frame": 2, "dt": 2, "set": {"gain": 5}, "key": "é"} {"frame": 3, "dt": 1}"#,
    );
    let lines = |flags: &str| {
        let console = &folder.rustle(&format!("eval a.rustle --like saved.png {flags}")).succeeds().json()["console"];
        console.as_array().unwrap().iter().map(|line| line.as_str().unwrap().trim().to_owned()).collect::<Vec<_>>()
    };
    folder.rustle("render a.rustle --backend cpu -o saved.png --events take.jsonl --frame 3").succeeds();
    let expected = [
        "2 1 vec2(100, 80) vec2(0, 0)",
        "2 2 vec2(50, 40) vec2(3, 4)",
        "2 12 vec2(50, 40) vec2(3, 4) é",
        "2 17 vec2(50, 40) vec2(3, 4)",
    ];
    assert_eq!(lines(""), expected);
    assert_eq!(lines("--events take.jsonl"), expected);
    assert_eq!(lines("--set gain=1")[3], "1 4 vec2(50, 40) vec2(3, 4)");
    printed(&folder, "--like saved.png");
    assert_eq!(folder.read("a.png"), folder.read("saved.png"));
}

#[test]
fn a_flood_of_input_leaves_room_for_the_controls_and_is_owned_up_to() {
    let folder = saved();
    let flood = r#"{"frame": 0, "mouse": [0.123456789012345, 0.123456789012345]}"#.repeat(12_000);
    folder.write("take.jsonl", flood + r#"{"frame": 1, "dt": 1} {"frame": 2, "dt": 2, "set": {"gain": 4}}"#);
    folder.rustle("render a.rustle --backend cpu -o saved.png --events take.jsonl --frame 3").succeeds();
    assert!(folder.read("saved.png").len() < 20_000);
    let ran = folder.rustle("render a.rustle --backend cpu -o a.png --like saved.png").succeeds();
    assert!(ran.stdout.contains(" 4 3 3.01666") && ran.stderr.contains("more events than a recipe holds"), "{ran:?}");
}

#[test]
fn a_recipe_that_is_written_can_be_read() {
    let folder = saved();
    let long = "x".repeat(1 << 20);
    for take in [
        format!(r#"{{"set": {{"title": "{long}"}}}}"#),
        r#"{"frame": 0, "dt": 1e308} {"frame": 1, "dt": 1e308}"#.into(),
    ] {
        folder.write("take.jsonl", take);
        let flags = "--events take.jsonl --frame 2 --seed 3 --set gain=4";
        let ran = folder.rustle(&format!("render a.rustle --backend cpu -o a.png {flags}")).succeeds();
        assert!(ran.stderr.contains("--like may not give this picture again"), "{ran:?}");
        let recipe = Recipe::from_png(&folder.read("a.png")).unwrap();
        assert_eq!((recipe.seed, recipe.params["gain"].as_str(), recipe.gap), (3, "4", Some(Gap::TooLarge)));
        printed(&folder, "--like a.png");
    }
}

#[test]
fn frames_in_which_no_time_passed_take_none() {
    let folder = saved();
    forge(&folder, "still.png", |recipe| (recipe.frame, recipe.time, recipe.dt) = (5, 0.0, 0.0));
    assert!(printed(&folder, "--like still.png").ends_with(" 5 0 0 vec2(40, 30)\n"));
}

#[test]
fn a_strangers_params_make_a_few_plain_lines() {
    let folder = saved();
    let forged = "\x1b[31m\nerror: fake\u{202e}";
    forge(&folder, "many.png", |recipe| {
        recipe.params.extend([(forged.into(), "1".into()), ("gain".into(), forged.into())]);
        recipe.params.extend((0..100).map(|index| (format!("p{index}{}", "x".repeat(500)), "1".into())));
    });
    let stderr = folder.rustle("eval a.rustle --like many.png").succeeds().stderr;
    assert_eq!(stderr.matches(r"`\u{1b}[31m\nerror: fake\u{202e}`").count(), 2, "{stderr}");
    assert!(stderr.lines().all(|line| line.starts_with("warning: ") && line.len() < 200), "{stderr}");
    assert_eq!((stderr.lines().count(), stderr.lines().last()), (6, Some("warning: and 97 more")));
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
    let mut plain = Vec::new();
    image.write_png(&mut plain).unwrap();
    folder.write("plain.png", plain);
    like("plain.png").fails(2, "holds no seed or params");
    forge(&folder, "odd.png", |recipe| recipe.events = r#"{"frame": 1, "mouse": 3}"#.into());
    like("odd.png").fails(2, "its recipe is damaged: `mouse` must be");
    forge(&folder, "late.png", |recipe| recipe.frame = u64::MAX);
    like("late.png").fails(2, "passes the limit of 1000000");
    like("late.png --frame 1").succeeds();
}
