//! Settings of the whole process, which only a program may make and the library must not.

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
