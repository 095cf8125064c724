fn main() -> std::process::ExitCode {
    rustle_gpu::cli::main()
}
