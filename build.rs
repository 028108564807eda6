//! Chooses and links BLAS and LAPACK, and names the choice in `cfg(blas)`. See docs/blas.md.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

/// An error is a message for the user.
type Outcome = Result<(), String>;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!(r#"cargo::rustc-check-cfg=cfg(blas, values("archive", "dll", "accelerate", "shared"))"#);
    println!(r#"cargo::rustc-check-cfg=cfg(openblas, values("threaded", "openmp", "dynamic", "unlocked"))"#);
    let system = env::var("CARGO_CFG_TARGET_OS").unwrap_or_default();
    let has = |feature: &str| env::var_os(format!("CARGO_FEATURE_{feature}")).is_some();
    let (blas, link): (_, fn() -> Outcome) = match system.as_str() {
        _ if has("OPENBLAS_SRC") => ("shared", || Ok(())),
        _ if has("GENERIC_BLAS") => ("shared", link_shared),
        "windows" | "macos" if setting("TSKETCH_BLAS_LIBS").is_some() => ("shared", link_shared),
        "windows" => ("dll", copy_dll),
        "macos" => ("accelerate", || Ok(())),
        _ => ("archive", link_archive),
    };
    println!("cargo::rustc-cfg=blas=\"{blas}\"");
    if env::var_os("DOCS_RS").is_none()
        && let Err(message) = link()
    {
        println!("cargo::error={message}");
    }
    match system.as_str() {
        "windows" => {}
        "macos" => println!("cargo::rustc-cdylib-link-arg=-Wl,-install_name,@rpath/libtsketch.0.dylib"),
        // The panic hook and OpenBLAS's buffers last as long as the process, so the code must too.
        _ => println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libtsketch.so.0,-z,nodelete"),
    }
    // A routine that the BLAS lacks is an error now, and not when a host loads us. Only the runtime of a
    // sanitizer or a fuzzer is left to the program.
    let instrumented =
        ["CARGO_CFG_SANITIZE", "CARGO_CFG_FUZZING"].iter().any(|name| env::var_os(name).is_some());
    if !instrumented && system != "windows" && system != "macos" {
        println!("cargo::rustc-cdylib-link-arg=-Wl,-z,defs");
    }
}

fn setting(name: &str) -> Option<String> {
    println!("cargo::rerun-if-env-changed={name}");
    env::var(name).ok().filter(|value| !value.trim().is_empty())
}

/// What a program prints, if it runs and succeeds.
fn output(command: &mut Command) -> Option<String> {
    let output = command.output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8_lossy(&output.stdout).trim().into())
}

/// The file that the user names, or else the one that `find` gives.
fn openblas(find: impl Fn() -> Option<PathBuf>, remedy: &str) -> Result<PathBuf, String> {
    let path = setting("TSKETCH_OPENBLAS").map(PathBuf::from).or_else(find).ok_or(remedy)?;
    if !path.is_absolute() || !path.is_file() {
        return Err(format!(
            "TSKETCH_OPENBLAS is {}, but must be the absolute path of a file",
            path.display()
        ));
    }
    println!("cargo::rerun-if-changed={}", path.display());
    Ok(path)
}

fn link_archive() -> Outcome {
    let by_pkg_config = || {
        let library = pkg_config::Config::new().cargo_metadata(false).env_metadata(true).probe("openblas");
        library.ok()?.link_paths.iter().map(|folder| folder.join("libopenblas.a")).find(|path| path.exists())
    };
    let archive = openblas(
        by_pkg_config,
        "pkg-config finds no libopenblas.a. On Debian or Ubuntu, install libopenblas-dev, gfortran and \
         pkg-config. On Fedora or RHEL, install openblas-static and gcc-gfortran, and set \
         TSKETCH_OPENBLAS=/usr/lib64/libopenblasp.a. Or build with --features generic-blas",
    )?;

    // Its symbols tell how it was built. grep finds them many times faster than nm.
    let pattern =
        "^!<arch>|blas_cpu_number|gotoblas_dynamic_init|pthread_mutex_lock|GOMP_par|__kmpc_fork|_gfortran_";
    let found = output(Command::new("grep").env("LC_ALL", "C").args(["-aoE", pattern]).arg(&archive));
    let has = |symbol: &str| found.as_ref().is_some_and(|found| found.contains(symbol));
    if !has("!<arch>") {
        return Err(format!(
            "{} is no static library; TSKETCH_OPENBLAS must name a .a file",
            archive.display()
        ));
    }
    let traits = [
        ("threaded", has("blas_cpu_number")),
        ("openmp", has("GOMP_par") || has("__kmpc_fork")),
        ("dynamic", has("gotoblas_dynamic_init")),
        ("unlocked", !has("blas_cpu_number") && !has("pthread_mutex_lock")),
    ];
    for (name, _) in traits.into_iter().filter(|&(_, holds)| holds) {
        println!("cargo::rustc-cfg=openblas=\"{name}\"");
    }
    search_folder_of(&archive);
    println!(
        "cargo::rustc-link-lib=static:-bundle,+verbatim={}",
        archive.file_name().unwrap_or_default().display()
    );

    // These runtimes lie in the compiler's own folder, which the C linker may not search.
    let compiler = setting("FC").unwrap_or("gfortran".into());
    for (symbol, runtime) in [("_gfortran_", "gfortran"), ("GOMP_par", "gomp"), ("__kmpc_fork", "omp")] {
        if has(symbol) {
            let file = output(Command::new(&compiler).arg(format!("-print-file-name=lib{runtime}.so")));
            search_folder_of(Path::new(&file.unwrap_or_default()));
            println!("cargo::rustc-link-lib=dylib={runtime}");
        }
    }
    Ok(())
}

fn search_folder_of(file: &Path) {
    if let Some(folder) = file.parent().filter(|folder| folder.is_absolute()) {
        println!("cargo::rustc-link-search=native={}", folder.display());
    }
}

/// Puts SciPy's OpenBLAS beside what cargo builds. Under a name of our own it is not the host's copy.
fn copy_dll() -> Outcome {
    let by_python = || {
        let script = "import importlib.util as u; print(u.find_spec('scipy_openblas32').origin)";
        let ask = |python| output(Command::new(python).args(["-X", "utf8", "-c", script]));
        let folder = Path::new(&["python", "py"].into_iter().find_map(ask)?).with_file_name("lib");
        let mut files = fs::read_dir(folder).ok()?.flatten().map(|entry| entry.path());
        files.find(|path| path.extension().is_some_and(|suffix| suffix == "dll"))
    };
    let dll = openblas(
        by_python,
        "tsketch needs SciPy's OpenBLAS on Windows: run `python -m pip install scipy-openblas32`, or set \
         TSKETCH_OPENBLAS to the DLL of that package",
    )?;
    let bytes = fs::read(&dll).map_err(|error| format!("cannot read {}: {error}", dll.display()))?;
    // The names of a DLL's routines are resolved only when it is loaded.
    if !bytes.starts_with(b"MZ") || !String::from_utf8_lossy(&bytes).contains("\0scipy_dgemm_\0") {
        return Err(format!("{} is not the DLL of the package scipy-openblas32", dll.display()));
    }
    // Cargo puts the first on the PATH of what it runs, and leaves its products in the second.
    let out = PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default());
    let products = out.ancestors().find(|folder| folder.ends_with("build")).and_then(Path::parent);
    for copy in [&*out].into_iter().chain(products).map(|folder| folder.join("tsketch_openblas.dll")) {
        // A copy that is in use cannot be written.
        if !fs::read(&copy).is_ok_and(|old| old == bytes) {
            fs::write(&copy, &bytes).map_err(|error| format!("cannot write {}: {error}", copy.display()))?;
        }
    }
    println!("cargo::rustc-link-search=native={}", out.display());
    Ok(())
}

/// Reads `TSKETCH_BLAS_LIBS`: `-L` folders, `-l` names, paths of libraries, and options for the linker.
fn link_shared() -> Outcome {
    let system = env::var("CARGO_CFG_TARGET_OS").unwrap_or_default();
    let search = |folder: &str| {
        // A relative folder would be searched from wherever the host happens to run.
        if !Path::new(folder).is_absolute() {
            return Err(format!("TSKETCH_BLAS_LIBS holds the directory {folder:?}, which is not absolute"));
        }
        println!("cargo::rustc-link-search=native={folder}");
        if system != "windows" {
            println!("cargo::rustc-link-arg=-Wl,-rpath,{folder}");
        }
        Ok(())
    };
    // A name that starts with a colon is that of a file.
    let link = |name: &str| {
        match name.strip_prefix(':') {
            Some(file) => println!("cargo::rustc-link-lib=dylib:+verbatim={file}"),
            None => println!("cargo::rustc-link-lib=dylib={name}"),
        }
        // rustc drops a library that we do not call, but MKL's interface library needs its two others.
        if system == "linux" {
            println!("cargo::rustc-link-arg=-Wl,--push-state,--no-as-needed,-l{name},--pop-state");
        }
    };
    for word in setting("TSKETCH_BLAS_LIBS").as_deref().unwrap_or("-llapack -lblas").split_whitespace() {
        if let Some(folder) = word.strip_prefix("-L") {
            search(folder)?;
        } else if let Some(name) = word.strip_prefix("-l") {
            link(name);
        } else if word.starts_with("-Wl,") || ["-m64", "-fopenmp", "-pthread"].contains(&word) {
            println!("cargo::rustc-link-arg={word}");
        } else if let Some((folder, file)) =
            word.rsplit_once(['/', '\\']).filter(|_| Path::new(word).exists())
        {
            search(folder)?;
            link(&format!(":{file}"));
        } else {
            return Err(format!(
                "TSKETCH_BLAS_LIBS holds {word}, which is no -L, -l, -Wl, or existing library"
            ));
        }
    }
    Ok(())
}
