//! A Vulkan driver that passes every call on to lavapipe, and fails when it is told to. `mod.rs` compiles it.
//!
//! A file in the current folder that has a function's name holds the statuses which that function returns next, with
//! 0 for a call that goes through. The last call removes the file.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::mem::transmute;
use std::sync::atomic::{AtomicPtr, Ordering::SeqCst};

type Address = *mut c_void;
type Lookup = unsafe extern "C" fn(Address, *const c_char) -> Address;
/// Each function that can fail takes at most six handles, pointers and integers, and C ignores those it does not take.
type Function = unsafe extern "C" fn(usize, usize, usize, usize, usize, usize) -> i32;

/// Each function's name, its wrapper, and whether a call that fails still does its work. Some must, or later calls
/// would wait for that work for ever.
const FUNCTIONS: [(&str, Function, bool); 9] = [
    ("vkCreateDevice", call::<0>, false),
    ("vkCreateSwapchainKHR", call::<1>, false),
    ("vkAcquireNextImageKHR", call::<2>, false),
    ("vkQueueSubmit", call::<3>, true),
    ("vkQueuePresentKHR", call::<4>, true),
    ("vkWaitSemaphores", call::<5>, true),
    ("vkAllocateMemory", call::<6>, false),
    ("vkCreateGraphicsPipelines", call::<7>, false),
    ("vkCreateComputePipelines", call::<8>, false),
];
const DEVICE_LOST: i32 = -4;

static ORIGINALS: [AtomicPtr<c_void>; 9] = [const { AtomicPtr::new(std::ptr::null_mut()) }; 9];
static DEVICE: AtomicPtr<c_void> = AtomicPtr::new(std::ptr::null_mut());
static DEVICE_LOOKUP: AtomicPtr<c_void> = AtomicPtr::new(std::ptr::null_mut());

unsafe extern "C" {
    fn dlopen(file: *const c_char, flags: c_int) -> Address;
    fn dlsym(library: Address, name: *const c_char) -> Address;
}

unsafe extern "C" fn call<const N: usize>(a: usize, b: usize, c: usize, d: usize, e: usize, f: usize) -> i32 {
    let (name, _, works_anyway) = FUNCTIONS[N];
    let original = || unsafe { transmute::<Address, Function>(ORIGINALS[N].load(SeqCst))(a, b, c, d, e, f) };
    let Ok(text) = std::fs::read_to_string(name) else { return original() };
    let (next, later) = text.split_once(' ').unwrap_or((&text, ""));
    let Ok(status) = next.parse() else { return original() };
    let real_status = if status == 0 || works_anyway { original() } else { status };
    if status == DEVICE_LOST && works_anyway {
        // A lost device does no more work, so its memory may be freed.
        let device = DEVICE.load(SeqCst);
        let wait = unsafe { look_up_on_device(device, c"vkDeviceWaitIdle".as_ptr()) };
        unsafe { transmute::<Address, Function>(wait)(device as usize, 0, 0, 0, 0, 0) };
    }
    if later.is_empty() { std::fs::remove_file(name) } else { std::fs::write(name, later) }.unwrap();
    if status == 0 { real_status } else { status }
}

unsafe fn look_up(lookup: Address, owner: Address, name: *const c_char) -> Address {
    let original = unsafe { transmute::<Address, Lookup>(lookup)(owner, name) };
    let name = unsafe { CStr::from_ptr(name) }.to_str().unwrap().trim_end_matches("KHR");
    let (kept, ours) = match FUNCTIONS.iter().position(|(known, ..)| known.trim_end_matches("KHR") == name) {
        _ if original.is_null() => return original,
        Some(index) => (&ORIGINALS[index], FUNCTIONS[index].1 as Address),
        None if name == "vkGetDeviceProcAddr" => (&DEVICE_LOOKUP, look_up_on_device as Lookup as Address),
        None => return original,
    };
    kept.store(original, SeqCst);
    ours
}

unsafe extern "C" fn look_up_on_device(device: Address, name: *const c_char) -> Address {
    DEVICE.store(device, SeqCst);
    unsafe { look_up(DEVICE_LOOKUP.load(SeqCst), device, name) }
}

fn lavapipe(name: &CStr) -> Address {
    const LAZILY: c_int = 1;
    unsafe { dlsym(dlopen(c"libvulkan_lvp.so".as_ptr(), LAZILY), name.as_ptr()) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn vk_icdGetInstanceProcAddr(instance: Address, name: *const c_char) -> Address {
    unsafe { look_up(lavapipe(c"vk_icdGetInstanceProcAddr"), instance, name) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn vk_icdNegotiateLoaderICDInterfaceVersion(version: *mut u32) -> i32 {
    type Negotiate = unsafe extern "C" fn(*mut u32) -> i32;
    unsafe { transmute::<Address, Negotiate>(lavapipe(c"vk_icdNegotiateLoaderICDInterfaceVersion"))(version) }
}
