//! The process's settings, signals and threads, which only a program may decide and the library must not.

use std::thread::{self, JoinHandle};

use super::failure::{Failure, Outcome, reason};

/// Deeply nested scripts are compiled by recursion. Only the pages that are touched cost memory.
const STACK_BYTES: usize = 256 << 20;

/// It has to be called before any thread is started.
pub fn prepare() {
    #[cfg(target_os = "linux")]
    quiet_mesa();
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    keep_freed_memory();
    // The renderer catches wgpu's panic at a lost device, and reports it as an error.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !panic.payload_as_str().is_some_and(|message| message.starts_with("Error in Device::poll")) {
            report(panic);
        }
    }));
}

/// Has Ctrl-C, SIGTERM and a hang-up call the handler. If that cannot be done, they end the process as before.
pub fn on_interrupt(handler: impl FnMut() + Send + 'static) {
    // `nohup` has the process ignore hang-ups, and `ctrlc` would undo that.
    #[cfg(unix)]
    // SAFETY: ignoring a signal involves no code of ours.
    let ignore_hang_ups = || unsafe { libc::signal(libc::SIGHUP, libc::SIG_IGN) };
    #[cfg(unix)]
    let were_ignored = ignore_hang_ups() == libc::SIG_IGN;
    let _ = ctrlc::set_handler(handler);
    #[cfg(unix)]
    if were_ignored {
        ignore_hang_ups();
    }
}

/// Starts a thread with the stack that a script needs.
pub fn spawn(name: &str, work: impl FnOnce() -> Outcome + Send + 'static) -> Outcome<JoinHandle<Outcome>> {
    let thread = thread::Builder::new().name(name.into()).stack_size(STACK_BYTES).spawn(work);
    thread.map_err(|error| Failure::Call(format!("cannot start a thread: {}", reason(&error))))
}

pub fn join(thread: JoinHandle<Outcome>) -> Outcome {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// Mesa's layer for ordering devices asks Wayland, which complains on standard error where there is no login session.
/// wgpu picks its own device, so the layer is needed only if the user has named one.
#[cfg(target_os = "linux")]
fn quiet_mesa() {
    use std::env::{set_var, var_os};

    let has_session = var_os("XDG_RUNTIME_DIR").is_some_and(|folder| std::path::Path::new(&folder).is_absolute());
    if !has_session && ["MESA_VK_DEVICE_SELECT", "DRI_PRIME"].iter().all(|name| var_os(name).is_none()) {
        // SAFETY: no other thread exists yet, so none reads the environment.
        unsafe { set_var("NODEVICE_SELECT", "1") };
    }
}

/// A software rasteriser frees tens of megabytes after every frame and then asks for them again. If glibc hands them
/// back to the kernel in between, page faults take a quarter of a frame of 50,000 shapes.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn keep_freed_memory() {
    // SAFETY: these only set two thresholds of the allocator, and no other thread exists yet.
    unsafe {
        libc::mallopt(libc::M_TRIM_THRESHOLD, 128 << 20);
        libc::mallopt(libc::M_MMAP_THRESHOLD, 16 << 20);
    }
}
