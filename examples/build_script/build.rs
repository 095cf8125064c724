//! Turns `sdf.rustle` into WGSL at build time. A mistake in the script stops the build, with its line.

use std::error::Error;
use std::path::Path;
use std::{env, fs};

use rustle_gpu::{ExportOptions, Options, Script, Sketch, Subject};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=sdf.rustle");
    let script = Script::compile("sdf.rustle", &fs::read_to_string("sdf.rustle")?)?;
    let library = ExportOptions { subject: Subject::Functions(vec!["pill".into()]), ..Default::default() };
    let export = Sketch::start(&script, &Options::default(), Box::new(()))?.export(&library)?;
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("sdf.wgsl"), export.code)?)
}
