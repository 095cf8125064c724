//! Settings, signals and threads of the whole process. A library must leave these to its user, so only the program
//! sets them.

use std::thread::{self, JoinHandle};

use super::failure::{AppResult, Failure, io_reason};

/// Deeply nested scripts are compiled by recursion. Only the pages that are touched cost memory.
const SCRIPT_STACK_BYTES: usize = 256 << 20;

/// Must be called before any thread is started.
pub fn init() {
    #[cfg(target_os = "linux")]
    disable_mesa_device_selection();
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    keep_freed_memory();
    // wgpu panics when it polls a lost device. The renderer catches that and reports an error, so it is not printed.
    let default_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !panic.payload_as_str().is_some_and(|message| message.starts_with("Error in Device::poll")) {
            default_hook(panic);
        }
    }));
}

/// Has Ctrl-C, SIGTERM and a hang-up call the handler. If that cannot be done, they keep their default effect.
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
pub fn spawn(name: &str, work: impl FnOnce() -> AppResult + Send + 'static) -> AppResult<JoinHandle<AppResult>> {
    let thread = thread::Builder::new().name(name.into()).stack_size(SCRIPT_STACK_BYTES).spawn(work);
    thread.map_err(|error| Failure::Other(format!("cannot start a thread: {}", io_reason(&error))))
}

/// Waits for a thread, and passes its panic on.
pub fn join(thread: JoinHandle<AppResult>) -> AppResult {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// Mesa's layer for ordering devices asks Wayland, which complains on standard error where there is no login session.
/// wgpu picks its own device, so the layer is needed only if the user has named one.
#[cfg(target_os = "linux")]
fn disable_mesa_device_selection() {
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
