//! `rustvm.h` and `pmap.h`, as bindgen reads them.

#![allow(missing_docs, missing_debug_implementations, non_camel_case_types, unsafe_code)]
#![allow(clippy::undocumented_unsafe_blocks)]

include!(concat!(env!("OUT_DIR"), "/contract.rs"));
