//! Prints the C header that the Rust source describes. Run it in the project's root.

use std::error::Error;

/// In the order in which a reader needs them.
const FILES: &str =
    "boundary library tensor options factors sketch passes gaps archives compact algebra recovery";

fn main() -> Result<(), Box<dyn Error>> {
    let builder = cbindgen::Builder::new().with_config(cbindgen::Config::from_file("cbindgen.toml")?);
    let builder =
        FILES.split(' ').fold(builder, |builder, name| builder.with_src(format!("src/ffi/{name}.rs")));
    builder.generate()?.write(std::io::stdout());
    Ok(())
}
