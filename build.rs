//! Links BLAS and LAPACK: a private, static OpenBLAS, or the shared libraries that the user names.

use std::env;
use std::path::Path;
use std::process::Command;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if env::var_os("DOCS_RS").is_some() {
        return;
    }
    if env::var_os("CARGO_FEATURE_GENERIC_BLAS").is_some() {
        link_shared_blas();
    } else {
        link_private_openblas();
    }
    if is_linux() {
        println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libtsketch.so.0");
        // The panic hook and OpenBLAS's buffers last as long as the process, so the code must too.
        println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
    }
}

fn link_private_openblas() {
    let probe = pkg_config::Config::new().cargo_metadata(false).env_metadata(true).probe("openblas");
    let directories = probe.map(|library| library.link_paths).unwrap_or_default();
    let Some(directory) = directories.iter().find(|path| path.join("libopenblas.a").exists()) else {
        println!(
            "cargo::error=pkg-config finds no libopenblas.a. On Debian or Ubuntu, install libopenblas-dev, \
             gfortran and pkg-config; or build with --features generic-blas"
        );
        return;
    };
    println!("cargo::rustc-link-search=native={}", directory.display());
    println!("cargo::rustc-link-lib=static:-bundle=openblas");

    // The Fortran runtime lies in the compiler's own directory, which the C linker may not search.
    if let Ok(output) = Command::new("gfortran").arg("-print-file-name=libgfortran.so").output() {
        let runtime = String::from_utf8_lossy(&output.stdout);
        if let Some(directory) = Path::new(runtime.trim()).parent().filter(|path| path.is_absolute()) {
            println!("cargo::rustc-link-search=native={}", directory.display());
        }
    }
    println!("cargo::rustc-link-lib=dylib=gfortran");
}

/// Reads `TSKETCH_BLAS_LIBS`: `-L` directories, `-l` names and paths of libraries.
fn link_shared_blas() {
    println!("cargo::rerun-if-env-changed=TSKETCH_BLAS_LIBS");
    // A relative directory would be searched from wherever the host happens to run.
    let search = |directory: &str| {
        if !Path::new(directory).is_absolute() {
            println!(
                "cargo::error=TSKETCH_BLAS_LIBS holds the directory {directory:?}, which is not absolute"
            );
        }
        println!("cargo::rustc-link-search=native={directory}");
        println!("cargo::rustc-link-arg=-Wl,-rpath,{directory}");
    };
    let words = env::var("TSKETCH_BLAS_LIBS").ok().filter(|words| !words.trim().is_empty());
    for word in words.as_deref().unwrap_or("-llapack -lblas").split_whitespace() {
        if let Some(directory) = word.strip_prefix("-L") {
            search(directory);
        } else if let Some(file) = word.strip_prefix("-l:") {
            println!("cargo::rustc-link-lib=dylib:+verbatim={file}");
        } else if let Some(name) = word.strip_prefix("-l") {
            println!("cargo::rustc-link-lib=dylib={name}");
        } else if let Some((directory, file)) = word.rsplit_once('/').filter(|_| Path::new(word).exists()) {
            search(directory);
            println!("cargo::rustc-link-lib=dylib:+verbatim={file}");
        } else {
            println!("cargo::error=TSKETCH_BLAS_LIBS holds {word}, which is no -L, -l or existing library");
        }
    }
    if is_linux() {
        // A routine that the libraries lack is then an error now, and not when a host loads us.
        println!("cargo::rustc-cdylib-link-arg=-Wl,-z,defs");
    }
}

fn is_linux() -> bool {
    env::var("CARGO_CFG_TARGET_OS").as_deref() == Ok("linux")
}
