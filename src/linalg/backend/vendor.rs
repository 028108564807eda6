//! Functions that only some makers of a shared BLAS have.

use std::ffi::{CStr, c_void};
use std::marker::PhantomData;
use std::mem::transmute_copy;
use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering::SeqCst};

/// A function of the pointer type `F`, which must be the one in its maker's header. It is looked up once.
pub(super) struct Vendor<F> {
    name: &'static CStr,
    find: fn(&CStr) -> Option<*mut c_void>,
    address: AtomicPtr<c_void>,
    signature: PhantomData<F>,
}

const NOT_SOUGHT: *mut c_void = ptr::without_provenance_mut(usize::MAX);

impl<F: Copy> Vendor<F> {
    pub const fn new(name: &'static CStr, find: fn(&CStr) -> Option<*mut c_void>) -> Self {
        Self { name, find, address: AtomicPtr::new(NOT_SOUGHT), signature: PhantomData }
    }

    pub fn get(&self) -> Option<F> {
        let mut address = self.address.load(SeqCst);
        if address == NOT_SOUGHT {
            address = (self.find)(self.name).unwrap_or_default();
            self.address.store(address, SeqCst);
        }
        // SAFETY: `F` is the function's type.
        (!address.is_null()).then(|| unsafe { transmute_copy(&address) })
    }
}
