//! The surface, the device, the window, the display and the process fail under the viewer, and its recording survives.

use super::desktop::Viewer;
use super::{BLUE, ERROR_CARD, GREEN, RED, folder, sketch};
use crate::command::{Folder, Ran, each_frame};
use crate::driver::{self, DEVICE_LOST, OUT_OF_MEMORY};
use crate::limits::SLOW_PAINT;

const SURFACE_LOST: i32 = -1_000_000_000;
const OUT_OF_DATE: i32 = -1_000_001_004;

/// Green until the first click, and then red.
const CLICKS: &str = "state { let clicks = 0 }
    fn on_exit(s: State) -> State { console << \"clicks\" << s.clicks  return s }";

fn clicks() -> Folder {
    let update = each_frame("if input.mouse_pressed { s.clicks += 1 }  background(s.clicks > 0 ? red : green)");
    folder(&format!("{CLICKS} {update}"))
}

/// Opens the viewer on the faulty driver, and records a click.
fn record_a_click(folder: &Folder) -> Viewer<'_> {
    let viewer = Viewer::open_with(folder, "--record take.jsonl --timeout 2", &driver::faulty());
    viewer.shows(&[(5, 5, GREEN)]);
    viewer.send_input("mousemove 9 9 click 1");
    viewer.shows(&[(5, 5, RED)]);
    viewer
}

#[track_caller]
fn assert_recording_has_the_click(folder: &Folder) {
    let frames = folder.text("take.jsonl").matches("\"dt\"").count();
    folder.write("replay.rustle", clicks().read("a.rustle"));
    let replayed = folder.rustle(&format!("eval replay.rustle --events take.jsonl --frames {frames}")).succeeds();
    assert_eq!(replayed.json()["state"]["clicks"], 1);
}

#[track_caller]
fn assert_ended_cleanly(folder: &Folder, ran: &Ran) {
    assert!(ran.stdout == "clicks 1\n" && !ran.stderr.contains("panicked") && !ran.stderr.contains("wgpu"), "{ran:?}");
    assert_recording_has_the_click(folder);
}

/// Has the next calls of these functions fail, and waits until they have. A resize calls them even in a still sketch.
fn fail(viewer: &Viewer, folder: &Folder, calls: &[(&str, i32)]) {
    for (function, status) in calls.iter().rev() {
        folder.write(function, status.to_string());
    }
    let mut widths = [401, 400].into_iter().cycle();
    viewer.wait_until(&format!("{calls:?} called"), || {
        let are_called = calls.iter().all(|(function, _)| !folder.path(function).exists());
        viewer.on_window("windowsize", &format!("{} 300", if are_called { 400 } else { widths.next()? }));
        are_called.then_some(())
    });
}

#[test]
fn a_lost_or_outdated_surface_is_replaced_silently() {
    let folder = clicks();
    let viewer = record_a_click(&folder);
    let mut colors = [("blue", BLUE), ("green", GREEN)].into_iter().cycle();
    for calls in [
        &[("vkAcquireNextImageKHR", OUT_OF_DATE)][..],
        &[("vkAcquireNextImageKHR", SURFACE_LOST)],
        &[("vkQueuePresentKHR", OUT_OF_DATE)],
        &[("vkQueuePresentKHR", SURFACE_LOST)],
        &[("vkCreateSwapchainKHR", SURFACE_LOST)],
    ] {
        fail(&viewer, &folder, calls);
        let (color, rgb) = colors.next().unwrap();
        folder.write("a.rustle", sketch(&format!("{CLICKS} background({color})")));
        viewer.shows(&[(5, 5, rgb), (ERROR_CARD.0, ERROR_CARD.1, rgb)]);
    }
    let ran = viewer.close().succeeds();
    assert!(!ran.stderr.contains("error"), "{ran:?}");
    assert_ended_cleanly(&folder, &ran);
}

#[test]
fn a_lost_device_is_reported_and_replaced_and_a_save_goes_on() {
    let folder = clicks();
    let viewer = record_a_click(&folder);
    let faults = [
        ("vkQueueSubmit", DEVICE_LOST),
        ("vkWaitSemaphores", DEVICE_LOST),
        ("vkAcquireNextImageKHR", DEVICE_LOST),
        ("vkQueuePresentKHR", DEVICE_LOST),
        ("vkCreateSwapchainKHR", DEVICE_LOST),
        ("vkCreateSwapchainKHR", OUT_OF_MEMORY),
    ];
    for fault in faults {
        fail(&viewer, &folder, &[fault]);
        viewer.shows_panel_at(ERROR_CARD.0, ERROR_CARD.1);
        folder.write("a.rustle", sketch(&format!("{CLICKS} background(blue)")));
        viewer.shows(&[(5, 5, BLUE), (ERROR_CARD.0, ERROR_CARD.1, BLUE)]);
    }
    let ran = viewer.close().succeeds();
    assert_eq!(ran.stderr.matches("error: the graphics device").count(), faults.len(), "{ran:?}");
    assert_ended_cleanly(&folder, &ran);
}

#[test]
fn a_lost_device_that_cannot_be_replaced_ends_the_viewer() {
    let folder = clicks();
    let viewer = record_a_click(&folder);
    for function in ["vkCreateDevice", "vkQueueSubmit"] {
        folder.write(function, DEVICE_LOST.to_string());
    }
    assert_ended_cleanly(&folder, &viewer.wait_for_exit().fails(2, "no other graphics device"));
}

#[test]
fn a_frame_that_the_device_never_finishes_ends_the_viewer() {
    let folder = clicks();
    let viewer = record_a_click(&folder);
    folder.write(
        "a.rustle",
        sketch(&format!(
            "{CLICKS} {SLOW_PAINT} for i in 0..900 {{ out << shapes.circle(0, 0, 900, color: slow) }} import shapes"
        )),
    );
    assert_ended_cleanly(&folder, &viewer.wait_for_exit().fails(1, "drawing the frame passed the time limit of 12 s"));
}

#[test]
fn a_window_that_is_destroyed_from_outside_ends_the_viewer() {
    let folder = clicks();
    let viewer = record_a_click(&folder);
    viewer.on_window("windowclose", "");
    assert_ended_cleanly(&folder, &viewer.wait_for_exit().succeeds());
}

#[test]
fn a_display_that_goes_away_ends_the_viewer() {
    let folder = clicks();
    let mut viewer = record_a_click(&folder);
    viewer.kill_display();
    assert_ended_cleanly(&folder, &viewer.wait_for_exit().fails(2, "the connection to the display was lost"));
}

#[test]
fn a_recording_outlives_a_killed_process() {
    let folder = clicks();
    drop(record_a_click(&folder));
    assert_recording_has_the_click(&folder);
}

#[test]
fn a_missing_driver_is_reported_plainly_and_spares_an_earlier_recording() {
    let folder = clicks();
    folder.write("take.jsonl", "earlier");
    Viewer::start(&folder, "--record take.jsonl", &driver::named("none.json"))
        .wait_for_exit()
        .fails(2, "mesa-vulkan-drivers");
    assert_eq!(folder.text("take.jsonl"), "earlier");
    assert!(!folder.list(".").iter().any(|name| name.ends_with(".part")));
}
