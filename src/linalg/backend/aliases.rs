//! Gives each routine that we call its plain name, where the library has another: `dgemm_` is `scipy_dgemm_` on
//! Windows, and `dgemm$NEWLAPACK` on macOS, whose plain names stand for a LAPACK of 2009.
//!
//! An alias is one jump, and is not exported. A routine that is missing here fails the link for Windows.

#[cfg(blas = "dll")]
macro_rules! alias {
    ($name:ident, $plain:expr) => {
        #[link(name = "tsketch_openblas", kind = "raw-dylib")]
        unsafe extern "C" {
            #[link_name = concat!("scipy_", $plain)]
            pub fn target();
        }
        std::arch::global_asm!(concat!(".globl ", $plain, "\n", $plain, ": jmp {}"), sym target);
    };
}

#[cfg(blas = "accelerate")]
macro_rules! alias {
    ($name:ident, $plain:expr) => {
        #[link(name = "Accelerate", kind = "framework")]
        unsafe extern "C" {
            #[link_name = concat!(stringify!($name), "$NEWLAPACK")]
            pub fn target();
        }
        std::arch::global_asm!(
            concat!(".globl _", $plain, "\n.private_extern _", $plain, "\n.p2align 2\n_", $plain, ":"),
            ".if {}\nb {target}\n.else\njmp {target}\n.endif",
            const cfg!(target_arch = "aarch64") as u8,
            target = sym target,
        );
    };
}

macro_rules! aliases {
    ($suffix:literal: $($name:ident)*) => {$(
        pub(super) mod $name {
            alias!($name, concat!(stringify!($name), $suffix));
        }
    )*};
}

aliases!("_":
    sgemm ssyrk ssyr2k strmm strsm spotrf strtri sgeqrf sorgqr sgesdd sgesvd slabrd sormbr slatrd sormtr
    dgemm dsyrk dsyr2k dtrmm dtrsm dpotrf dtrtri dgeqrf dorgqr dgesdd dgesvd dlabrd dormbr dlatrd dormtr
    cgemm cherk cher2k ctrmm ctrsm cpotrf ctrtri cgeqrf cungqr cgesdd cgesvd clabrd cunmbr clatrd cunmtr
    zgemm zherk zher2k ztrmm ztrsm zpotrf ztrtri zgeqrf zungqr zgesdd zgesvd zlabrd zunmbr zlatrd zunmtr
    sbdsdc dbdsdc dsterf dstein
);

#[cfg(blas = "dll")]
aliases!("": openblas_get_config openblas_get_corename openblas_get_num_threads openblas_set_num_threads);
