//! What all animations share.

use crate::command::{Folder, RUSTLE, each_frame, run, small};

/// A script whose frame N is all one colour, with a red channel of 50 × N, on a canvas with odd sides.
fn flashing() -> Folder {
    Folder::with_script(&small(&format!(
        "resolution(33, 17) {}",
        each_frame("background(color(input.frame * 50 / 255, 0.4, 0.8))")
    )))
}

#[test]
fn animations_hold_the_frames_of_their_range_at_their_rate() {
    let folder = flashing();
    for (name, tolerance) in [("a.gif", 0), ("a.apng", 0), ("a.mp4", 4), ("a:b.webm", 4)] {
        folder.rustle(&format!("render a.rustle -o {name} --frames 1..5 --fps 20")).succeeds();
        let decode = format!("-v error -y -i file:{name} -vf format=rgb24,crop=1:1:8:8 -f rawvideo colours");
        run(&mut folder.program("ffmpeg", &decode), "").succeeds();
        let got = folder.read("colours");
        let wanted = [50, 100, 150, 200].map(|red| [red, 102, 204]).concat();
        assert!(got.len() == 12 && got.iter().zip(wanted).all(|(a, b)| a.abs_diff(b) <= tolerance), "{name}: {got:?}");
        let rate = format!("-v error -show_entries stream=r_frame_rate -of csv=p=0 file:{name}");
        assert_eq!(run(&mut folder.program("ffprobe", &rate), "").succeeds().stdout.trim(), "20/1", "{name}");
        let first = folder.read(name);
        folder.rustle(&format!("render a.rustle -o {name} --frames 1..5 --fps 20")).succeeds();
        assert!(first == folder.read(name), "{name} differs between runs");
    }
}

#[test]
fn video_without_ffmpeg_says_what_to_install() {
    let folder = flashing();
    run(folder.command("render a.rustle -o a.mp4 --frames 0..2").env("PATH", folder.path("bin")), "")
        .fails(2, "install ffmpeg");
    assert_eq!(folder.list("."), ["a.rustle"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_terminal_gets_a_progress_bar_and_a_pipe_none() {
    let folder = flashing();
    let render = "render a.rustle --backend cpu -o a.apng --frames 0..5";
    let mut on_terminal = folder.program("script", "--quiet --return /dev/null --command");
    let ran = run(on_terminal.arg(format!("'{RUSTLE}' {render}")).env("TERM", "xterm"), "").succeeds();
    assert!(ran.stdout.contains("frame 1 of 5"), "{ran:?}");
    assert_eq!(folder.rustle(render).succeeds().stderr, "");
}

#[test]
fn only_numbered_files_may_change_size() {
    let folder = Folder::with_script(&small(&each_frame("resolution(10 + input.frame, 10)")));
    folder.rustle("render a.rustle -o a.apng --frames 0..3").fails(2, "frame 1 is 11 x 10");
    folder.rustle("render a.rustle -o %02d.png --frames 0..3").succeeds();
    assert_eq!(folder.image("02.png").width, 12);
}

#[cfg(unix)]
#[test]
fn a_render_split_by_gnu_parallel_equals_one_run() {
    let body = each_frame("s.x += random(0, 16)  out << circle(s.x, random(0, 80), 9, color: #ff804080)");
    for (history, backend) in [(false, "gpu"), (true, "gpu"), (true, "cpu")] {
        let folder = Folder::with_script(&small(&format!("persist({history}) state {{ let x = 0 }} {body}")));
        let render = format!("render a.rustle --seed 3 --backend {backend}");
        folder.rustle(&format!("{render} -o whole/%04d.png --frames 0..9")).succeeds();
        let job = format!("'{RUSTLE}' {render} -o split/%04d.png --frames {{}}..$(({{}} + 3))");
        run(folder.program("parallel", "--halt now,fail=1").arg(job), "0\n3\n6\n").succeeds();
        assert_eq!((folder.list("split").len(), folder.list("split")), (9, folder.list("whole")));
        for name in folder.list("whole") {
            assert!(folder.read(&format!("whole/{name}")) == folder.read(&format!("split/{name}")), "{backend} {name}");
        }
        assert_ne!(folder.image("whole/0007.png"), folder.image("whole/0008.png"));
    }
}
