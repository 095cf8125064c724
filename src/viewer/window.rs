//! The main thread: it makes the window and its surface, and passes every event on.

use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::thread::JoinHandle;
use std::time::Duration;

use winit::application::ApplicationHandler;
use winit::dpi::LogicalSize;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, ControlFlow, DeviceEvents, EventLoop, EventLoopProxy};
use winit::window::{Window, WindowId};

use super::Message;
use crate::cli::failure::{Failure, Outcome};
use crate::cli::process::{join, spawn};
use crate::frame::Canvas;

/// A driver's own threads take events too, and cannot send a [`Request::Wake`].
const LONGEST_SLEEP: Duration = Duration::from_millis(100);

pub enum Request {
    /// A new surface, in place of one that was lost.
    Surface,
    /// A look for events. On X11, a thread that presents or asks about the window may take events off the shared
    /// connection, and they then wait in a queue that does not wake the loop.
    Wake,
    Exit,
}

/// The window as another thread holds it. Dropping this ends the event loop.
pub struct Host {
    pub window: Arc<Window>,
    pub instance: wgpu::Instance,
    proxy: EventLoopProxy<Request>,
}

impl Host {
    pub fn request(&self, request: Request) {
        // If the loop has ended, so has the need.
        let _ = self.proxy.send_event(request);
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        self.request(Request::Exit);
    }
}

/// Makes a hidden window, and pumps its events into `messages` for as long as `work` runs on a thread of its own.
pub fn run(
    title: &str,
    messages: Sender<Message>,
    work: impl FnOnce(Host, wgpu::Surface<'static>) -> Outcome + Send + 'static,
) -> Outcome {
    let events = EventLoop::with_user_event().build().map_err(no_window)?;
    events.listen_device_events(DeviceEvents::Never);
    let descriptor = wgpu::InstanceDescriptor {
        flags: wgpu::InstanceFlags::empty(),
        ..wgpu::InstanceDescriptor::new_with_display_handle(Box::new(events.owned_display_handle()))
    };
    let instance = wgpu::Instance::new(descriptor.with_env());
    let proxy = events.create_proxy();
    #[cfg(target_os = "linux")]
    let work = {
        let is_working = close_on_lost_display(messages.clone());
        move |host, surface| {
            let _until_the_end = is_working;
            work(host, surface)
        }
    };
    let mut pump = Pump { title, instance, proxy, messages, work: Some(work), window: None, worker: None };
    let pumped = events.run_app(&mut pump).map_err(|_| lost_display());
    // The loop also ends when a Wayland display goes away, and then the worker has yet to hear of it.
    let _ = pump.messages.send(Message::Window(WindowEvent::Destroyed));
    pump.worker.map_or(Ok(()), |worker| join(worker?)).and(pumped)
}

/// Before the loss of an X server ends the process, the worker is told to close, and is waited for until it drops
/// what this gives.
#[cfg(target_os = "linux")]
fn close_on_lost_display(messages: Sender<Message>) -> Sender<()> {
    let (is_working, end_of_work) = std::sync::mpsc::channel();
    super::xlib::on_lost_display(move || {
        let _ = messages.send(Message::Window(WindowEvent::Destroyed));
        // The worker may itself be stuck in Xlib.
        let _ = end_of_work.recv_timeout(crate::limits::FRAME_TIME);
        lost_display().report()
    });
    is_working
}

struct Pump<'a, Work> {
    title: &'a str,
    instance: wgpu::Instance,
    proxy: EventLoopProxy<Request>,
    messages: Sender<Message>,
    work: Option<Work>,
    window: Option<Arc<Window>>,
    worker: Option<Outcome<JoinHandle<Outcome>>>,
}

impl<Work: FnOnce(Host, wgpu::Surface<'static>) -> Outcome + Send + 'static> Pump<'_, Work> {
    fn open(&mut self, events: &ActiveEventLoop, work: Work) -> Outcome<JoinHandle<Outcome>> {
        let Canvas { width, height, .. } = Canvas::default();
        let attributes = Window::default_attributes()
            .with_title(self.title)
            .with_inner_size(LogicalSize::new(width, height))
            .with_visible(false);
        let window = Arc::new(events.create_window(attributes).map_err(no_window)?);
        let surface = self.surface(&window)?;
        self.window = Some(window.clone());
        let host = Host { window, instance: self.instance.clone(), proxy: self.proxy.clone() };
        spawn("director", move || work(host, surface))
    }

    fn surface(&self, window: &Arc<Window>) -> Outcome<wgpu::Surface<'static>> {
        self.instance.create_surface(window.clone()).map_err(|_| super::screen::no_driver())
    }
}

impl<Work: FnOnce(Host, wgpu::Surface<'static>) -> Outcome + Send + 'static> ApplicationHandler<Request>
    for Pump<'_, Work>
{
    fn resumed(&mut self, events: &ActiveEventLoop) {
        if let Some(work) = self.work.take() {
            let worker = self.open(events, work);
            if self.worker.insert(worker).is_err() {
                events.exit();
            }
        }
    }

    fn window_event(&mut self, _: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let _ = self.messages.send(Message::Window(event));
    }

    fn user_event(&mut self, events: &ActiveEventLoop, request: Request) {
        match (request, &self.window) {
            (Request::Surface, Some(window)) => _ = self.messages.send(Message::Surface(self.surface(window))),
            (Request::Wake, _) => {}
            _ => events.exit(),
        }
    }

    fn about_to_wait(&mut self, events: &ActiveEventLoop) {
        events.set_control_flow(ControlFlow::wait_duration(LONGEST_SLEEP));
    }
}

fn lost_display() -> Failure {
    Failure::call("the connection to the display was lost")
}

fn no_window(error: impl ToString) -> Failure {
    // winit puts the place in its own source before the reason.
    let error = error.to_string();
    let reason = error.split_once(".rs:").and_then(|(_, rest)| rest.split_once(": ")).map_or(&*error, |(_, why)| why);
    let reason = reason.trim_end_matches('.').replacen("Failed", "failed", 1);
    Failure::Call(format!("cannot open a window: {reason}. `rustle render` draws without a display"))
}
