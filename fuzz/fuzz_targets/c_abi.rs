//! Makes sequences of calls to the C ABI, as `src/c_abi.c` reads them from the bytes.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // SAFETY: the driver reads only the bytes that it is given.
    unsafe { tsketch_fuzz::drive_c_abi(bytes.as_ptr(), bytes.len()) };
});
