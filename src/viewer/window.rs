//! The main thread. It creates the window and its surfaces, and forwards every event to the frame loop, which it runs
//! on a worker thread.

use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::thread::JoinHandle;
use std::time::Duration;

use winit::application::ApplicationHandler;
use winit::dpi::LogicalSize;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, ControlFlow, DeviceEvents, EventLoop, EventLoopProxy};
use winit::window::{Window, WindowId};

use super::ViewerEvent;
use crate::app::failure::{AppResult, Failure};
use crate::app::process;
use crate::frame::Canvas;

/// A driver's own threads also take events off the connection, and cannot send a [`WindowRequest::PollEvents`]. So the
/// event loop polls at least this often.
const MAX_SLEEP: Duration = Duration::from_millis(100);

/// What the worker may ask of the main thread.
pub enum WindowRequest {
    /// Creates a surface in place of one that was lost.
    NewSurface,
    /// Wakes the event loop. On X11, a thread that presents or asks about the window may take events off the shared
    /// connection, and they then wait in a queue that does not wake the loop.
    PollEvents,
    Exit,
}

/// The worker's handle on the window. Dropping it ends the event loop.
pub struct WindowHandle {
    pub winit: Arc<Window>,
    pub instance: wgpu::Instance,
    proxy: EventLoopProxy<WindowRequest>,
}

impl WindowHandle {
    pub fn request(&self, request: WindowRequest) {
        // This fails only if the event loop has ended, and then the request no longer matters.
        let _ = self.proxy.send_event(request);
    }
}

impl Drop for WindowHandle {
    fn drop(&mut self) {
        self.request(WindowRequest::Exit);
    }
}

type Work = Box<dyn FnOnce(WindowHandle, wgpu::Surface<'static>) -> AppResult + Send>;

/// Creates a hidden window, and forwards its events to `events` for as long as `work` runs on a thread of its own.
pub fn run(
    title: &str,
    events: Sender<ViewerEvent>,
    work: impl FnOnce(WindowHandle, wgpu::Surface<'static>) -> AppResult + Send + 'static,
) -> AppResult {
    let event_loop = EventLoop::with_user_event().build().map_err(no_window)?;
    event_loop.listen_device_events(DeviceEvents::Never);
    let descriptor = wgpu::InstanceDescriptor {
        flags: wgpu::InstanceFlags::empty(),
        ..wgpu::InstanceDescriptor::new_with_display_handle(Box::new(event_loop.owned_display_handle()))
    };
    let instance = wgpu::Instance::new(descriptor.with_env());
    let proxy = event_loop.create_proxy();
    #[cfg(target_os = "linux")]
    let work = {
        let working_guard = close_on_lost_display(events.clone());
        move |window, surface| {
            let _working_guard = working_guard;
            work(window, surface)
        }
    };
    let mut forwarder =
        EventForwarder { title, instance, proxy, events, work: Some(Box::new(work)), window: None, worker: None };
    let looped = event_loop.run_app(&mut forwarder).map_err(|_| lost_display());
    // The loop also ends when a Wayland display goes away, and then the worker has not yet been told to close.
    let _ = forwarder.events.send(ViewerEvent::Window(WindowEvent::Destroyed));
    if let Some(worker) = forwarder.worker {
        process::join(worker?)?;
    }
    looped
}

/// The loss of an X server ends the process. This arranges that the worker is first told to close, and is given until
/// it drops the returned guard to do so.
#[cfg(target_os = "linux")]
fn close_on_lost_display(events: Sender<ViewerEvent>) -> Sender<()> {
    let (working_guard, end_of_work) = std::sync::mpsc::channel();
    super::xlib::on_lost_display(move || {
        let _ = events.send(ViewerEvent::Window(WindowEvent::Destroyed));
        // The wait has a limit, because the worker may itself be stuck in Xlib.
        let _ = end_of_work.recv_timeout(crate::limits::FRAME_TIME);
        let failure = lost_display();
        failure.report();
        failure.exit_status()
    });
    working_guard
}

struct EventForwarder<'a> {
    title: &'a str,
    instance: wgpu::Instance,
    proxy: EventLoopProxy<WindowRequest>,
    events: Sender<ViewerEvent>,
    /// Taken when the event loop first allows a window to be created.
    work: Option<Work>,
    window: Option<Arc<Window>>,
    /// The thread that runs `work`, or why the window could not be opened.
    worker: Option<AppResult<JoinHandle<AppResult>>>,
}

impl EventForwarder<'_> {
    fn open_window(&mut self, event_loop: &ActiveEventLoop, work: Work) -> AppResult<JoinHandle<AppResult>> {
        let Canvas { width, height, .. } = Canvas::default();
        let attributes = Window::default_attributes()
            .with_title(self.title)
            .with_inner_size(LogicalSize::new(width, height))
            .with_visible(false);
        let window = Arc::new(event_loop.create_window(attributes).map_err(no_window)?);
        let surface = self.create_surface(&window)?;
        self.window = Some(window.clone());
        let handle = WindowHandle { winit: window, instance: self.instance.clone(), proxy: self.proxy.clone() };
        process::spawn("frame loop", move || work(handle, surface))
    }

    fn create_surface(&self, window: &Arc<Window>) -> AppResult<wgpu::Surface<'static>> {
        self.instance.create_surface(window.clone()).map_err(|_| super::screen::no_driver())
    }
}

impl ApplicationHandler<WindowRequest> for EventForwarder<'_> {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        if let Some(work) = self.work.take() {
            let worker = self.open_window(event_loop, work);
            if worker.is_err() {
                event_loop.exit();
            }
            self.worker = Some(worker);
        }
    }

    fn window_event(&mut self, _: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let _ = self.events.send(ViewerEvent::Window(event));
    }

    fn user_event(&mut self, event_loop: &ActiveEventLoop, request: WindowRequest) {
        match (request, &self.window) {
            (WindowRequest::NewSurface, Some(window)) => {
                let _ = self.events.send(ViewerEvent::NewSurface(self.create_surface(window)));
            }
            (WindowRequest::PollEvents, _) => {}
            (WindowRequest::Exit, _) | (WindowRequest::NewSurface, None) => event_loop.exit(),
        }
    }

    fn about_to_wait(&mut self, event_loop: &ActiveEventLoop) {
        event_loop.set_control_flow(ControlFlow::wait_duration(MAX_SLEEP));
    }
}

fn lost_display() -> Failure {
    Failure::other("the connection to the display was lost")
}

fn no_window(error: impl ToString) -> Failure {
    // winit's message starts with a file and line of its own source, which are dropped.
    let error = error.to_string();
    let reason = error.split_once(".rs:").and_then(|(_, rest)| rest.split_once(": ")).map_or(&*error, |(_, why)| why);
    let reason = reason.trim_end_matches('.').replacen("Failed", "failed", 1);
    Failure::Other(format!("cannot open a window: {reason}. `rustle render` draws without a display"))
}
