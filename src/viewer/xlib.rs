//! When its server goes away, Xlib ends the process from inside whichever call notices. This installs a handler that
//! runs first, so that the viewer can save its recording and run `on_exit`.

use std::ffi::c_int;
use std::sync::{Mutex, PoisonError};

use x11_dl::xlib::{Display, Xlib};

type ExitHook = Box<dyn FnOnce() -> u8 + Send>;

static EXIT_HOOK: Mutex<Option<ExitHook>> = Mutex::new(None);

/// `hook` runs on the thread that noticed, and gives the exit status.
pub fn on_lost_display(hook: impl FnOnce() -> u8 + Send + 'static) {
    // Without the library there is no X display to lose.
    let Ok(xlib) = Xlib::open() else { return };
    *EXIT_HOOK.lock().unwrap_or_else(PoisonError::into_inner) = Some(Box::new(hook));
    // SAFETY: as Xlib demands, the handler does not use the display and does not return.
    unsafe { (xlib.XSetIOErrorHandler)(Some(handle_io_error)) };
}

extern "C" fn handle_io_error(_: *mut Display) -> c_int {
    // The lock is never released, so a second thread that notices waits here for the end.
    let mut hook = EXIT_HOOK.lock().unwrap_or_else(PoisonError::into_inner);
    std::process::exit(hook.take().map_or(2, |hook| hook()).into())
}
