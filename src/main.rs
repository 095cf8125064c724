fn main() -> std::process::ExitCode {
    // Mesa looks for Wayland even when no window is wanted. Where this is unset, as in containers and CI, that prints
    // two lines of `error:` in every run that succeeds.
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none_or(|folder| folder.is_empty()) {
        // SAFETY: no other thread exists yet.
        unsafe { std::env::set_var("XDG_RUNTIME_DIR", "/nonexistent") };
    }
    rustle_gpu::cli::main()
}
