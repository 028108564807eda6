//! The BLAS and LAPACK routines under one name for all four types. Nothing here checks a size.

#![allow(clippy::too_many_arguments)]

use num_complex::{Complex32, Complex64};

use crate::error::{Error, ErrorKind, Result};

/// A matrix as an address and a leading dimension.
pub(crate) type Raw<T> = (*const T, usize);
pub(crate) type RawMut<T> = (*mut T, usize);

/// An extent as a BLAS integer.
pub(super) fn int(extent: usize) -> Result<i32> {
    i32::try_from(extent).map_err(|_| {
        let message = format!("an extent of {extent} is beyond {}, the limit of a 32-bit BLAS", i32::MAX);
        Error::new(ErrorKind::Value, message)
    })
}

/// The arrays of an SVD driver. `rwork` is used by the complex types alone.
pub(crate) struct SvdArrays<'a, T> {
    pub a: &'a mut [T],
    /// The singular values, as reals of the type's precision.
    pub s: &'a mut [u8],
    pub u: &'a mut [T],
    pub vh: &'a mut [T],
    pub rwork: &'a mut [u8],
    pub iwork: &'a mut [i32],
}

/// What labrd writes beside the matrix. The bands are reals of the type's precision.
pub(crate) struct Panel<'a, T> {
    pub bands: [&'a mut [u8]; 2],
    pub tau_q: &'a mut [T],
    pub tau_p: &'a mut [T],
    pub x: RawMut<T>,
    pub y: RawMut<T>,
}

/// # Safety
/// For every method, the arrays must be as large as the routine's documentation asks, and an array that
/// is written must overlap no other. Triangular and Hermitian matrices use their upper triangle.
/// LAPACK routines return `info`; `lwork` is -1 for a size query.
pub(crate) trait Routines: Sized {
    unsafe fn gemm(
        forms: [u8; 2],
        size: [i32; 3],
        alpha: Self,
        a: Raw<Self>,
        b: Raw<Self>,
        beta: Self,
        c: RawMut<Self>,
    ) -> Result<()>;
    /// `c = x x^H` for the `n x k` matrix `x` that is `a` in the given form.
    unsafe fn herk(form: u8, n: i32, k: i32, a: Raw<Self>, c: RawMut<Self>) -> Result<()>;
    /// `c -= v w^H + w v^H` for `n x k` matrices `v` and `w`.
    unsafe fn her2k(n: i32, k: i32, v: Raw<Self>, w: Raw<Self>, c: RawMut<Self>) -> Result<()>;
    /// Reduces the last `nb` columns of an `n x n` matrix. `e` holds reals of the type's precision.
    unsafe fn latrd(
        n: i32,
        nb: i32,
        a: RawMut<Self>,
        e: &mut [u8],
        tau: &mut [Self],
        w: RawMut<Self>,
    ) -> Result<()>;
    /// From the left, on the `m x n` matrix `c`. `a` is changed while the routine runs.
    unsafe fn unmtr(
        m: i32,
        n: i32,
        a: &mut [Self],
        tau: &[Self],
        c: &mut [Self],
        work: &mut [Self],
        lwork: i32,
    ) -> i32;
    /// `b = b r^-1` if `solve`, or else `b = b r`, with `r` in the given form.
    unsafe fn triangular(solve: bool, form: u8, m: i32, n: i32, r: Raw<Self>, b: RawMut<Self>) -> Result<()>;
    unsafe fn potrf(n: i32, a: &mut [Self]) -> i32;
    unsafe fn trtri(n: i32, a: &mut [Self]) -> i32;
    unsafe fn geqrf(m: i32, n: i32, a: &mut [Self], tau: &mut [Self], work: &mut [Self], lwork: i32) -> i32;
    unsafe fn ungqr(m: i32, n: i32, a: &mut [Self], tau: &[Self], work: &mut [Self], lwork: i32) -> i32;
    unsafe fn gesdd(
        job: u8,
        m: i32,
        n: i32,
        x: &mut SvdArrays<'_, Self>,
        work: &mut [Self],
        lwork: i32,
    ) -> i32;
    unsafe fn gesvd(
        job: u8,
        m: i32,
        n: i32,
        x: &mut SvdArrays<'_, Self>,
        work: &mut [Self],
        lwork: i32,
    ) -> i32;
    /// The size is `[m, n, nb]`.
    unsafe fn labrd(size: [i32; 3], a: RawMut<Self>, panel: Panel<'_, Self>) -> Result<()>;
    /// The arrays are `[d, e, u, vt, work]`, as reals of the type's precision.
    unsafe fn bdsdc(vectors: bool, n: i32, arrays: [&mut [u8]; 5], iwork: &mut [i32]) -> i32;
    /// From the left. The size is `[m, n, k, lda]`, and `a` is changed while the routine runs.
    unsafe fn unmbr(
        which: u8,
        size: [i32; 4],
        a: &mut [Self],
        tau: &[Self],
        c: &mut [Self],
        work: &mut [Self],
        lwork: i32,
    ) -> i32;
}

// The `blas` crate takes slices but passes on only their addresses. A slice of the true length would
// also cover the gaps between the columns, which another thread may be writing; an empty one does not.
macro_rules! address {
    ($raw:expr) => {
        std::slice::from_raw_parts($raw.0, 0)
    };
    (mut $raw:expr) => {
        std::slice::from_raw_parts_mut($raw.0, 0)
    };
}

macro_rules! routines {
    (
        $t:ty: $gemm:ident $herk:ident $trmm:ident $trsm:ident $potrf:ident $trtri:ident
        $geqrf:ident $ungqr:ident $gesdd:ident $gesvd:ident $labrd:ident $bdsdc:ident $unmbr:ident
        $her2k:ident $latrd:ident $unmtr:ident
        $($rwork:ident)?
    ) => {
        impl Routines for $t {
            unsafe fn gemm(
                [fa, fb]: [u8; 2], [m, n, k]: [i32; 3], alpha: $t, a: Raw<$t>, b: Raw<$t>, beta: $t, c: RawMut<$t>,
            ) -> Result<()> {
                let (lda, ldb, ldc) = (int(a.1)?, int(b.1)?, int(c.1)?);
                // SAFETY: the caller vouches for the arrays.
                unsafe {
                    blas::$gemm(fa, fb, m, n, k, alpha, address!(a), lda, address!(b), ldb, beta, address!(mut c), ldc)
                };
                Ok(())
            }

            unsafe fn herk(form: u8, n: i32, k: i32, a: Raw<$t>, c: RawMut<$t>) -> Result<()> {
                let (lda, ldc) = (int(a.1)?, int(c.1)?);
                // SAFETY: the caller vouches for the arrays.
                unsafe { blas::$herk(b'U', form, n, k, 1.0, address!(a), lda, 0.0, address!(mut c), ldc) };
                Ok(())
            }

            unsafe fn her2k(n: i32, k: i32, v: Raw<$t>, w: Raw<$t>, c: RawMut<$t>) -> Result<()> {
                let (ldv, ldw, ldc) = (int(v.1)?, int(w.1)?, int(c.1)?);
                // SAFETY: the caller vouches for the arrays.
                unsafe {
                    blas::$her2k(b'U', b'N', n, k, (-1.0).into(), address!(v), ldv, address!(w), ldw, 1.0, address!(mut c), ldc)
                };
                Ok(())
            }

            unsafe fn latrd(n: i32, nb: i32, a: RawMut<$t>, e: &mut [u8], tau: &mut [$t], w: RawMut<$t>) -> Result<()> {
                // Fortran passes the length of a string after all other arguments.
                unsafe extern "C" {
                    fn $latrd(
                        triangle: &u8, n: &i32, nb: &i32, a: *mut $t, lda: &i32, e: *mut u8, tau: *mut $t,
                        w: *mut $t, ldw: &i32, triangle_len: usize,
                    );
                }
                let (lda, ldw) = (int(a.1)?, int(w.1)?);
                // SAFETY: the caller vouches for the arrays.
                unsafe { $latrd(&b'U', &n, &nb, a.0, &lda, e.as_mut_ptr(), tau.as_mut_ptr(), w.0, &ldw, 1) };
                Ok(())
            }

            unsafe fn unmtr(m: i32, n: i32, a: &mut [$t], tau: &[$t], c: &mut [$t], work: &mut [$t], lwork: i32) -> i32 {
                // As for `unmbr`, the crate takes `a` as constant.
                let (a, mut info) = ((a.as_mut_ptr().cast_const(),), 0);
                // SAFETY: the caller vouches for the arrays.
                unsafe { lapack::$unmtr(b'L', b'U', b'N', m, n, address!(a), m, tau, c, m, work, lwork, &mut info) };
                info
            }

            unsafe fn triangular(solve: bool, form: u8, m: i32, n: i32, r: Raw<$t>, b: RawMut<$t>) -> Result<()> {
                let routine = if solve { blas::$trsm } else { blas::$trmm };
                let (ldr, ldb) = (int(r.1)?, int(b.1)?);
                // SAFETY: the caller vouches for the arrays.
                unsafe { routine(b'R', b'U', form, b'N', m, n, 1.0.into(), address!(r), ldr, address!(mut b), ldb) };
                Ok(())
            }

            unsafe fn potrf(n: i32, a: &mut [$t]) -> i32 {
                let mut info = 0;
                // SAFETY: the caller vouches for the arrays.
                unsafe { lapack::$potrf(b'U', n, a, n, &mut info) };
                info
            }

            unsafe fn trtri(n: i32, a: &mut [$t]) -> i32 {
                let mut info = 0;
                // SAFETY: the caller vouches for the arrays.
                unsafe { lapack::$trtri(b'U', b'N', n, a, n, &mut info) };
                info
            }

            unsafe fn geqrf(m: i32, n: i32, a: &mut [$t], tau: &mut [$t], work: &mut [$t], lwork: i32) -> i32 {
                let mut info = 0;
                // SAFETY: the caller vouches for the arrays.
                unsafe { lapack::$geqrf(m, n, a, m, tau, work, lwork, &mut info) };
                info
            }

            unsafe fn ungqr(m: i32, n: i32, a: &mut [$t], tau: &[$t], work: &mut [$t], lwork: i32) -> i32 {
                let mut info = 0;
                // SAFETY: the caller vouches for the arrays.
                unsafe { lapack::$ungqr(m, n, n, a, m, tau, work, lwork, &mut info) };
                info
            }

            unsafe fn gesdd(job: u8, m: i32, n: i32, x: &mut SvdArrays<'_, $t>, work: &mut [$t], lwork: i32) -> i32 {
                let mut info = 0;
                // SAFETY: the caller vouches for the arrays.
                unsafe {
                    lapack::$gesdd(
                        job, m, n, x.a, m, bytemuck::cast_slice_mut(x.s), x.u, m, x.vh, m.min(n), work, lwork,
                        $(bytemuck::cast_slice_mut(x.$rwork),)? x.iwork, &mut info,
                    )
                };
                info
            }

            unsafe fn gesvd(job: u8, m: i32, n: i32, x: &mut SvdArrays<'_, $t>, work: &mut [$t], lwork: i32) -> i32 {
                let mut info = 0;
                // SAFETY: the caller vouches for the arrays.
                unsafe {
                    lapack::$gesvd(
                        job, job, m, n, x.a, m, bytemuck::cast_slice_mut(x.s), x.u, m, x.vh, m.min(n), work, lwork,
                        $(bytemuck::cast_slice_mut(x.$rwork),)? &mut info,
                    )
                };
                info
            }

            unsafe fn labrd([m, n, nb]: [i32; 3], a: RawMut<$t>, panel: Panel<'_, $t>) -> Result<()> {
                // The `lapack` crate leaves out the auxiliary routines.
                unsafe extern "C" {
                    fn $labrd(
                        m: &i32, n: &i32, nb: &i32, a: *mut $t, lda: &i32, d: *mut u8, e: *mut u8,
                        tau_q: *mut $t, tau_p: *mut $t, x: *mut $t, ldx: &i32, y: *mut $t, ldy: &i32,
                    );
                }
                let Panel { bands: [d, e], tau_q, tau_p, x, y } = panel;
                let (lda, ldx, ldy) = (int(a.1)?, int(x.1)?, int(y.1)?);
                // SAFETY: the caller vouches for the arrays.
                unsafe {
                    $labrd(
                        &m, &n, &nb, a.0, &lda, d.as_mut_ptr(), e.as_mut_ptr(),
                        tau_q.as_mut_ptr(), tau_p.as_mut_ptr(), x.0, &ldx, y.0, &ldy,
                    )
                };
                Ok(())
            }

            unsafe fn bdsdc(vectors: bool, n: i32, arrays: [&mut [u8]; 5], iwork: &mut [i32]) -> i32 {
                let [d, e, u, vt, work] = arrays.map(bytemuck::cast_slice_mut);
                let ((job, ld), mut info) = (if vectors { (b'I', n) } else { (b'N', 1) }, 0);
                // SAFETY: the caller vouches for the arrays, and these jobs leave `q` and `iq` alone.
                unsafe {
                    lapack::$bdsdc(b'U', job, n, d, e, u, ld, vt, ld, &mut [], &mut [], work, iwork, &mut info)
                };
                info
            }

            unsafe fn unmbr(
                which: u8, [m, n, k, lda]: [i32; 4], a: &mut [$t], tau: &[$t], c: &mut [$t], work: &mut [$t],
                lwork: i32,
            ) -> i32 {
                // The crate takes `a` as constant. An empty slice passes its address and promises nothing.
                let (a, mut info) = ((a.as_mut_ptr().cast_const(),), 0);
                // SAFETY: the caller vouches for the arrays.
                unsafe {
                    lapack::$unmbr(which, b'L', b'N', m, n, k, address!(a), lda, tau, c, m, work, lwork, &mut info)
                };
                info
            }
        }
    };
}

routines!(f32: sgemm ssyrk strmm strsm spotrf strtri sgeqrf sorgqr sgesdd sgesvd slabrd_ sbdsdc sormbr
    ssyr2k slatrd_ sormtr);
routines!(f64: dgemm dsyrk dtrmm dtrsm dpotrf dtrtri dgeqrf dorgqr dgesdd dgesvd dlabrd_ dbdsdc dormbr
    dsyr2k dlatrd_ dormtr);
routines!(Complex32: cgemm cherk ctrmm ctrsm cpotrf ctrtri cgeqrf cungqr cgesdd cgesvd clabrd_ sbdsdc cunmbr
    cher2k clatrd_ cunmtr rwork);
routines!(Complex64: zgemm zherk ztrmm ztrsm zpotrf ztrtri zgeqrf zungqr zgesdd zgesvd zlabrd_ dbdsdc zunmbr
    zher2k zlatrd_ zunmtr rwork);
