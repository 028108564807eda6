//! Dense matrices, and the only calls of BLAS and LAPACK.
//!
//! BLAS runs on one thread; the functions here cut large operations up themselves.

#![allow(unsafe_code)]

pub(crate) mod backend;
mod buffer;
mod cholesky;
#[cfg(test)]
pub(crate) mod faults;
mod gram;
mod inverse;
mod matrix;
mod product;
mod qr;
mod routines;
mod scalar;
mod stepwise;
mod svd;
mod triangular;
mod tridiagonal;
mod vector;
mod workspace;

pub(crate) use buffer::{Buffer, probe_memory};
pub(crate) use gram::Gram;
pub(crate) use inverse::{invert, pseudo_inverse_transposed};
pub(crate) use matrix::{Form, Mat, MatMut, MatRef, Operand};
pub(crate) use product::{gemm, product, residual_energy};
pub(crate) use qr::{Orthogonality, householder_qr, orthonormalize, qr};
pub(crate) use scalar::{C32, C64, Scalar};
pub(crate) use svd::{Svd, singular_values, svd};
pub(crate) use triangular::solve_upper;
pub(crate) use vector::{add_scaled, energy, flush_tiny, vectorized};
