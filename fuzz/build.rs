//! Compiles the driver of the C ABI against the header.

fn main() {
    println!("cargo::rerun-if-changed=src/c_abi.c");
    println!("cargo::rerun-if-changed=../include/tsketch.h");
    cc::Build::new().file("src/c_abi.c").include("../include").warnings_into_errors(true).compile("c_abi");
}
