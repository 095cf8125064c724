//! A run that cannot finish ends cleanly and spares what was there.

use std::io::{BufRead, BufReader};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::Stdio;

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

#[test]
fn a_disk_that_takes_no_more_spares_the_earlier_output() {
    let folder = Folder::with_script(&small("background((p: vec2) -> color { return hsv(hash(p), 1, 1) })"));
    for name in ["a.png", "a.gif", "a.apng", "a.svg"] {
        folder.write(&format!("out/{name}"), "earlier");
        let script = format!("trap '' XFSZ; ulimit -f 1; exec \"$0\" render a.rustle --backend cpu -o out/{name}");
        run(folder.program("sh", "-c").args([&script, RUSTLE]), "").fails(2, &format!("cannot write \"out/{name}\""));
        assert_eq!(folder.text(&format!("out/{name}")), "earlier");
    }
    assert_eq!(folder.list("out").len(), 4);
}

#[test]
fn an_interrupt_spares_the_earlier_output_and_leaves_no_draft() {
    let folder = Folder::with_script(&small(&each_frame("console << input.frame")));
    folder.write("out/a.gif", "earlier");
    let mut render = folder.command("render a.rustle --backend cpu --fps 25 -o out/a.gif --frames 0..1000000");
    let mut child = render.stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    while folder.list("out").len() == 1 {
        lines.next().unwrap().unwrap();
    }
    run(folder.program("sh", "-c").arg(format!("kill -INT {}", child.id())), "").succeeds();
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!((folder.list("out"), folder.text("out/a.gif")), (vec!["a.gif".to_owned()], "earlier".to_owned()));
}

#[test]
fn an_interrupt_ends_an_encoder_that_has_yet_to_open_its_file() {
    let folder = Folder::with_script(&small(""));
    let slow = "#!/bin/sh\n[ $1 = -version ] && exit\necho $$ > pid.part; mv pid.part pid; exec sleep 60";
    // Through a shell, as a file that this process has open for writing cannot be run by another thread's child.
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
fn closed_pipes_end_quietly_and_do_not_stop_a_render() {
    let folder = Folder::with_script(&small("console << 1  console.warn << 2"));
    for arguments in
        ["eval a.rustle", "completions bash", "probe a.rustle --pixel 0,0", "render a.rustle -o a.png --stats"]
    {
        let closed = || std::io::pipe().unwrap().1;
        let status = folder.command(arguments).stdout(closed()).stderr(closed()).status().unwrap();
        assert_eq!(status.code(), Some(0), "{arguments}");
    }
    assert_eq!(folder.image("a.png").width, 100);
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
