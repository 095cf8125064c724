//! Builds a Vulkan driver that fails on demand, and tests how a render copes with its failures.

use std::process::Command;
use std::sync::LazyLock;

use serde_json::json;

use crate::command::{Folder, each_frame, run, small};

pub const OUT_OF_MEMORY: i32 = -2;
pub const DEVICE_LOST: i32 = -4;

static MANIFEST: LazyLock<String> = LazyLock::new(|| {
    let [library, manifest] = ["so", "json"].map(|end| format!("{}/faulty_driver.{end}", env!("CARGO_TARGET_TMPDIR")));
    let mut rustc = Command::new("rustc");
    rustc.args(["-", "--edition=2024", "--crate-type=cdylib", "--deny=warnings", "-o", &library]);
    run(&mut rustc, include_str!("faulty.rs")).succeeds();
    let driver = json!({"file_format_version": "1.0.0", "ICD": {"library_path": library, "api_version": "1.3.0"}});
    std::fs::write(&manifest, driver.to_string()).unwrap();
    manifest
});

/// The environment in which Vulkan has only the driver with this manifest.
pub fn named(manifest: &str) -> [(&'static str, &str); 2] {
    ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"].map(|name| (name, manifest))
}

/// The environment in which Vulkan has only the driver in `faulty.rs`.
pub fn faulty() -> [(&'static str, &'static str); 2] {
    named(&MANIFEST)
}

/// Fails the first call of a function, then the second, and so on until the render makes no more.
fn fail_each_call(function: &str, status: i32) {
    let folder = Folder::with_script(&small(&each_frame(
        "persist(true)  gpu for i in 0..9 { out << circle(i * 9, 9, 4, color: red) }",
    )));
    let render = || {
        folder.write("out/a.apng", "earlier");
        let mut command = folder.command("render a.rustle --backend gpu --frames 0..3 --scale 8 -o out/a.apng");
        run(command.envs(faulty()), "")
    };
    render().succeeds();
    let expected = folder.read("out/a.apng");
    let mut failures = 0;
    for call in 0.. {
        folder.write(function, format!("{}{status}", "0 ".repeat(call)));
        let ran = render();
        assert_eq!(folder.list("out"), ["a.apng"]);
        if ran.status == Some(0) {
            // The call may have failed after the picture was read back, or the renderer may have recovered.
            assert!(folder.read("out/a.apng") == expected && ran.stderr.is_empty(), "call {call}: {ran:?}");
        } else {
            let ran = ran.fails(2, "error: the graphics ");
            assert!(ran.stderr.lines().count() == 1 && !ran.stderr.contains("refused"), "call {call}: {ran:?}");
            assert_eq!(folder.text("out/a.apng"), "earlier");
            failures += 1;
        }
        if folder.path(function).exists() {
            break;
        }
    }
    assert!(failures > 0, "no fault of {function} was noticed");
}

#[test]
fn a_device_that_is_lost_at_any_moment_spares_the_earlier_output() {
    fail_each_call("vkQueueSubmit", DEVICE_LOST);
    fail_each_call("vkWaitSemaphores", DEVICE_LOST);
}

#[test]
fn a_device_that_runs_out_of_memory_spares_the_earlier_output() {
    for function in ["vkCreateDevice", "vkAllocateMemory", "vkCreateGraphicsPipelines", "vkCreateComputePipelines"] {
        fail_each_call(function, OUT_OF_MEMORY);
    }
}
