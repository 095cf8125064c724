//! A run that cannot finish ends cleanly, and leaves the files of an earlier run as they were.

use std::fmt::Display;
use std::io::{BufRead, BufReader};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use crate::command::{Folder, RUSTLE, each_frame, run, small};

#[test]
fn a_runtime_error_spares_an_earlier_animation_and_keeps_numbered_frames() {
    let folder = Folder::with_script(&small(&each_frame("out << circle(50, 40, 30 / (3 - input.frame))")));
    for name in ["a.gif", "a.apng", "a.mp4"] {
        folder.write(&format!("out/{name}"), "earlier");
        folder.rustle(&format!("render a.rustle -o out/{name} --frames 0..9")).fails(1, "division by zero");
        assert_eq!(folder.text(&format!("out/{name}")), "earlier");
    }
    assert_eq!(folder.list("out"), ["a.apng", "a.gif", "a.mp4"]);
    folder.rustle("render a.rustle -o frames/%d.png --frames 0..9").fails(1, "division by zero");
    assert_eq!(folder.list("frames"), ["0.png", "1.png", "2.png"]);
}

/// A command for each kind of output, and the files in `out` that it writes.
const OUTPUTS: [(&str, &[&str]); 9] = [
    ("render -o out/a.png --frame 2", &["a.png"]),
    ("render -o out/%d.png --frames 2..4", &["2.png", "3.png"]),
    ("render -o out/a.svg --frame 2", &["a.svg"]),
    ("render -o out/a.gif --frames 0..3", &["a.gif"]),
    ("render -o out/a.apng --frames 0..3", &["a.apng"]),
    ("render -o out/a.mp4 --frames 0..3", &["a.mp4"]),
    ("render -o out/a.webm --frames 0..3", &["a.webm"]),
    ("export -o out/a.wgsl --frame 2", &["a.wgsl"]),
    ("export -o out/a.wgsl --reflect out/a.json --frame 2 --paint grain", &["a.json", "a.wgsl"]),
];

/// What must become of the files that an earlier run wrote.
#[derive(Clone, Copy, Debug, PartialEq)]
enum EarlierFiles {
    Kept,
    Replaced,
}

/// Tries one way of ending on each kind of output, in a folder that has an earlier run's files. `body` is that of
/// `on_update`, and `end` runs the command with the arguments that it is given.
fn for_each_output(body: &str, end: impl Fn(&Folder, &str), expected: EarlierFiles) {
    let grain = "fn grain(p: vec2) -> color { return hsv(hash(p), 1, 1) } background(grain)";
    for (command, names) in OUTPUTS {
        let folder = Folder::with_script(&small(&format!("{grain} {}", each_frame(body))));
        for name in names {
            folder.write(&format!("out/{name}"), "earlier");
        }
        let backend = if command.starts_with("render") { "--backend cpu" } else { "" };
        end(&folder, &format!("{command} a.rustle --fps 25 --timeout 600 {backend}"));
        assert_eq!(folder.list("out"), names, "{command}");
        for name in names {
            let is_kept = folder.read(&format!("out/{name}")) == b"earlier";
            assert_eq!(is_kept, expected == EarlierFiles::Kept, "{command}");
        }
    }
}

fn signal(name: &str, target: impl Display) {
    run(Command::new("sh").args(["-c", &format!("kill -{name} {target}")]), "").succeeds();
}

#[test]
fn a_full_disk_spares_every_earlier_output() {
    // The reflection file fits under this limit and the shader does not, so `export` must replace both or neither.
    let fill = |folder: &Folder, arguments: &str| {
        let script = format!("trap '' XFSZ; ulimit -f 3; exec \"$0\" {arguments}");
        run(folder.program("sh", "-c").args([&script, RUSTLE]), "").fails(2, "cannot write \"out/");
    };
    for_each_output("", fill, EarlierFiles::Kept);
}

#[test]
fn ctrl_c_spares_every_earlier_output() {
    let interrupt = |folder: &Folder, arguments: &str| {
        // With one thread, an animation's temporary file is created as soon as its first frame is drawn.
        let mut command = folder.command(arguments);
        let mut child = command.env("RAYON_NUM_THREADS", "1").process_group(0).stderr(Stdio::piped()).spawn().unwrap();
        let mut stderr = BufReader::new(child.stderr.take().unwrap()).lines();
        assert_eq!(stderr.next().unwrap().unwrap(), "warning: stuck");
        assert_eq!(folder.list("out")[0].ends_with(".part"), arguments.contains("0..3"), "{arguments}");
        // A terminal signals the whole process group, so ffmpeg is interrupted too.
        signal("INT", format!("-{}", child.id()));
        assert_eq!((child.wait().unwrap().code(), stderr.count()), (Some(130), 0), "{arguments}");
    };
    let stuck = "if input.frame == 2 { console.warn << \"stuck\"  while true { } }";
    for_each_output(stuck, interrupt, EarlierFiles::Kept);
}

#[test]
fn a_closed_pipe_stops_no_output() {
    let close = |folder: &Folder, arguments: &str| {
        let closed = || std::io::pipe().unwrap().1;
        let status = folder.command(arguments).stdout(closed()).stderr(closed()).status().unwrap();
        assert_eq!(status.code(), Some(0), "{arguments}");
    };
    for_each_output("console << 1  console.warn << 2", close, EarlierFiles::Replaced);
}

#[test]
fn a_hang_up_ends_a_render_unless_it_is_under_nohup() {
    // The script runs until the file `go` exists, which is written only after the signal.
    let folder = Folder::with_script("import file  console << 1  while not file.read(\"go\").ok { }");
    for (program, status) in [("env", 130), ("nohup", 0)] {
        let mut render = folder.program(program, "");
        render.arg(RUSTLE).args("render a.rustle --backend cpu -o a.png --scale 0.01 --timeout 600".split(' '));
        let mut child = render.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        signal("HUP", child.id());
        if status == 0 {
            folder.write("go", "");
        }
        assert_eq!(child.wait().unwrap().code(), Some(status), "{program}");
    }
}

#[test]
fn an_interrupt_ends_an_encoder_that_has_yet_to_open_its_file() {
    let folder = Folder::with_script(&small(""));
    let slow = "#!/bin/sh\n[ $1 = -version ] && exit\necho $$ > pid.part; mv pid.part pid; exec sleep 60";
    // A shell writes the file. If this process did, another thread's child could inherit it open for writing, and it
    // could then not be executed.
    run(folder.program("sh", "-c").arg("mkdir bin; cat > bin/ffmpeg; chmod +x bin/ffmpeg"), slow).succeeds();
    let mut render = folder.command("render a.rustle --backend cpu -o out/a.mp4 --frames 0..100");
    let mut child = render.env("PATH", format!("{}:/usr/bin:/bin", folder.path("bin").display())).spawn().unwrap();
    while !folder.path("pid").exists() {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    let shell = |line: String| run(folder.program("sh", "-c").arg(line), "").status;
    assert_eq!(shell(format!("kill {}", child.id())), Some(0));
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!((shell(format!("kill {}", folder.text("pid"))), folder.list("out")), (Some(1), vec![]));
}

#[test]
fn a_result_that_nobody_reads_ends_quietly() {
    let folder = Folder::with_script(&small(""));
    for arguments in [
        "eval a.rustle",
        "completions bash",
        "probe a.rustle --pixel 0,0",
        "render a.rustle --stats",
        "export a.rustle --reflect a.json",
    ] {
        let output = folder.command(arguments).stdout(std::io::pipe().unwrap().1).output().unwrap();
        assert_eq!((output.status.code(), output.stderr.len()), (Some(0), 0), "{arguments}");
    }
    assert!(folder.text("a.json").contains("entry_points"));
}

#[test]
fn an_output_keeps_its_link_and_its_permissions() {
    let folder = Folder::with_script(&small(""));
    folder.write("real.png", "earlier");
    std::fs::set_permissions(folder.path("real.png"), PermissionsExt::from_mode(0o640)).unwrap();
    symlink("real.png", folder.path("a.png")).unwrap();
    folder.render("--backend cpu");
    assert!(folder.path("a.png").is_symlink());
    assert_eq!(folder.image("real.png").height, 80);
    assert_eq!(folder.path("real.png").metadata().unwrap().permissions().mode() & 0o777, 0o640);
}
