//! When its server goes away, Xlib ends the process from inside whichever call notices. This gets a word in first.

use std::ffi::c_int;
use std::sync::{Mutex, PoisonError};

use x11_dl::xlib::{Display, Xlib};

type LastAct = Box<dyn FnOnce() -> u8 + Send>;

static LAST_ACT: Mutex<Option<LastAct>> = Mutex::new(None);

/// `last_act` runs on the thread that noticed, and gives the exit status.
pub fn on_lost_display(last_act: impl FnOnce() -> u8 + Send + 'static) {
    // Without the library there is no X display to lose.
    let Ok(xlib) = Xlib::open() else { return };
    *LAST_ACT.lock().unwrap_or_else(PoisonError::into_inner) = Some(Box::new(last_act));
    // SAFETY: as Xlib demands, the handler does not use the display and does not return.
    unsafe { (xlib.XSetIOErrorHandler)(Some(lost)) };
}

extern "C" fn lost(_: *mut Display) -> c_int {
    // The lock is never released, so a second thread that notices waits here for the end.
    let mut last_act = LAST_ACT.lock().unwrap_or_else(PoisonError::into_inner);
    std::process::exit(last_act.take().map_or(2, |act| act()).into())
}
