//! Loading and unloading the library, and the end of the process.

#![cfg(not(feature = "generic-blas"))]

use std::ffi::{CString, c_char};
use std::os::unix::ffi::OsStringExt;
use std::ptr::null_mut;

use crate::host::*;

#[test]
fn loading_and_unloading_the_shared_library_leaves_no_thread_and_piles_up_no_memory() {
    type BlasInfo = unsafe extern "C" fn(*mut *const c_char, *mut *const c_char, *mut i64) -> i32;
    alone(|| {
        let path = std::env::current_exe().unwrap().with_file_name("libtsketch.so");
        let path = CString::new(path.into_os_string().into_vec()).unwrap();
        // SAFETY: the type is that of the header, and the function is not used after `dlclose`.
        let round = || unsafe {
            let library = libc::dlopen(path.as_ptr(), libc::RTLD_NOW);
            assert!(!library.is_null(), "{path:?} does not load");
            assert_eq!(other_threads(), 0);
            let info: Option<BlasInfo> =
                std::mem::transmute(libc::dlsym(library, c"tsketch_blas_info".as_ptr()));
            assert_eq!(info.unwrap()(null_mut(), null_mut(), null_mut()), 0);
            assert_eq!(libc::dlclose(library), 0);
            address_space()
        };
        let first = round();
        assert!((0..50).all(|_| round() < first + MIB));
    });
}

/// Only lld, which Rust links with on x86-64, gives the library the chance to prevent the crash.
#[cfg(target_arch = "x86_64")]
#[test]
fn a_host_that_exits_while_its_other_threads_are_in_calls_ends_cleanly() {
    use std::sync::mpsc;
    use std::thread;
    use std::time::Duration;

    use crate::calls::{SMALL, Wave, Way};

    /// Stands for the host's other destructors. Those with a priority run after OpenBLAS's.
    #[used]
    #[unsafe(link_section = ".fini_array.00200")]
    static LINGER: extern "C" fn() = {
        extern "C" fn linger() {
            if other_threads() > 0 {
                thread::sleep(Duration::from_millis(200));
            }
        }
        linger
    };

    alone(|| {
        let (sender, receiver) = mpsc::channel();
        thread::spawn(move || {
            let wave = Wave::new(SMALL);
            loop {
                wave.check(Way::AUTO);
                let _ = sender.send(());
            }
        });
        receiver.recv().unwrap();
    });
}
