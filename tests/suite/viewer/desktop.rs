//! The real viewer on an X server of its own, driven by xdotool and seen through the server's frame buffer.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use rustle_gpu::Image;

use crate::command::{Folder, Ran, run};

/// Only a test that has failed waits this long.
const TIMEOUT: Duration = Duration::from_secs(60);

struct KillOnDrop(Child);

impl Drop for KillOnDrop {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// There is no window manager, so the window's top left is the screen's.
pub struct Viewer<'a> {
    process: KillOnDrop,
    folder: &'a Folder,
    display: String,
    server: KillOnDrop,
}

impl<'a> Viewer<'a> {
    /// Runs `a.rustle`, and waits for its window.
    pub fn open(folder: &'a Folder, arguments: &str) -> Viewer<'a> {
        Viewer::open_at(folder, arguments, "1")
    }

    pub fn open_at(folder: &'a Folder, arguments: &str, density: &str) -> Viewer<'a> {
        Viewer::open_with(folder, arguments, &[("WINIT_X11_SCALE_FACTOR", density)])
    }

    pub fn open_with(folder: &'a Folder, arguments: &str, environment: &[(&str, &str)]) -> Viewer<'a> {
        let viewer = Viewer::start(folder, arguments, environment);
        viewer.wait_until("a window", || viewer.window());
        viewer.on_window("windowfocus --sync", "");
        viewer
    }

    pub fn start(folder: &'a Folder, arguments: &str, environment: &[(&str, &str)]) -> Viewer<'a> {
        let mut server =
            folder.program("Xvfb", "-displayfd 1 -screen 0 900x900x24 -fbdir . -nocursor -noreset -nolisten tcp");
        let mut server =
            KillOnDrop(server.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().expect("Xvfb is installed"));
        let number = BufReader::new(server.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let display = format!(":{number}");
        let [stdout, stderr] = ["stdout", "stderr"].map(|name| File::create(folder.path(name)).unwrap());
        let mut rustle = folder.command(&format!("run a.rustle {arguments}"));
        rustle.env("DISPLAY", &display).env("WINIT_X11_SCALE_FACTOR", "1").env_remove("WAYLAND_DISPLAY");
        rustle.envs(environment.iter().copied());
        let process = KillOnDrop(rustle.stdout(stdout).stderr(stderr).spawn().unwrap());
        Viewer { process, folder, display, server }
    }

    fn xdotool(&self, arguments: &str) -> Ran {
        run(self.folder.program("xdotool", arguments).env("DISPLAY", &self.display), "")
    }

    fn window(&self) -> Option<String> {
        self.xdotool("search --onlyvisible --name rustle").stdout.lines().next().map(str::to_owned)
    }

    /// Runs a chain of xdotool commands.
    pub fn send_input(&self, commands: &str) {
        self.xdotool(commands).succeeds();
    }

    pub fn on_window(&self, command: &str, arguments: &str) {
        self.send_input(&format!("search --name rustle {command} %1 {arguments}"));
    }

    pub fn interrupt(&self) {
        run(Command::new("sh").args(["-c", &format!("kill -INT {}", self.process.0.id())]), "").succeeds();
    }

    pub fn kill_display(&mut self) {
        self.server.0.kill().unwrap();
    }

    /// Reads the top left of the screen from the server's frame buffer, which is a file in XWD format.
    pub fn screenshot(&self, width: u32, height: u32) -> Image {
        let dump = self.folder.read("Xvfb_screen0");
        let field = |index: usize| u32::from_be_bytes(dump.as_chunks().0[index]) as usize;
        let header = field(0);
        let row_bytes = field(12);
        let colormap = field(19) * 12;
        let rows = dump[header + colormap..].chunks(row_bytes).take(height as usize);
        let pixels = rows.flat_map(|row| &row.as_chunks().0[..width as usize]).flat_map(|&[b, g, r, _]| [r, g, b, 255]);
        Image { width, height, pixels: pixels.collect() }
    }

    #[track_caller]
    pub fn wait_until<T>(&self, what: &str, mut check: impl FnMut() -> Option<T>) -> T {
        let deadline = Instant::now() + TIMEOUT;
        loop {
            if let Some(found) = check() {
                return found;
            }
            assert!(Instant::now() < deadline, "never saw {what}. The viewer said:\n{}", self.folder.text("stderr"));
            sleep(Duration::from_millis(15));
        }
    }

    /// Waits for these pixels to have these colours.
    #[track_caller]
    pub fn shows(&self, pixels: &[(u32, u32, u32)]) {
        let has = |&(x, y, rgb): &(u32, u32, u32)| {
            self.screenshot(x + 1, y + 1).pixel(x, y) == (rgb << 8 | 255).to_be_bytes()
        };
        self.wait_until(&format!("{pixels:x?}"), || pixels.iter().all(has).then_some(()));
    }

    #[track_caller]
    pub fn shows_exactly(&self, image: &Image) {
        self.wait_until("the same picture", || (self.screenshot(image.width, image.height) == *image).then_some(()));
    }

    /// Waits for a panel to darken a pixel of a bright picture.
    #[track_caller]
    pub fn shows_panel_at(&self, x: u32, y: u32) {
        let is_panel = |[r, g, b, _]: [u8; 4]| [r, g, b].iter().all(|part| (10..70).contains(part));
        self.wait_until("a panel", || is_panel(self.screenshot(x + 1, y + 1).pixel(x, y)).then_some(()));
    }

    #[track_caller]
    pub fn prints(&self, text: &str) {
        self.wait_until(text, || {
            (self.folder.text("stdout") + &self.folder.text("stderr")).contains(text).then_some(())
        });
    }

    pub fn close(self) -> Ran {
        self.send_input("key ctrl+q");
        self.wait_for_exit()
    }

    #[track_caller]
    pub fn wait_for_exit(mut self) -> Ran {
        let deadline = Instant::now() + TIMEOUT;
        while self.process.0.try_wait().unwrap().is_none() && Instant::now() < deadline {
            sleep(Duration::from_millis(15));
        }
        let status = self.process.0.try_wait().unwrap().expect("the viewer ends").code();
        Ran { status, stdout: self.folder.text("stdout"), stderr: self.folder.text("stderr") }
    }
}
